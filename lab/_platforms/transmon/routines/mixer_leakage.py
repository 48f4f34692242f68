"""The offsets that cancel a drive mixer's oscillator. The qubit is the detector: what leaks shifts its frequency.

The shift grows as the square of the leakage, so the phase after a wait is a parabola in each offset.
"""

import numpy as np

from tomolab.analysis._core import Sweep
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, plot, require_contrast, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_DETUNING_HZ = 50e6
"""The oscillator is brought so near, where its shift is large."""
_ROUNDS = {"coarse": (20e6, 24), "fine": (6e6, 600)}
"""How far the offsets go, as the Rabi frequency that they would give; and the wait in nanoseconds."""
_STEPS = np.linspace(-1, 1, 9)
_SHOTS = 200
_MIN_CURVATURE = 4
"""In standard errors."""
_OFFSETS = ("offset_i_v", "offset_q_v")


def targets(setup: Setup) -> list[Target]:
    """Each mixer is measured on the first qubit of its line."""
    lines = setup.wiring.drive_lines
    return [(qubits[0],) for name, qubits in lines.items() if setup.wiring.lines[name].has_external_mixer]


def _parabola(data: Sweep) -> FittedCurve:
    require_contrast(data.readings)
    volts = data.axes[:, 0]
    middle_v = volts.mean()
    phases = np.unwrap(np.angle(data.readings))
    terms, covariance = np.polyfit(volts - middle_v, phases, 2, cov=True)
    curvature, slope, _ = terms
    if abs(curvature) < _MIN_CURVATURE * np.sqrt(covariance[0, 0]):
        raise Refused("the qubit's phase doesn't follow the mixer's offset")
    vertex_v = -slope / (2 * curvature)
    if abs(vertex_v) > np.ptp(volts):
        raise Refused("the oscillator isn't cancelled within the offsets that were searched")
    gradient = np.array([-vertex_v / curvature, -1 / (2 * curvature), 0])
    vertex = ValueWithError(float(middle_v + vertex_v), float(np.sqrt(gradient @ covariance @ gradient)))
    return FittedCurve(volts, phases, {"vertex": vertex}, lambda at: np.polyval(terms, at - middle_v))


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    name = sweeper.setup.wiring.qubits[qubit].drive
    sweeper = sweeper.with_references(qubit)
    if (oscillator := sweeper.setup.wiring.lines[name].oscillator) in sweeper.setup.calibration.oscillators:
        side = np.sign(sweeper.setup.oscillator_hz(name) - tuning.frequency_hz) or 1
        sweeper = sweeper.changed(
            {f"oscillators.{oscillator}.frequency_hz": tuning.frequency_hz + side * _DETUNING_HZ}
        )
    data = {}
    for label, (reach_hz, wait_ns) in _ROUNDS.items():
        for offset in _OFFSETS:
            path = f"lines.{name}.{offset}"
            reach_v = reach_hz * tuning.pi_amplitude_v * tuning.pulse_s
            offsets_v = getattr(sweeper.setup.calibration.line(name), offset) + reach_v * _STEPS
            script = sweeper.script.superpose(qubit).wait(wait_ns)
            phasors = [
                sweeper.changed({path: volts}).phasors([script], _SHOTS, qubit)[0] for volts in offsets_v
            ]
            data[f"{label} {offset}"] = sweep(offsets_v, phasors)
            sweeper = sweeper.changed({path: _parabola(data[f"{label} {offset}"])["vertex"]})
    return data


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    curves = {offset: _parabola(data[f"fine {offset}"]) for offset in _OFFSETS}
    name = setup.wiring.qubits[target[0]].drive
    return Finding(
        {offset: curve.values["vertex"] for offset, curve in curves.items()},
        [plot(dict(zip("IQ", curves.values(), strict=True)), "offset (mV)", "phase (rad)", 1e-3)],
        {f"lines.{name}.{offset}": curve["vertex"] for offset, curve in curves.items()},
    )
