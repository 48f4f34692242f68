"""How the pulses for other qubits of the same XY line shift a qubit."""

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_COUNTS = np.array([0, 4, 12])
"""Pulses of pi/2. They make whole turns, over which the other qubit is excited half of the time."""
_SHOTS = 400


def _sharing(setup: Setup, qubit: str) -> list[str]:
    lines = setup.wiring.qubits
    return [other for other in lines if other != qubit and lines[other].drive == lines[qubit].drive]


def targets(setup: Setup) -> list[Target]:
    return [(name,) for name in setup.wiring.qubits if _sharing(setup, name)]


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    bare = sweeper.changed({f"qubits.{qubit}.stark_hz_per_v2": {}})
    start = bare.script.superpose(qubit)
    return {
        other: sweep(_COUNTS, bare.phasors([start.half_pi(other, count) for count in _COUNTS], _SHOTS, qubit))
        for other in _sharing(sweeper.setup, qubit)
    }


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    (qubit,) = target
    lines = {other: fit_phase_slope(each, _SHOTS) for other, each in data.items()}
    values = {}
    shifts = {}
    for other, line in lines.items():
        (pulse,) = Script(setup).half_pi(other).pulses
        zz_hz = setup.calibration.zz_of((qubit, other)) + setup.calibration.zz_of((other, qubit))
        phase = line["slope"] - np.pi * zz_hz * pulse.duration_ns * 1e-9
        values[f"for_each_pulse_of_{other}_rad"] = ValueWithError(phase, line.values["slope"].error)
        shifts[other] = phase / (2 * np.pi * pulse.whole_energy)
    caption = "A neighbour's ZZ is still in it."
    figure = plot(lines, "pulses for the other qubit", "phase (rad)", caption=caption)
    return Finding(values, [figure], {f"qubits.{qubit}.stark_hz_per_v2": shifts})
