"""Warnings about the data: settings that don't determine the state, and outcomes that no state explains."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, FitOptions, pauli_string, to_coefficients
from tomolab.analysis._data import SMALLEST_PROBABILITY, AnyEvidence, Evidence, MeanValues, born_map
from tomolab.analysis._estimators import Estimate, MaximumLikelihood

FALSE_ALARM = 1e-3
_QUICK_FIT_QUBITS = 5


def check_data(evidence: AnyEvidence, mle: Estimate | None, fields: dict[str, Any]) -> list[str]:
    """Adds `goodness_of_fit` to the result's fields, where a full-rank maximum likelihood fit is at hand."""
    warnings = []
    if evidence.qubits <= MAX_DENSE_QUBITS and (gap := _incompleteness(evidence)):
        warnings.append(
            f"The settings are not informationally complete: {gap}. Many states fit the data equally well, "
            "and a density matrix shows only one of them."
        )
    if isinstance(evidence, MeanValues) and evidence.deviation:
        return warnings  # on its scale a deviation matrix needn't be positive
    if mle is None and evidence.qubits <= _QUICK_FIT_QUBITS:
        mle = MaximumLikelihood(FitOptions()).fit(evidence)
    if mle is not None and mle.rho is not None and (test := _misfit(evidence, to_coefficients(mle.rho))):
        deviance, mean, variance = test
        p_value = float(chdtrc(2 * mean**2 / variance, max(deviance, 0) * 2 * mean / variance))
        fields["goodness_of_fit"] = {"deviance": deviance, "expected_at_most": mean, "p_value": p_value}
        if p_value < FALSE_ALARM:
            warnings.append(
                f"No state explains the data: the goodness of fit has p = {p_value:.1g} (deviance {deviance:.0f}, expected "
                f"at most {mean:.0f}). Look for drift, wrong basis pulses, a wrong readout calibration or mislabelled rows."
            )
    return warnings


def _incompleteness(evidence: AnyEvidence) -> str | None:
    total = 4**evidence.qubits - 1
    if isinstance(evidence, Evidence) and not evidence.tabulated:
        settings = evidence.tally.by_setting[0]
        found = len(settings) * (2**evidence.qubits - 1)
        if evidence.qubits <= 4:
            gram = np.zeros((total + 1, total + 1))
            for row in settings[:5000]:
                elements = np.ones((1, 1))
                for setting in row:
                    elements = np.kron(elements, evidence.tally.povm.bloch[setting])
                gram += elements.T @ elements
            found = int(np.linalg.matrix_rank(gram, hermitian=True)) - 1
        return f"they fix at most {found:,} of the state's {total:,} parameters" if found < total else None
    known = evidence.table()[2] if isinstance(evidence, MeanValues) else evidence.averages.shots > 0
    missing = np.flatnonzero(~known)
    if not len(missing):
        return None
    return f"{len(missing):,} of {total:,} Pauli strings, such as {pauli_string(int(missing[0]), evidence.qubits)}, are never measured"


@cache
def _poisson_deviance() -> tuple[Array, Array, Array]:
    """The mean and variance of a cell's deviance against its expected count. Few counts aren't chi-squared."""
    expected, counts = np.geomspace(1e-9, 200, 400)[:, None], np.arange(400)
    odds = np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1))
    deviance = 2 * (xlogy(counts, counts / expected) - counts + expected)
    mean = (odds * deviance).sum(1)
    return np.log(expected[:, 0]), mean, (odds * deviance**2).sum(1) - mean**2


def _misfit(evidence: AnyEvidence, coefficients: Array) -> tuple[float, float, float] | None:
    """The deviance, and the mean and variance that the true state would give it. A fitted one gives less."""
    if isinstance(evidence, MeanValues):
        values, sigmas, known = evidence.table()
        tested = known & (sigmas > 0)
        count = float(tested.sum())
        return (
            (
                float((((values - coefficients)[tested] / np.maximum(sigmas[tested], 1e-4)) ** 2).sum()),
                count,
                2 * count,
            )
            if count
            else None
        )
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
    grid, means, variances = _poisson_deviance()
    logs = np.log(expected[trials > 0])
    mean, variance = (float(np.interp(logs, grid, table).sum()) for table in (means, variances))
    mean -= np.count_nonzero(shots >= 5 * tally.povm.outcomes**tally.qubits)  # each setting's total is fixed
    # An error in the readout calibration adds misfit that is not the state's.
    slack = np.array(
        [
            weight
            * (
                (trials * born_map(replace(evidence, readout=other)).forward(coefficients) - expected) ** 2
                / (expected + 1)
            ).sum()
            for weight, other in (evidence.readout.variations() if evidence.readout else ())
        ]
    )
    return deviance, max(mean, 1.0) + float(slack.sum()), max(variance, 2.0) + 2 * float(slack.sum()) ** 2
