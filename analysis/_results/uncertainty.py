"""The interval of any function of a density matrix.

A fit that must be physical is biased, and near a pure state its errors depend strongly on what the state really is. So
an ordinary bootstrap fails there. This one simulates and fits the experiment afresh for up to three states that all
explain the data: the likeliest, the purest, and a more mixed one. Each shows how far a fit's value can lie from the
truth, and the interval covers what any of them allows.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, stdtrit

from tomolab.analysis._core import Array, FitOptions, Interval
from tomolab.analysis._data import AnyEvidence, redrawing
from tomolab.analysis._estimators import MaximumLikelihood, negative_log_likelihood_of

MAX_UNCERTAINTY_QUBITS = 6
_REFITS = {1: 100, 2: 100, 3: 60, 4: 40, 5: 30, 6: 20}
"""For each state and number of qubits. More qubits take longer, and their errors are nearer to Gaussian."""
_MOST_RANK = 4
_RANK_REJECTED = 1e-3
_PLAUSIBLE_NATS = 2.5
"""A state explains the data if its log-likelihood is within this of the best. One free parameter would need 1.92."""
_DIRECTIONS = 8
_TAIL = 0.025


class Uncertainty:
    """The settings must determine the state."""

    def __init__(self, evidence: AnyEvidence, seed: int) -> None:
        self._nll = negative_log_likelihood_of(evidence)
        self.fitted = _fit(evidence)
        self._best_nll, gradient = self._nll(self.fitted)
        size = len(self.fitted)
        mixed = self._edge_towards(np.eye(size) / size)
        # The data allow the most weight in the directions in which the likelihood falls least.
        directions = np.linalg.eigh(gradient)[1].T[:_DIRECTIONS]
        self._plausible = [mixed, *(self._edge_towards(np.outer(each, each.conj())) for each in directions)]
        truths = [self.fitted]
        if (purest := self._purest(evidence)) is not None:
            truths += [purest, mixed]
        # The data take part in the seed, or every data set would share one lucky or unlucky set of draws.
        rng = np.random.default_rng([seed, *np.abs(1e6 * self.fitted[0]).round().astype(int).tolist()])
        self._trials = []
        for truth in truths:
            redraw = redrawing(evidence, truth)
            self._trials.append((truth, [_fit(redraw(rng)) for _ in range(_REFITS[evidence.qubits])]))

    def _edge_towards(self, other: Array) -> Array:
        """The mixture of the fit with another state that only just explains the data."""

        def excess(share: float) -> float:
            return (
                self._nll(self.fitted + share * (other - self.fitted))[0] - self._best_nll - _PLAUSIBLE_NATS
            )

        share = 1.0 if excess(1.0) <= 0 else brentq(excess, 0, 1, rtol=1e-2)
        return np.asarray(self.fitted + share * (other - self.fitted))

    def _purest(self, evidence: AnyEvidence) -> Array | None:
        """The fit of the lowest rank that the data don't reject. Leaving out k dimensions fixes k^2 parameters."""
        size = len(self.fitted)
        for rank in range(1, min(size, _MOST_RANK + 1)):
            rho = _fit(evidence, rank)
            if 2 * (self._nll(rho)[0] - self._best_nll) < chdtri((size - rank) ** 2, _RANK_REJECTED):
                return rho
        return None

    def interval(
        self, function: Callable[[Array], float], lowest: float = -np.inf, highest: float = np.inf
    ) -> Interval:
        """`lowest` and `highest` are the function's own range."""
        found = function(self.fitted)
        seen = [found, *map(function, self._plausible)]
        ends, biases, spreads = list(seen), [], []
        for truth, refits in self._trials:
            true_value, values = function(truth), np.array([function(rho) for rho in refits])
            errors = values - true_value
            biases.append(errors.mean())
            spreads.append(errors.std(ddof=1))
            margin = stdtrit(len(errors) - 1, 1 - _TAIL) * spreads[-1] * np.sqrt(1 + 1 / len(errors))
            extremes = [biases[-1] - margin, biases[-1] + margin, *np.quantile(errors, [_TAIL, 1 - _TAIL])]
            ends += [found - error for error in extremes]
            if min(found, true_value, values.min()) >= 0:
                ends.append(_lowest_norm(found - margin, true_value, values.mean()))
            seen += [true_value, values.min(), values.max()]
        # Taking off the bias must not give a value that no state has.
        value = np.clip(found - np.mean(biases), min(seen), max(seen))
        value, low, high = np.clip([value, min(ends), max(ends)], lowest, highest).tolist()
        return Interval(value=value, low=low, high=high, error=float(max(spreads)), kind="bootstrap")


def _lowest_norm(low: float, true_value: float, mean_value: float) -> float:
    """A function that is never negative may be a norm, as a negativity is, to which noise adds in quadrature.

    Its bias then grows towards 0, where no simulated state need lie. So the bias is also taken off the square of `low`.
    """
    added = max(mean_value**2 - true_value**2, 0.0)
    return float(np.sqrt(max(max(low, 0.0) ** 2 - added, 0.0)))


def _fit(evidence: AnyEvidence, rank: int | None = None) -> Array:
    rho = MaximumLikelihood(FitOptions(rank=rank)).fit(evidence).rho
    assert rho is not None
    return rho
