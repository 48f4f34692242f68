"""The drive's amplitude: a Rabi oscillation, then a train of pulses that multiplies the error."""

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_TRAIN = 18
"""Pulses of pi/2. They make an odd multiple of pi, so the right amplitude gives a maximum."""


def _fit_oscillation(count: int, data: Sweep, around_v: float, reach: float) -> FittedCurve:
    def excited(volts: Array, half_pi_v: float) -> Array:
        return np.asarray(np.sin(count * np.pi / 4 * volts / half_pi_v) ** 2)

    grid = around_v * np.linspace(1 - reach, 1 + reach, 41)
    return fit_shape("oscillation", excited, data.axes[:, 0], data.readings, half_pi_v=grid)


def _fit_coarse(data: Sweep, setup: Setup, qubit: str) -> FittedCurve:
    return _fit_oscillation(4, data, setup.calibration.qubits[qubit].pi_amplitude_v / 2, reach=0.6)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target

    def trains(count: int, volts: Array) -> Sweep:
        scripts = [sweeper.script.half_pi(qubit, count, amplitude_v=each) for each in volts]
        return sweep(volts, sweeper.excitation(scripts, 150, qubit))

    coarse = trains(4, sweeper.setup.calibration.qubits[qubit].pi_amplitude_v * np.linspace(0, 0.8, 25))
    half_pi_v = _fit_coarse(coarse, sweeper.setup, qubit)["half_pi_v"]
    return {"coarse": coarse, "fine": trains(_TRAIN, half_pi_v * np.linspace(0.88, 1.12, 19))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    coarse = _fit_coarse(data["coarse"], setup, target[0])
    fine = _fit_oscillation(_TRAIN, data["fine"], coarse["half_pi_v"], reach=0.08)
    pi_amplitude = fine.values["half_pi_v"] / 0.5
    curves = {"4 pulses": coarse, f"{_TRAIN} pulses": fine}
    return Finding(
        {"pi_amplitude_v": pi_amplitude},
        [plot(curves, "amplitude of each pulse (mV)", "excitation", 1e-3)],
        {f"qubits.{target[0]}.pi_amplitude_v": pi_amplitude.value},
    )


def check(sweeper: Sweeper, target: Target) -> str | None:
    """Odd numbers of pi/2 pulses end on the equator, and an error takes neighbouring ones apart."""
    (qubit,) = target
    found = sweeper.excitation([sweeper.script.half_pi(qubit, count) for count in (3, 5, 13, 15)], 600, qubit)
    apart = np.abs(found[::2] - found[1::2]).max()
    return "its pulses turn it too far or too little" if apart > 0.2 else None
