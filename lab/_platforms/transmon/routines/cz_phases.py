"""The phase that a CZ gives each qubit of the chain, and the conditional phase that it gives other pairs."""

import numpy as np

from tomolab.analysis._core import Sweep
from tomolab.lab._calibration import Data, Finding, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.gates import cz_duration_ns
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_COUNTS = np.array([0, 1, 5])
_SHOTS = 350
_TOLERANCE_RAD = 0.08


def _trains(sweeper: Sweeper, pair: Target, qubit: str, start: Script) -> Sweep:
    """A qubit's phasor after each number of gates."""
    gate = sweeper.setup.calibration.cz[pair_name(pair)]
    scripts = [start.superpose(qubit).cz(gate, count) for count in _COUNTS.tolist()]
    return sweep(_COUNTS, sweeper.phasors(scripts, _SHOTS, qubit))


def _touched(setup: Setup, pair: Target) -> set[str]:
    """The qubits that the gate moves or acts on."""
    return {*pair, *setup.calibration.cz[pair_name(pair)].park_hz}


def acquire(sweeper: Sweeper, target: Target) -> Data:
    setup = sweeper.setup
    data = {qubit: _trains(sweeper, target, qubit, sweeper.script) for qubit in setup.wiring.qubits}
    moving = setup.calibration.cz[pair_name(target)].moving
    for other in setup.wiring.pairs:
        if other != target and _touched(setup, target) & set(other):
            # The excited one must not be the moving qubit, which a defect may empty on the way.
            qubit, excited = other if other[1] != moving else other[::-1]
            with_excited = _trains(sweeper, target, qubit, sweeper.script.flip(excited)).readings
            data[pair_name(other)] = sweep(_COUNTS, np.column_stack([data[qubit].readings, with_excited]))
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
        found = fit_phase_slope(_trains(sweeper, target, qubit, sweeper.script), _SHOTS)["slope"]
        if (off_rad := abs(np.angle(np.exp(1j * (found - stored.get(qubit, 0.0)))))) > _TOLERANCE_RAD:
            return f"the phase of {qubit} is {off_rad:.2f} rad off"
    return None
