"""Maximum likelihood for quadratures, with the detector's efficiency inside the likelihood."""

import numpy as np

from tomolab.analysis._core import Array, FitOptions, Minimiser
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators.mle import GAP_NATS, SAFETY_STEPS, search_report
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._states import after_loss, with_levels

_FEW = 40_000
"""More samples than these start from the fit of an eighth of them."""


def _even_mixture(levels: int) -> Array:
    return np.eye(levels, dtype=complex) / levels


def fit_maxlik(samples: Samples, rank: int | None = None) -> Minimiser:
    """A limited rank has local maxima, so it starts from the leading eigenvectors of the full-rank answer."""
    start = _even_mixture(samples.levels)
    if samples.shots > _FEW:
        start = fit_maxlik(samples.at_most(samples.shots // 8)).rho
    for limit in dict.fromkeys([None, rank]):
        search = Minimiser(samples.negative_log_likelihood, start, GAP_NATS / samples.shots, limit)
        search.run(SAFETY_STEPS)
        start = search.rho
    return search


def with_uncorrected(rho: Array, efficiency: float) -> dict[str, Array]:
    """The state as the detector saw it."""
    return {"uncorrected": after_loss(rho, efficiency)}


class MaxLik:
    """Stops when the log-likelihood is certain to be within one nat of its maximum."""

    def __init__(self, options: FitOptions) -> None:
        self._rank = options.rank
        self._search: Minimiser | None = None

    def observe(self, evidence: Samples) -> None:
        start = (
            _even_mixture(evidence.levels)
            if self._search is None
            else with_levels(self._search.rho, evidence.levels)
        )
        self._samples = evidence
        self._search = Minimiser(
            evidence.negative_log_likelihood, start, GAP_NATS / evidence.shots, self._rank
        )

    def work(self, steps: int) -> bool:
        return self._search is None or self._search.run(steps)

    def estimate(self) -> Estimate:
        search, samples = self._search, self._samples
        assert search is not None
        figures, warnings = search_report("maxlik", search, samples.shots, self._rank)
        others = with_uncorrected(search.rho, samples.efficiency)
        return Estimate(samples.shots, search.rho, figures, warnings=warnings, others=others)

    def restore(self, weights: dict[str, Array]) -> None:
        """Nothing is kept: starting again takes a moment."""

    def fit(self, evidence: Samples) -> Estimate:
        self._samples, self._search = evidence, fit_maxlik(evidence, self._rank)
        return self.estimate()

    def trial_state(self, evidence: Samples) -> Array | None:
        return fit_maxlik(evidence.split[0], self._rank).rho
