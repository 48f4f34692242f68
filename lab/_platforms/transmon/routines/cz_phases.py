"""The phase that a CZ gives each qubit, and the conditional phases that it gives groups with a spectator.

A gate's phase is a sum of terms, one for each group of qubits, which counts when all of the group are excited.
"""

from itertools import combinations

import numpy as np

from tomolab.analysis._core import Array
from tomolab.lab._calibration import Data, Finding, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.gates import cz_duration_ns
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_COUNTS = np.array([0, 1, 5])
_SHOTS = 350
_TOLERANCE_RAD = 0.08


def _trains(sweeper: Sweeper, pair: Target, qubit: str, excited: Target = ()) -> Array:
    """A qubit's phasor after each number of gates, with some others excited."""
    gate = sweeper.setup.calibration.cz[pair_name(pair)]
    start = sweeper.script
    for other in excited:
        start = start.flip(other)
    scripts = [start.superpose(qubit).cz(gate, count) for count in _COUNTS.tolist()]
    return sweeper.phasors(scripts, _SHOTS, qubit)


def _touched(setup: Setup, pair: Target) -> set[str]:
    """The qubits that the gate moves or acts on."""
    return {*pair, *setup.calibration.cz[pair_name(pair)].park_hz}


def _groups(setup: Setup, pair: Target) -> list[Target]:
    """The couplings that the gate touches, and each neighbour of the pair with either or both of its qubits."""
    wiring = setup.wiring
    groups = [set(other) for other in wiring.pairs if _touched(setup, pair) & set(other)]
    for spectator in {name for other in wiring.pairs if set(other) & set(pair) for name in other} - set(pair):
        groups += [{spectator, pair[0]}, {spectator, pair[1]}, {spectator, *pair}]
    return [group for group in wiring.groups.values() if set(group) in groups and group != pair]


def acquire(sweeper: Sweeper, target: Target) -> Data:
    setup = sweeper.setup
    moving = setup.calibration.cz[pair_name(target)].moving
    phasors: dict[tuple[str, Target], Array] = {}
    data = {}
    for group in [*((name,) for name in setup.wiring.qubits), *_groups(setup, target)]:
        # The moving qubit must not be among the excited ones, since a defect may empty it on the way.
        qubit = moving if moving in group else group[0]
        others = [name for name in group if name != qubit]
        patterns = [each for size in range(len(group)) for each in combinations(others, size)]
        for excited in patterns:
            if (qubit, excited) not in phasors:
                phasors[qubit, excited] = _trains(sweeper, target, qubit, excited)
        columns = np.column_stack([phasors[qubit, excited] for excited in patterns])
        data[pair_name(group)] = sweep(_COUNTS, columns)
    return data


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    lines = {name: fit_phase_slope(each, _SHOTS) for name, each in data.items()}
    length_s = cz_duration_ns(setup.calibration.cz[pair_name(target)]) * 1e-9
    values = {}
    phases = {}
    for name, line in lines.items():
        phases[name] = line["slope"] - 2 * np.pi * setup.calibration.zz_hz.get(name, 0.0) * length_s
        values[f"{name}_rad"] = ValueWithError(phases[name], line.values["slope"].error)
    of_qubits = {name: phases.pop(name) for name in setup.wiring.qubits}
    caption = "Each with the other qubits in the ground state."
    path = f"cz.{pair_name(target)}"
    return Finding(
        values,
        [plot({name: lines[name] for name in of_qubits}, "gates", "phase (rad)", caption=caption)],
        {f"{path}.phases_rad": of_qubits, f"{path}.spectator_phases_rad": phases},
    )


def check(sweeper: Sweeper, target: Target) -> str | None:
    stored = sweeper.setup.calibration.cz[pair_name(target)].phases_rad
    for qubit in sorted(_touched(sweeper.setup, target)):
        found = fit_phase_slope(sweep(_COUNTS, _trains(sweeper, target, qubit)), _SHOTS)["slope"]
        if (off_rad := abs(np.angle(np.exp(1j * (found - stored.get(qubit, 0.0)))))) > _TOLERANCE_RAD:
            return f"the phase of {qubit} is {off_rad:.2f} rad off"
    return None
