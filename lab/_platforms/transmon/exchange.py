"""The paper's random states: qubits are tuned to nearly one frequency, and left to exchange their excitations."""

import numpy as np
import scipy  # Its submodules load on first use, so `off` doesn't wait for them.

from tomolab.analysis import InputError
from tomolab.lab._platforms.transmon.gates import GRID_NS, square_flux
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup

_SPREAD_HZ = 10e6
_DURATION_NS = (20, 60)
_CLEARANCE_HZ = 350e6
"""A neighbour that takes no part is kept so far from the others."""


def exchange(setup: Setup, qubits: tuple[str, ...], seed: int, delay_ns: int) -> tuple[Schedule, str]:
    """The schedule, and what it does in words. Every second qubit starts near 1, the others near 0."""
    wiring = setup.wiring
    tunings = setup.calibration.qubits
    rng = np.random.default_rng(seed)
    chain = [name for name in wiring.qubits if name in qubits]
    graph = np.array([[(a, b) in wiring.pairs for a in chain] for b in chain])
    if scipy.sparse.csgraph.connected_components(graph, directed=False)[0] > 1:
        raise InputError(f"{', '.join(qubits)} can't exchange. Choose neighbours.")
    if len({wiring.lines[wiring.qubits[name].drive].oscillator for name in chain}) > 1:
        raise InputError(
            f"{', '.join(qubits)} can't exchange, since their drives have different oscillators. The phase between "
            "those changes from shot to shot, and the state would too."
        )
    common_hz = min(tunings[name].frequency_hz for name in chain)
    timeline = setup.timeline()
    words = []
    start_ns = 0
    for index, name in enumerate(chain):
        theta = np.pi * (1 - index % 2) + rng.uniform(-1, 1)
        phi = rng.uniform(-np.pi, np.pi)
        start_ns = max(start_ns, timeline.u(name, 0, theta, phi, 0))
        words.append(f"{name}: u({theta:.4f}, {phi:.4f}, 0)")
    length_ns = GRID_NS * int(rng.integers(_DURATION_NS[0] // GRID_NS, _DURATION_NS[1] // GRID_NS + 1))
    goals_hz = {name: common_hz + rng.uniform(-_SPREAD_HZ, _SPREAD_HZ) for name in chain}
    neighbours = [name for pair in wiring.pairs if set(pair) & set(chain) for name in set(pair) - set(chain)]
    for name in neighbours:
        if abs(tunings[name].frequency_hz - common_hz) < _CLEARANCE_HZ and name in wiring.flux_lines:
            goals_hz[name] = common_hz - _CLEARANCE_HZ
    for name, goal_hz in goals_hz.items():
        detuning_hz = goal_hz - tunings[name].frequency_hz
        if name in wiring.flux_lines:
            volts = float(tunings[name].pulse_for(detuning_hz))
            timeline.add(square_flux(name, start_ns, length_ns, volts, setup.wiring.flux_rate_hz))
            words.append(f"{name}: to {goal_hz / 1e9:.4f} GHz for {length_ns} ns")
        elif abs(detuning_hz) > 5 * _SPREAD_HZ:
            raise InputError(f"{name} has no fast flux line, so it can't come down to the others.")
    return timeline.schedule(start_ns + length_ns + GRID_NS + delay_ns), "\n".join(words)
