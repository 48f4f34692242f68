"""Frequency against bias. The bias is then set for the operating frequency, on the side where it was."""

import contextlib
from typing import Any

import numpy as np

from tomolab.analysis._core import Sweep
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import FluxMap, QubitCalibration, pair_name
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, least_squares, plot, sweep
from tomolab.lab._platforms.transmon.routines.spectroscopy import LONG_NS, SHORT_NS, fit_line, scan
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_BELOW_HZ = ((-1, 250e6), (-1, 80e6), (1, 0.0), (1, 80e6), (1, 170e6), (1, 280e6), (1, 450e6))
"""Where to look: on which side of the sweet spot, and how far below it."""
_MIN_NEIGHBOUR_DETUNING_HZ = 60e6
_MAX_MISFIT_HZ = 5e6
_TOLERANCE_HZ = 4e6
_SHIFT_V = 10
"""Added to the sweet spot's voltage during the fit, which needs a start that isn't near zero."""


def _bias_for(tuning: QubitCalibration, frequency_hz: float | None) -> float:
    if frequency_hz is None:
        return tuning.flux.sweet_spot_v
    return tuning.bias_v + float(tuning.pulse_for(frequency_hz - tuning.frequency_at(tuning.bias_v)))


def _repulsions(setup: Setup, qubit: str, frequency_hz: float) -> list[tuple[float, float]]:
    """For each neighbour that it has a gate with: how far away that is, and how far it pushes the qubit.

    The push is g^2 / detuning, and the splitting of 11 and 02 is 2 sqrt(2) g.
    """
    found = []
    for pair in setup.wiring.pairs:
        if qubit in pair and (gate := setup.calibration.cz.get(pair_name(pair))):
            away_hz = frequency_hz - setup.calibration.qubits[pair[1 - pair.index(qubit)]].frequency_hz
            found.append((abs(away_hz), gate.splitting_hz**2 / 8 / (away_hz or 1.0)))
    return found


def _fit_map(data: Data, setup: Setup, qubit: str) -> tuple[FittedCurve, QubitCalibration]:
    tuning = setup.calibration.qubits[qubit]
    found = []
    for each in (each for name, each in data.items() if name != "operating"):
        with contextlib.suppress(Refused):  # a defect or a neighbour may hide the line at one bias
            line_hz = fit_line(each)["centre"]
            pushes = _repulsions(setup, qubit, line_hz)
            if all(away_hz > _MIN_NEIGHBOUR_DETUNING_HZ for away_hz, _ in pushes):
                found.append((each.axes[0, 1], line_hz - sum(push_hz for _, push_hz in pushes)))
    if len(found) < 5:
        raise Refused(f"the line was found at only {len(found)} of {len(_BELOW_HZ)} biases")
    volts, frequencies_hz = np.array(found).T

    def mapped(fitted: Any) -> QubitCalibration:
        values = {name: float(fitted[name].value) for name in FluxMap.model_fields}
        values["sweet_spot_v"] -= _SHIFT_V
        return tuning.model_copy(update={"flux": FluxMap.model_construct(None, **values)})

    start = tuning.flux.model_dump() | {"sweet_spot_v": tuning.flux.sweet_spot_v + _SHIFT_V}
    result = least_squares(lambda fitted: mapped(fitted).frequency_at(volts) - frequencies_hz, **start)
    if not result.errorbars or np.abs(result.residual).max() > _MAX_MISFIT_HZ:
        raise Refused("the lines don't follow a transmon's dependence on flux")
    best = mapped(result.params)
    values = {name: ValueWithError(value, result.params[name].stderr) for name, value in best.flux}
    return FittedCurve(volts, frequencies_hz, values, best.frequency_at), best


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    data = {}

    def look(bias_v: float, centre_hz: float, reach_hz: float, pulse_ns: int) -> Sweep:
        moved = sweeper.changed({f"qubits.{qubit}.bias_v": bias_v})
        found = scan(moved, moved.script, qubit, centre_hz, reach_hz, pulse_ns)
        return sweep([(hz, bias_v) for hz in found.axes[:, 0]], found.readings)

    for side, below_hz in _BELOW_HZ:
        centre_hz = tuning.flux.sweet_spot_hz - below_hz
        bias_v = tuning.flux.sweet_spot_v + side * (_bias_for(tuning, centre_hz) - tuning.flux.sweet_spot_v)
        data[f"{bias_v:.3f} V"] = look(bias_v, centre_hz, 70e6 + 0.4 * below_hz, SHORT_NS)
    _, best = _fit_map(data, sweeper.setup, qubit)
    bias_v = _bias_for(best, tuning.operating_hz)
    return data | {"operating": look(bias_v, float(best.frequency_at(bias_v)), 14e6, LONG_NS)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    curve, best = _fit_map(data, setup, target[0])
    bias_v = data["operating"].axes[0, 1]
    frequency = fit_line(data["operating"]).values["centre"]
    caption = "Without the repulsion of the neighbours."
    path = f"qubits.{target[0]}"
    return Finding(
        curve.values | {"bias_v": ValueWithError(bias_v), "frequency_hz": frequency},
        [plot(curve, "bias (V)", "frequency (GHz)", y_unit=1e9, caption=caption)],
        {f"{path}.flux": dict(best.flux), f"{path}.bias_v": bias_v, f"{path}.frequency_hz": frequency.value},
    )


def check(sweeper: Sweeper, target: Target) -> str | None:
    """It measures nothing: spectroscopy has just been checked."""
    tuning = sweeper.setup.calibration.qubits[target[0]]
    off_hz = tuning.frequency_hz - min(tuning.operating_hz or np.inf, tuning.flux.sweet_spot_hz)
    return f"it is {off_hz / 1e6:.1f} MHz from its operating point" if abs(off_hz) > _TOLERANCE_HZ else None
