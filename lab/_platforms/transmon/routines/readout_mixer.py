"""The readout mixer's leakage, imbalance and skew, from steady levels on I and Q as the carrier's frequency moves.

The cables' delay turns the phase at which the digitizer looks at the mixer's output. So the responses to I and
to Q trace an ellipse, which is a circle for an ideal mixer. What comes with neither is leakage, and is cancelled
by the same mixture of I and Q at every phase.
"""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report import SERIES, axis, numbers, points
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.controller import ProbeTone
from tomolab.lab._platforms.transmon.routines.fits import figure, sweep
from tomolab.lab._platforms.transmon.routines.timing import safe_amplitude_v
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_POINTS = 12
_SHOTS = 4000
_SHORTEST_DELAY_S = 50e-9
_MAX_MISFIT = 0.15
"""Of the squared radius."""
_MIN_OPENING = 0.4
"""The least ratio of the points' spread across their line to that along it."""


def targets(setup: Setup) -> list[Target]:
    return (
        [tuple(setup.wiring.qubits)]
        if setup.wiring.lines[setup.wiring.readout.line].has_external_mixer
        else []
    )


def acquire(sweeper: Sweeper, target: Target) -> Data:
    setup = sweeper.setup
    name = setup.wiring.readout.line
    third_s = setup.wiring.frame_s / 3
    step_v = safe_amplitude_v(setup)
    probe = [ProbeTone(third_s, third_s, step_v, 0.0), ProbeTone(2 * third_s, third_s, 1j * step_v, 0.0)]
    turn_hz = 1 / max(setup.calibration.line(name).delay_s, _SHORTEST_DELAY_S)
    carriers_hz = setup.calibration.readout.carrier_hz + turn_hz * (np.arange(_POINTS) / _POINTS - 0.5)
    bare = sweeper.without_pump().changed({f"lines.{name}.gain": 1.0, f"lines.{name}.skew_rad": 0.0})

    def levels_v(carrier_hz: float) -> list[float]:
        thirds = np.array_split(bare.changed({"readout.carrier_hz": carrier_hz}).trace(probe, _SHOTS), 3)
        return [float(third[len(third) // 10 : -len(third) // 10].mean()) for third in thirds]

    return {"carrier": sweep(carriers_hz, [levels_v(hz) for hz in carriers_hz])}


def _regression(columns: list[Array], values: Array) -> tuple[Array, Array, Array]:
    """The coefficients, their standard errors and the residuals."""
    inverse = np.linalg.pinv(np.column_stack(columns))
    residuals = values - np.column_stack(columns) @ inverse @ values
    scatter = np.sqrt(residuals @ residuals / (len(values) - len(columns)))
    return inverse @ values, scatter * np.linalg.norm(inverse, axis=1), residuals


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    rest, with_i, with_q = data["carrier"].readings.T
    i, q = with_i - rest, with_q - rest
    along, across = np.linalg.svd([i, q], compute_uv=False)
    (a, b, c), (a_error, b_error, c_error), misfits = _regression([i**2, i * q, q**2], np.ones(len(i)))
    if across < _MIN_OPENING * along or min(a, c) <= 0 or np.abs(misfits).max() > _MAX_MISFIT:
        raise Refused("the levels don't trace an ellipse. That needs a digitizer and amplifiers that pass DC")
    (of_i, of_q, _), (i_error, q_error, _), _ = _regression([i, q, np.ones(len(i))], rest)
    name = setup.wiring.readout.line
    stored = setup.calibration.line(name)
    step_v = safe_amplitude_v(setup)
    values = {
        "offset_i_v": ValueWithError(stored.offset_i_v - of_i * step_v, i_error * step_v),
        "offset_q_v": ValueWithError(stored.offset_q_v - of_q * step_v, q_error * step_v),
        "gain": ValueWithError(np.sqrt(a / c), np.hypot(a_error / a, c_error / c) / 2),
        "skew_rad": ValueWithError(np.arcsin(b / (2 * np.sqrt(a * c))), b_error / (2 * np.sqrt(a * c))),
    }
    ellipse = figure(
        "A point for each frequency of the carrier, without the mixer's correction.",
        [points("", numbers(1e3 * i, 3), 1e3 * q, SERIES[0])],
        axis("response to I (mV)"),
        axis("response to Q (mV)", scaleanchor="x"),
        showlegend=False,
    )
    return Finding(
        values, [ellipse], {f"lines.{name}.{field}": found.value for field, found in values.items()}
    )
