"""Fits that refuse noise, and their plots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import cycle, product
from typing import Any

import lmfit
import numpy as np
from scipy.special import fdtrc

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import SERIES, Figure, axis, line, numbers, points
from tomolab.lab._calibration import Refused, ValueWithError

_FALSE_ALARM_PROBABILITY = 1e-7
"""It is small because a search over positions and widths gives noise many chances."""
_NUDGE = 1e-3
"""Moves a start off the middle of its range, which lmfit maps to zero, where its steps for derivatives vanish."""
_DERIVATIVE_STEP = 1e-6
_MIN_CONTRAST = 0.25
_QUADRATURE_NOISE = 0.8
"""The standard deviation of a phasor from one shot along each axis: projection noise and that of the readout."""
_PHASE_SCATTER_RAD = 0.03
_MAX_DEVIATION = 6
"""Phases are on a line if none is further from it than so many standard errors, with that scatter added to each."""


def sweep(x: Any, readings: Any) -> Sweep:
    return Sweep(np.asarray(x, float).reshape(len(readings), -1), np.asarray(readings))


@dataclass(frozen=True)
class FittedCurve:
    x: Array
    y: Array
    values: dict[str, ValueWithError]
    curve: Callable[[Array], Array]

    def __getitem__(self, name: str) -> float:
        """A parameter without its error."""
        return self.values[name].value


def _significant(before: float, after: float, added: int, degrees_of_freedom: int) -> bool:
    """The F-test of whether a sum of squares fell by more than noise would let it, for so many more parameters."""
    statistic = (before / max(after, 1e-300) - 1) * degrees_of_freedom / added
    return bool(after < before and fdtrc(added, degrees_of_freedom, statistic) < _FALSE_ALARM_PROBABILITY)


def fit_shape(
    what: str, shape: Callable[..., Array], x: Array, y: Array, sign: int = 1, **grids: Array
) -> FittedCurve:
    """Fit offset + height * shape(x, ...), from the best point of a grid that also bounds the result."""
    scale = float(np.ptp(y)) or 1.0
    level = (y - y.mean()) / scale

    def agreement(values: tuple[float, ...]) -> float:
        trial = shape(x, **dict(zip(grids, values, strict=True)))
        return sign * float(level @ trial) / (float(trial.std()) + 1e-9)

    best = max(product(*(grid[1:-1] for grid in grids.values())), key=agreement)
    start = dict(zip(grids, best, strict=True))
    (height, offset), *_ = np.linalg.lstsq(np.column_stack([shape(x, **start), np.ones(len(y))]), level)
    # Each parameter runs from 1 to 2 over its grid, and the offset is lifted by 2, so that all have one scale.
    spans = {name: (float(grid[0]), float(grid[-1] - grid[0])) for name, grid in grids.items()}
    bounded = {
        name: {"value": 1 + _NUDGE + (start[name] - low) / span, "min": 1, "max": 2}
        for name, (low, span) in spans.items()
    }

    def model(fitted: Any, at: Array) -> Array:
        values = {name: low + span * (fitted[name].value - 1) for name, (low, span) in spans.items()}
        return np.asarray(fitted["lift"].value - 2 + fitted["height"].value * shape(at, **values))

    result = least_squares(lambda fitted: model(fitted, x) - level, lift=offset + 2, height=height, **bounded)
    found = result.params
    significant = _significant(float(level @ level), result.chisqr, result.nvarys - 1, result.nfree)
    if sign * found["height"].value <= 0 or not significant:
        raise Refused(f"no {what} stands out of the noise")
    if not result.errorbars or not all(1.001 < found[name].value < 1.999 for name in grids):
        raise Refused(f"the {what} doesn't fit within the range that was searched")
    errors = _errors(lambda fitted: model(fitted, x), result)
    values = {
        name: ValueWithError(float(low + span * (found[name].value - 1)), abs(span) * errors[name])
        for name, (low, span) in spans.items()
    }
    return FittedCurve(x, y, values, lambda at: y.mean() + scale * model(found, at))


def _errors(model: Callable[[Any], Array], result: Any) -> dict[str, float]:
    """For each parameter, the larger of its usual standard error and the sandwich estimate HC2.

    The usual one ignores that projection noise differs from point to point, and the sandwich is itself noisy.
    """
    columns = []
    for name in result.params:
        moved = result.params.copy()
        moved[name].set(value=moved[name].value + _DERIVATIVE_STEP)
        columns.append((model(moved) - model(result.params)) / _DERIVATIVE_STEP)
    inverse = np.linalg.pinv(np.column_stack(columns))
    leverages = np.einsum("pn,pn->n", np.array(columns), inverse)
    robust = np.linalg.norm(inverse * result.residual / np.sqrt(np.maximum(1 - leverages, 0.05)), axis=1)
    return {
        name: float(max(each.stderr, own))
        for (name, each), own in zip(result.params.items(), robust, strict=True)
    }


def least_squares(residuals: Callable[[Any], Array], **parameters: Any) -> Any:
    with np.errstate(all="ignore"):
        return lmfit.minimize(
            residuals, lmfit.create_params(**parameters), nan_policy="propagate", max_nfev=2000
        )


def gaussian(x: Array, centre: float, width: float) -> Array:
    return np.asarray(np.exp(-(((x - centre) / width) ** 2)))


def lorentzian(x: Array, centre: float, width: float) -> Array:
    return np.asarray(1 / (1 + (2 * (x - centre) / width) ** 2))


def fit_peak(
    what: str, x: Array, y: Array, shape: Callable[..., Array] = gaussian, sign: int = 1
) -> FittedCurve:
    widths = np.geomspace(float(np.diff(x).mean()) / 2, 3 * float(np.ptp(x)), 12)
    return fit_shape(what, shape, x, y, sign, centre=x, width=widths)


def unwrapped_phases(x: Array, phasors: Array) -> Array:
    """Phases that grow in proportion to x from its first value. Each is found near where those before it point."""
    phases = [float(np.angle(phasors[0]))]
    for index in range(1, len(x)):
        slope = (phases[-1] - phases[0]) / (x[index - 1] - x[0]) if index > 1 else 0.0
        expected = phases[0] + slope * (x[index] - x[0])
        phases.append(expected + float(np.angle(phasors[index] * np.exp(-1j * expected))))
    return np.array(phases)


def require_contrast(phasors: Array) -> None:
    if np.abs(phasors).min() < _MIN_CONTRAST:
        raise Refused(f"the fringes have a contrast of only {np.abs(phasors).min():.2f}")


def phase_errors(phasors: Array, shots: int) -> Array:
    require_contrast(phasors)
    return np.asarray(_QUADRATURE_NOISE / np.sqrt(shots) / np.abs(phasors))


def fit_phase_slope(data: Sweep, shots: int) -> FittedCurve:
    """A straight line through the phases of phasors, (points, 1), or through their conditional phase.

    For that, the columns have another qubit in 0 and 1, or two others in 00, 10, 01 and 11.
    """
    x = data.axes[:, 0]
    phasors = data.readings.reshape(len(x), -1)
    errors = np.hypot.reduce(phase_errors(phasors, shots), axis=1)
    while phasors.shape[1] > 1:
        phasors = phasors[:, 1::2] * phasors[:, ::2].conj()
    phases = unwrapped_phases(x, phasors[:, 0])
    terms, covariance = np.polyfit(x, phases, 1, w=1 / errors, cov="unscaled")
    if np.abs((phases - np.polyval(terms, x)) / np.hypot(errors, _PHASE_SCATTER_RAD)).max() > _MAX_DEVIATION:
        raise Refused("the phases don't lie on a line")
    slope = ValueWithError(float(terms[0]), float(np.sqrt(covariance[0, 0])))
    return FittedCurve(x, phases, {"slope": slope}, lambda at: np.polyval(terms, at))


def figure(caption: str, traces: list[Any], x_axis: object, y_axis: object, **layout: object) -> Figure:
    """The runner gives it its key and title."""
    return Figure("", "", caption, traces, {"xaxis": x_axis, "yaxis": y_axis, **layout})


def plot(
    fits: FittedCurve | Mapping[str, FittedCurve],
    x_label: str,
    y_label: str,
    x_unit: float = 1,
    y_unit: float = 1,
    caption: str = "",
) -> Figure:
    """The points and the curve of one fit, or of several with their names in a legend."""
    named = {"": fits} if isinstance(fits, FittedCurve) else fits
    traces = []
    for (name, fit), colour in zip(named.items(), cycle(SERIES)):
        dense = np.linspace(fit.x.min(), fit.x.max(), 200)
        curve = line(name, numbers(dense / x_unit), fit.curve(dense) / y_unit, colour)
        traces.append(points(name, numbers(fit.x / x_unit), fit.y / y_unit, colour, size=6))
        traces.append(curve | {"showlegend": False})
    return figure(caption, traces, axis(x_label), axis(y_label), showlegend=not isinstance(fits, FittedCurve))


def heat_map(x: Any, y: Any, z: Array, x_label: str, y_label: str, caption: str, **axes: Any) -> Figure:
    trace = {"type": "heatmap", "x": list(x), "y": list(y), "z": numbers(z, 3)}
    style = {"colorscale": "Viridis", "colorbar": {"thickness": 12}}
    return figure(caption, [trace | style], axis(x_label, **axes), axis(y_label, **axes))
