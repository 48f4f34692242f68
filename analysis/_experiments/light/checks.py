"""Warnings about quadratures: the cutoff, the phases' coverage, and the vacuum convention."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, FitOptions, InputError
from tomolab.analysis._data import Samples, require_light
from tomolab.analysis._estimators import check_models_suit, fit_maxlik
from tomolab.analysis._states import State

_MOST_AT_THE_CUTOFF = 0.01
_WIDEST_GAP_RAD = 1.1
_FEWEST_FOR_A_COVARIANCE = 200
_MOST_TRAINING = 4000
_MOST_HELD_OUT = 20_000
_CLEAR_STANDARD_ERRORS = 4.0
_LEAST_AREA = 0.48
"""The uncertainty relation's 1/2, less a little for a detector's calibration."""
_CURE = "Check --vacuum-variance: here the vacuum's is 1/2."


def check_light(options: FitOptions, target: State | None) -> None:
    """Refuse a target or an option that is meant for qubits."""
    check_models_suit(options.models, None)
    if target is not None:
        require_light(target)
    for option, given in (
        ("--qubits", options.qubits),
        ("--pauli", options.paulis),
        ("--purity", options.purities),
        ("--observable", options.observables),
        ("--measure", options.measures),
        ("--certify", options.certify),
        ("--until-error", options.until_error),
        ("--bootstrap", options.bootstrap),
    ):
        if given:
            raise InputError(f"{option} is for qubits, and these are quadratures. Leave it out.")


def cutoff_warnings(rho: Array) -> list[str]:
    """A cat has every second level empty, so the last but one counts too."""
    populations = rho.diagonal().real
    alternates = len(rho) > 5 and populations[-3] < populations[-2] / 4
    top = populations[-2:].sum() if alternates else populations[-1]
    if top < _MOST_AT_THE_CUTOFF:
        return []
    return [f"{top:.1%} of the population is at the cutoff of {len(rho) - 1} photons. Raise --cutoff."]


def coverage_warnings(samples: Samples) -> list[str]:
    """A phase and its opposite measure the same, so half a turn is all there is."""
    phases = np.sort(samples.phases_rad % np.pi)
    # One sample in a thousand doesn't close a gap.
    skip = 1 + len(phases) // 1000
    gap = float((np.append(phases[skip:], phases[:skip] + np.pi) - phases).max())
    if gap < _WIDEST_GAP_RAD:
        return []
    return [
        f"The phases don't cover half a turn: {np.degrees(gap):.0f} degrees of it are never measured, so many states fit "
        "the data. Check the phases' unit too."
    ]


def _area(samples: Samples) -> tuple[float, float] | None:
    """The root of the covariance matrix's determinant, which is 1/2 or more for any state, and its error."""
    phases, values = samples.phases_rad, samples.values
    directions = np.column_stack([np.cos(phases), np.sin(phases)])
    design = np.column_stack([np.ones(len(phases)), np.cos(2 * phases), np.sin(2 * phases)])
    if samples.shots < _FEWEST_FOR_A_COVARIANCE or np.linalg.cond(design.T @ design) > 100:
        return None
    squares = (values - directions @ np.linalg.lstsq(directions, values)[0]) ** 2
    inverse = np.linalg.pinv(design)
    terms = inverse @ squares
    slope = terms * [1, -1, -1]
    area = np.sqrt(max(float(slope @ terms), 1e-12))
    return float(area), float(np.linalg.norm(slope @ inverse * (squares - design @ terms)) / area)


def _held_out_scores(samples: Samples, vacuum_variance: float) -> Array:
    scale = np.sqrt(0.5 / vacuum_variance)
    training, held_out = replace(samples, values=samples.values * scale).split
    rho = (
        0.999 * fit_maxlik(training.at_most(_MOST_TRAINING)).rho
        + 0.001 * np.eye(samples.levels) / samples.levels
    )
    return np.asarray(np.log(held_out.at_most(_MOST_HELD_OUT).densities(rho) * scale))


def convention_warnings(samples: Samples, thorough: bool) -> list[str]:
    """Labs scale the vacuum's variance to 1/4, 1/2 or 1. If `thorough`, the other two are fitted as well."""
    samples = samples.at_most(100_000)
    if (found := _area(samples)) is None:
        return []
    area, error = found
    if area < _LEAST_AREA - _CLEAR_STANDARD_ERRORS * error:
        return [f"The variance, {area:.3g} in the mean of two axes, is less than any state's. {_CURE}"]
    if thorough:
        own = _held_out_scores(samples, 0.5)
        for variance in (0.25, 1.0):
            gains = _held_out_scores(samples, variance) - own
            if gains.mean() > _CLEAR_STANDARD_ERRORS * gains.std() / np.sqrt(len(gains)):
                return [
                    f"The data fit far better if their vacuum variance is {variance:g}, or with a higher --cutoff. {_CURE}"
                ]
    tolerance = 0.02 + 3 * error
    if abs(area - 1) < tolerance and tolerance < 0.15:  # a wider tolerance would fit too many states
        return [
            f"The variance is {area:.2f}, twice the vacuum's. Either the state is that noisy, or the convention is another. {_CURE}"
        ]
    return []
