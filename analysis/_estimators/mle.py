"""`mle`: the maximum-likelihood density matrix of qubits, with the readout error inside the measurement.

Shots have a multinomial likelihood, projector counts a Poisson one, and expectation values a Gaussian one.
"""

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
from tomolab.analysis._data import (
    SMALLEST_PROBABILITY,
    AnyEvidence,
    Evidence,
    MeanValues,
    ProjectorMeans,
    ProjectorRates,
    born_map,
)
from tomolab.analysis._estimators.linear.inversion import invert
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._estimators.registry import SHIPPED

GAP_NATS = 1.0
"""A search stops when the log-likelihood of all the data is certain to be this near its maximum."""
SAFETY_STEPS = 20_000
_GAP_OF_MEAN_VALUES = GAP_NATS / 100
_ASSUMED_SIGMA, _LEAST_SIGMA = 1e-3, 1e-4  # for a value without an error, and for one with a tiny error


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
    values, sigmas, known = evidence.table()
    weights = known / np.maximum(np.nan_to_num(sigmas, nan=_ASSUMED_SIGMA), _LEAST_SIGMA) ** 2
    weights[0] = 0

    def objective(rho: Array) -> tuple[float, Array]:
        difference = to_coefficients(rho) - values
        return float(weights @ difference**2) / 2, pauli_sum(weights * difference)

    return objective


def _half_deviance(rates: ProjectorRates) -> Objective:
    def objective(rho: Array) -> tuple[float, Array]:
        value, gradient = rates.half_deviance(to_coefficients(rho))
        return value, pauli_sum(gradient)

    return objective


def negative_log_likelihood_of(evidence: AnyEvidence) -> Objective:
    """Of all the data, in nats and up to a constant."""
    if isinstance(evidence, ProjectorMeans) and evidence.rates is not None:
        return _half_deviance(evidence.rates)
    if isinstance(evidence, MeanValues):
        return _half_chi_square(evidence)
    mean = _mean_nll(evidence)

    def objective(rho: Array) -> tuple[float, Array]:
        value, gradient = mean(rho)
        return evidence.shots * value, evidence.shots * gradient

    return objective


class LikelihoodSearch:
    """What `mle` and `maxlik` share: a `Minimiser` of the mean negative log-likelihood, and its report."""

    def __init__(self, options: FitOptions) -> None:
        self._rank = options.rank
        self._search: Minimiser | None = None

    def work(self, steps: int) -> bool:
        return self._search is None or self._search.run(steps)

    def restore(self, weights: dict[str, Array]) -> None:
        """Nothing is kept: starting again takes a moment."""

    def _report(self, name: str, shots: int | None) -> Estimate:
        search = self._search
        assert search is not None
        samples = shots or 1
        gap = None if self._rank else search.gap * samples  # only at full rank is the gap a bound
        figures = {"log_likelihood": -search.value * samples, "likelihood_gap": gap, "steps": search.steps}
        warnings: tuple[str, ...] = ()
        if gap is not None and gap > GAP_NATS and (search.done or search.steps >= SAFETY_STEPS):
            warnings = (f"{name} stopped up to {gap:.3g} nats short of the maximum likelihood.",)
        return Estimate(shots, search.rho, figures, warnings=warnings)


class MaximumLikelihood(LikelihoodSearch):
    def observe(self, evidence: AnyEvidence) -> None:
        self._search = self._begin(evidence, self._search)
        self._shots = evidence.shots

    def estimate(self) -> Estimate:
        return self._report("mle", self._shots)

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
        require_dense(evidence.qubits, "mle", SHIPPED["mle"].most_qubits)
        start = nearest_state(to_matrix(invert(evidence))) if earlier is None else earlier.rho
        if isinstance(evidence, MeanValues):
            return Minimiser(negative_log_likelihood_of(evidence), start, _GAP_OF_MEAN_VALUES, self._rank)
        return Minimiser(_mean_nll(evidence), start, GAP_NATS / evidence.shots, self._rank)
