"""When a drive line reaches the device: a pi pulse slides over the readout's start, and counts only before it."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.lab._calibration import Data, Finding, Target, ValueWithError
from tomolab.lab._platforms.transmon.gates import GRID_NS, on_grid
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.routines.spectroscopy import GUARD_NS
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_COARSE_STEP_NS = 60
_READOUT_NS = 2000
_SHOTS = 300
_AREA = 0.8
"""Of a pi pulse, so that the step stays single if the pulse is too strong."""
_TOLERANCE_S = 1.5e-9
"""A smaller error is left alone, since the flux lines are timed against this one."""


def targets(setup: Setup) -> list[Target]:
    """Each line is measured on its first qubit."""
    return [(qubits[0],) for qubits in setup.wiring.drive_lines.values()]


def _slide(sweeper: Sweeper, qubit: str, early_ns: Array, length_ns: int) -> Sweep:
    """The mean IQ, against how long before the readout the middle of the pulse is sent."""
    starts_ns = [on_grid((_READOUT_NS - ns - length_ns / 2) * 1e-9) for ns in early_ns]
    schedules = [
        replace(
            sweeper.script.wait(ns).tone(qubit, length_ns, area=_AREA).schedule(), duration_ns=_READOUT_NS
        )
        for ns in starts_ns
    ]
    iq = sweeper.read(schedules, _SHOTS).iq[:, :, sweeper.setup.wiring.column(qubit)].mean(1)
    return sweep((_READOUT_NS - length_ns / 2 - np.array(starts_ns)) * 1e-9, iq)


def _along_step(data: Sweep) -> Array:
    step = data.readings[-3:].mean() - data.readings[:3].mean()
    return np.asarray(((data.readings - data.readings[:3].mean()) * np.exp(-1j * np.angle(step))).real, float)


def _fit_coarse(data: Sweep) -> FittedCurve:
    def step(early_s: Array, delay: float) -> Array:
        return np.asarray(np.tanh((early_s - delay) / (_COARSE_STEP_NS * 1e-9)))

    return fit_shape("step", step, data.axes[:, 0], _along_step(data), delay=data.axes[:, 0])


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    length_ns = sweeper.setup.timeline().pulse_ns(qubit)
    coarse = _slide(sweeper, qubit, np.arange(-GUARD_NS, GUARD_NS + 1, _COARSE_STEP_NS), length_ns)
    reach_ns = _COARSE_STEP_NS + length_ns
    early_ns = on_grid(_fit_coarse(coarse)["delay"]) + np.arange(-reach_ns, reach_ns + 1, GRID_NS)
    return {"coarse": coarse, "fine": _slide(sweeper, qubit, early_ns, length_ns)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    length_s = setup.timeline().pulse_ns(target[0]) * 1e-9

    def excited(early_s: Array, delay: float) -> Array:
        played = np.clip(0.5 + (early_s - delay) / length_s, 0, 1)
        return np.asarray(
            np.sin(_AREA * np.pi / 2 * (played - np.sin(2 * np.pi * played) / (2 * np.pi))) ** 2
        )

    early_s = data["fine"].axes[:, 0]
    step = fit_shape("step", excited, early_s, _along_step(data["fine"]), delay=early_s)
    name = setup.wiring.qubits[target[0]].drive
    delay_s = setup.calibration.line(name).delay_s + step["delay"]
    return Finding(
        {"delay_s": ValueWithError(delay_s, step.values["delay"].error)},
        [plot(step, "how long before the readout the pulse is sent (ns)", "response (mV)", 1e-9, 1e-3)],
        {f"lines.{name}.delay_s": delay_s} if abs(step["delay"]) > _TOLERANCE_S else {},
    )
