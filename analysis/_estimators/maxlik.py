"""`maxlik`: the maximum-likelihood density matrix of light, with the detector's efficiency inside the likelihood."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, Minimiser, Objective
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators.mle import GAP_NATS, SAFETY_STEPS, LikelihoodSearch
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._states import after_loss, with_levels

_MOST_SAMPLES_FROM_SCRATCH = 40_000  # more start from the fit of an eighth of them


def _even_mixture(levels: int) -> Array:
    return np.eye(levels, dtype=complex) / levels


def fit_maxlik(samples: Samples, rank: int | None = None) -> Minimiser:
    """A limited rank has local maxima, so it starts from the leading eigenvectors of the full-rank answer."""
    start = _even_mixture(samples.levels)
    if samples.shots > _MOST_SAMPLES_FROM_SCRATCH:
        start = fit_maxlik(samples.at_most(samples.shots // 8)).rho
    for limit in dict.fromkeys([None, rank]):
        search = Minimiser(samples.negative_log_likelihood, start, GAP_NATS / samples.shots, limit)
        search.run(SAFETY_STEPS)
        start = search.rho
    return search


def fit_from_scratch(objective: Objective, samples: Samples) -> Minimiser:
    """Search another likelihood, such as that of simulated data, with the start and the tolerance that `samples` have."""
    search = Minimiser(objective, _even_mixture(samples.levels), GAP_NATS / samples.shots)
    search.run(SAFETY_STEPS)
    return search


def with_uncorrected(rho: Array, efficiency: float) -> dict[str, Array]:
    """The state as the detector saw it."""
    return {"uncorrected": after_loss(rho, efficiency)}


class MaxLik(LikelihoodSearch):
    def observe(self, evidence: Samples) -> None:
        levels = evidence.levels
        start = _even_mixture(levels) if self._search is None else with_levels(self._search.rho, levels)
        self._samples = evidence
        tolerance = GAP_NATS / evidence.shots
        self._search = Minimiser(evidence.negative_log_likelihood, start, tolerance, self._rank)

    def estimate(self) -> Estimate:
        found = self._report("maxlik", self._samples.shots)
        assert found.rho is not None
        return replace(found, others=with_uncorrected(found.rho, self._samples.efficiency))

    def fit(self, evidence: Samples) -> Estimate:
        self._samples = evidence
        self._search = fit_maxlik(evidence, self._rank)
        return self.estimate()

    def trial_state(self, evidence: Samples) -> Array | None:
        return fit_maxlik(evidence.split[0], self._rank).rho
