"""Warnings about the data: settings that don't determine the state, and outcomes that no state explains."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from tomolab.analysis._core import (
    FALSE_ALARM,
    Array,
    FitOptions,
    correlation_pairs,
    to_coefficients,
)
from tomolab.analysis._data import (
    SMALLEST_PROBABILITY,
    AnyEvidence,
    Evidence,
    MeanValues,
    ProjectorMeans,
    ProjectorRates,
    born_map,
)
from tomolab.analysis._estimators import Estimate, MaximumLikelihood
from tomolab.analysis._results import GoodnessOfFit

_QUICK_FIT_QUBITS = 5
_MOST_TESTED_QUBITS = 8
_STEPS_BETWEEN_TESTS = (10, 20, 40, 80)
_LEAST_SIGMA = 1e-4
_SIGMA_IF_NONE = 0.02
"""The error of 2500 shots. Values without errors must be those of a state but for this much noise."""
_SHOTS_FOR_CHI_SQUARED = 5
"""Cochran's rule: with so many counts expected in each cell, a deviance is chi-squared."""


class _Deviance(NamedTuple):
    """With the mean and the variance that the true state would give it. A fitted state gives less."""

    value: float
    mean: float
    variance: float


def checked_fit(evidence: AnyEvidence, mle: Estimate | None) -> tuple[GoodnessOfFit | None, list[str]]:
    """The goodness of fit, and a warning if no state explains the data. `mle` is a fit of full rank, if there is one."""
    if isinstance(evidence, Evidence):
        test = goodness_of_fit(evidence, mle)
        return test, _rejection(
            test, "Look for drift, wrong basis pulses, a wrong readout calibration or mislabelled rows."
        )
    if isinstance(evidence, ProjectorMeans):
        test = goodness_of_fit(evidence, mle)
        return test, _rejection(
            test,
            "Look for a rate that drifts, detectors that differ in efficiency, or wrong angles, times or labels. If all "
            "outcomes of a basis were counted at once, give the columns basis, outcome and count, which need no steady rate.",
        )
    if evidence.deviation:
        return None, []  # on its scale a deviation matrix needn't be positive
    cure = "No state has these values together. Check their signs, labels and errors."
    has_errors = not np.isnan(evidence.sigmas[evidence.paulis.any(1)]).any()
    if not has_errors:
        cure += (
            f" A value without an error was tested as if it had {_SIGMA_IF_NONE}; if it has more, give sigma."
        )
        evidence, mle = replace(evidence, sigmas=np.nan_to_num(evidence.sigmas, nan=_SIGMA_IF_NONE)), None
    if evidence.qubits <= _MOST_TESTED_QUBITS:
        test = goodness_of_fit(evidence, mle)
        return test if has_errors else None, _rejection(test, cure)
    pairs = correlation_pairs(evidence.qubits)
    for pair in pairs:
        test = goodness_of_fit(evidence.subset(pair), None)
        if warnings := _rejection(
            test, f"That is for the qubits {pair[0]} and {pair[1]}. {cure}", len(pairs)
        ):
            return None, warnings
    return None, []


def goodness_of_fit(evidence: AnyEvidence, mle: Estimate | None) -> GoodnessOfFit | None:
    """It tests the maximum likelihood state of full rank. If that is not given, it is fitted where that is affordable."""
    if mle is None and evidence.qubits <= _QUICK_FIT_QUBITS:
        mle = MaximumLikelihood(FitOptions()).fit(evidence)
    if mle is not None:
        return _tested(_misfit(evidence, mle))
    if evidence.qubits > _MOST_TESTED_QUBITS or (isinstance(evidence, Evidence) and not evidence.tabulated):
        return None
    # The search goes on only until a state passes the test, or until its gap proves that none will.
    search = MaximumLikelihood(FitOptions())
    search.observe(evidence)
    for steps in _STEPS_BETWEEN_TESTS:
        search.work(steps)
        estimate = search.estimate()
        found = _misfit(evidence, estimate)
        if found is None or not _is_rejected(_tested(found)):
            return _tested(found)
        least = found._replace(value=found.value - 2 * estimate.figures["likelihood_gap"])
        if _is_rejected(_tested(least)):
            return _tested(least)
    return None


def rank_warning(evidence: AnyEvidence, mle: Estimate, rank: int) -> str | None:
    """For data that some state explains: whether the one of limited rank does."""
    if isinstance(evidence, MeanValues) and evidence.deviation:
        return None
    test = _tested(_misfit(evidence, mle))
    if test is None or not _is_rejected(test):
        return None
    return (
        f"The state of mle, of rank {rank}, doesn't explain the data: {_told(test)}. Raise --rank or leave it out, "
        "and rely on the model-free figures."
    )


