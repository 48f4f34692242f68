"""The drive's amplitude: a Rabi oscillation, then a train of pulses that multiplies the error."""

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import Figure
from tomolab.lab._calibration import DAY_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_TRAIN = 18
"""Quarter turns. An odd number of half turns, so the right amplitude gives a maximum."""


def _turning(count: int, data: Sweep, around_v: float, reach: float) -> FittedCurve:
    def excited(volts: Array, quarter: float) -> Array:
        return np.asarray(np.sin(count * np.pi / 4 * volts / quarter) ** 2)

    grid = around_v * np.linspace(1 - reach, 1 + reach, 41)
    return fit_shape("oscillation", excited, data.axes[:, 0], data.readings, quarter=grid)


def _coarse(data: Data, setup: Setup, qubit: str) -> FittedCurve:
    return _turning(4, data["coarse"], setup.calibration.qubits[qubit].pi_amplitude_v / 2, 0.6)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target

    def turn(count: int, volts: Array) -> Sweep:
        scripts = [sweeper.script.quarter(qubit, count, amplitude_v=each) for each in volts]
        return sweep(volts, sweeper.excitation(scripts, 150, qubit))

    data = {
        "coarse": turn(4, sweeper.setup.calibration.qubits[qubit].pi_amplitude_v * np.linspace(0, 0.8, 25))
    }
    return data | {
        "fine": turn(_TRAIN, _coarse(data, sweeper.setup, qubit)["quarter"] * np.linspace(0.88, 1.12, 19))
    }


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    coarse = _coarse(data, setup, target[0])
    fine = _turning(_TRAIN, data["fine"], coarse["quarter"], 0.08)
    volts, error = fine.values["quarter"]
    return Finding(
        {"pi_amplitude_v": (2 * volts, 2 * (error or 0))}, {"4 pulses": coarse, f"{_TRAIN} pulses": fine}
    )


def report(finding: Finding) -> list[Figure]:
    return [plot(finding.details, "amplitude of each pulse (mV)", "excitation", 1e-3)]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.pi_amplitude_v": finding["pi_amplitude_v"]}


def check(sweeper: Sweeper, target: Target) -> str | None:
    """Odd numbers of quarter turns end on the equator, and an error takes neighbouring ones apart."""
    (qubit,) = target
    found = sweeper.excitation([sweeper.script.quarter(qubit, count) for count in (3, 5, 13, 15)], 600, qubit)
    apart = np.abs(found[::2] - found[1::2]).max()
    return "its pulses turn it too far or too little" if apart > 0.2 else None


ROUTINE = Routine("rabi", "Rabi", targets.each_qubit, ("ramsey",), DAY_S, acquire, fit, report, update, check)
