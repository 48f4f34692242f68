"""Multinomial maximum likelihood on the ungrouped outcomes, with readout error inside the measurement."""

from typing import Any

import numpy as np

from tomolab.analysis._core import (
    Array,
    FitOptions,
    Minimiser,
    Objective,
    nearest_state,
    pauli_sum,
    require_dense,
    to_coefficients,
    to_matrix,
)
from tomolab.analysis._data import SMALLEST_PROBABILITY, AnyEvidence, Evidence, MeanValues, born_map
from tomolab.analysis._estimators.linear.inversion import invert
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._estimators.registry import MOST_QUBITS

GAP_NATS = 1.0
SAFETY_STEPS = 20_000


def _mean_nll(evidence: Evidence) -> Objective:
    rule = born_map(evidence)
    frequencies = np.zeros(len(rule.forward(np.zeros(4**evidence.qubits))))
    frequencies[rule.cells] = evidence.tally.counts / evidence.shots
    scratch = np.empty_like(frequencies)

    def objective(rho: Array) -> tuple[float, Array]:
        probabilities = rule.forward(to_coefficients(rho))
        np.maximum(probabilities, SMALLEST_PROBABILITY, out=probabilities)
        value = -float(frequencies @ np.log(probabilities, out=scratch))
        return value, pauli_sum(-rule.adjoint(np.divide(frequencies, probabilities, out=scratch)))

    return objective


def _half_chi_square(evidence: MeanValues) -> Objective:
    """Gaussian errors. Values without errors all count as known to a thousandth."""
    values, sigmas, known = evidence.table()
    weights = known / np.maximum(np.nan_to_num(sigmas, nan=1e-3), 1e-4) ** 2
    weights[0] = 0

    def objective(rho: Array) -> tuple[float, Array]:
        difference = to_coefficients(rho) - values
        return float(weights @ difference**2) / 2, pauli_sum(weights * difference)

    return objective


def search_report(
    name: str, search: Minimiser, samples: int, rank: int | None
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The figures and warnings of a search for the least mean surprise. Only at full rank is the gap a bound."""
    gap = None if rank else search.gap * samples
    figures = {"log_likelihood": -search.value * samples, "likelihood_gap": gap, "steps": search.steps}
    stuck = gap is not None and gap > GAP_NATS and (search.done or search.steps >= SAFETY_STEPS)
    return figures, (
        f"{name} stopped up to {gap:.3g} nats short of the maximum likelihood.",
    ) if stuck else ()


class MaximumLikelihood:
    """Stops when the log-likelihood is certain to be within one nat of its maximum."""

    def __init__(self, options: FitOptions) -> None:
        self._rank = options.rank
        self._search: Minimiser | None = None
        self._shots: int | None = None

    def observe(self, evidence: AnyEvidence) -> None:
        self._search, self._shots = self._begin(evidence, self._search), evidence.shots

    def work(self, steps: int) -> bool:
        return self._search is None or self._search.run(steps)

    def estimate(self) -> Estimate:
        search = self._search
        assert search is not None
        figures, warnings = search_report("mle", search, self._shots or 1, self._rank)
        return Estimate(self._shots, search.rho, figures, warnings=warnings)

    def restore(self, weights: dict[str, Array]) -> None:
        """Nothing is kept: starting again takes a moment."""

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._search = None
        self.observe(evidence)
        self.work(SAFETY_STEPS)
        return self.estimate()

    def trial_state(self, evidence: Evidence) -> Array | None:
        search = self._begin(evidence.with_tally(evidence.split[0]), None)
        search.run(SAFETY_STEPS)
        return search.rho

    def _begin(self, evidence: AnyEvidence, earlier: Minimiser | None) -> Minimiser:
        require_dense(evidence.qubits, "mle", MOST_QUBITS["mle"])
        start = nearest_state(to_matrix(invert(evidence))) if earlier is None else earlier.rho
        if isinstance(evidence, MeanValues):
            return Minimiser(_half_chi_square(evidence), start, GAP_NATS / 100, self._rank)
        return Minimiser(_mean_nll(evidence), start, GAP_NATS / evidence.shots, self._rank)