def _misfit(evidence: AnyEvidence, estimate: Estimate) -> _Deviance | None:
    assert estimate.rho is not None
    if isinstance(evidence, ProjectorMeans) and evidence.rates is not None:
        return _deviance_of_projectors(evidence.rates, to_coefficients(estimate.rho))
    if isinstance(evidence, MeanValues):
        return _chi_squared(evidence, to_coefficients(estimate.rho))
    return _deviance(evidence, to_coefficients(estimate.rho))


def _tested(found: _Deviance | None) -> GoodnessOfFit | None:
    if found is None:
        return None
    # Satterthwaite's approximation: a scaled chi-squared distribution with the same mean and variance.
    degrees_of_freedom = 2 * found.mean**2 / found.variance
    p_value = float(chdtrc(degrees_of_freedom, max(found.value, 0) * 2 * found.mean / found.variance))
    return GoodnessOfFit(deviance=found.value, expected_at_most=found.mean, p_value=p_value)


def _is_rejected(test: GoodnessOfFit | None, tests: int = 1) -> bool:
    return test is not None and test.p_value < FALSE_ALARM / tests


def _rejection(test: GoodnessOfFit | None, cure: str, tests: int = 1) -> list[str]:
    return (
        [f"No state explains the data: {_told(test)}. {cure}"] if test and _is_rejected(test, tests) else []
    )


def _told(test: GoodnessOfFit) -> str:
    return f"the goodness of fit has p = {test.p_value:.1g} (deviance {test.deviance:.0f}, expected at most {test.expected_at_most:.0f})"


@cache
def _poisson_deviance() -> tuple[Array, Array, Array]:
    """The mean and variance of a cell's deviance against its expected count. Few counts aren't chi-squared."""
    expected, counts = np.geomspace(1e-9, 200, 400)[:, None], np.arange(400)
    probabilities = np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1))
    deviance = 2 * (xlogy(counts, counts / expected) - counts + expected)
    mean = (probabilities * deviance).sum(1)
    return np.log(expected[:, 0]), mean, (probabilities * deviance**2).sum(1) - mean**2


def _chi_squared(evidence: MeanValues, coefficients: Array) -> _Deviance | None:
    values, sigmas, known = evidence.table()
    tested = known & (sigmas > 0)
    if not tested.any():
        return None
    residuals = (values - coefficients)[tested] / np.maximum(sigmas[tested], _LEAST_SIGMA)
    return _Deviance(float((residuals**2).sum()), float(len(residuals)), 2.0 * len(residuals))


def _deviance_of_projectors(rates: ProjectorRates, coefficients: Array) -> _Deviance | None:
    if not rates.is_counted:
        return None
    mean, variance = _moments_of_cells(rates.expected(coefficients))
    return _Deviance(2 * rates.half_deviance(coefficients)[0], max(mean, 1.0), max(variance, 2.0))


def _moments_of_cells(expected: Array) -> tuple[float, float]:
    """The mean and the variance of the deviance of Poisson counts."""
    grid, means, variances = _poisson_deviance()
    logs = np.log(expected)
    return float(np.interp(logs, grid, means).sum()), float(np.interp(logs, grid, variances).sum())


def _deviance(evidence: Evidence, coefficients: Array) -> _Deviance:
    tally, rule = evidence.tally, born_map(evidence)
    settings, _, shots = tally.by_setting
    if evidence.tabulated:
        by_setting = np.zeros((tally.povm.settings,) * tally.qubits)
        by_setting[tuple(settings.T)] = shots
        trials = by_setting.reshape((tally.povm.settings, 1) * tally.qubits)
        trials = np.broadcast_to(trials, (tally.povm.settings, tally.povm.outcomes) * tally.qubits).ravel()
    else:
        trials = np.repeat(shots, tally.povm.outcomes**tally.qubits)
    expected = trials * np.maximum(rule.forward(coefficients), SMALLEST_PROBABILITY)
    deviance = 2 * float(tally.counts @ np.log(tally.counts / expected[rule.cells]))
    mean, variance = _moments_of_cells(expected[trials > 0])
    # Each setting's total is fixed, which takes away a degree of freedom.
    mean -= np.count_nonzero(shots >= _SHOTS_FOR_CHI_SQUARED * tally.povm.outcomes**tally.qubits)
    # An error in the readout calibration adds misfit that is not the state's.
    misfits = []
    for weight, nearby in evidence.readout.variations() if evidence.readout else ():
        shifts = trials * born_map(replace(evidence, readout=nearby)).forward(coefficients) - expected
        misfits.append(weight * (shifts**2 / (expected + 1)).sum())
    slack = float(np.sum(misfits))
    return _Deviance(deviance, max(mean, 1.0) + slack, max(variance, 2.0) + 2 * slack**2)
