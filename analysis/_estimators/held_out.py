"""Scores a generative model on held-out shots, against the baseline of independent qubits.

Here and in the estimators, `nll` is the mean negative log-likelihood of a shot, in nats.
"""

import numpy as np

from tomolab.analysis._core import TINY, Array, Gain, InputError, PovmName, classical_fidelity, tensor_product
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._estimators.sequences import Sequences, sequences_of

_FEWEST_SHOTS = 20


def has_enough_shots(evidence: Evidence) -> bool:
    return evidence.shots >= _FEWEST_SHOTS and all(part.shots for part in evidence.split)


def require_shots(evidence: AnyEvidence, model: str) -> Evidence:
    if not isinstance(evidence, Evidence):
        raise InputError(
            f"{model} learns from shots, and these are expectation values. Use --model linear or mle."
        )
    if not has_enough_shots(evidence):
        raise InputError(
            f"{model} needs at least {_FEWEST_SHOTS} shots, to hold some out; there are {evidence.shots}."
        )
    return evidence


class Grouped:
    """The shots grouped into one POVM's outcomes. Raises InputError if their bases don't make that POVM."""

    def __init__(self, evidence: Evidence, povm: PovmName) -> None:
        self._evidence = evidence
        self.training, self.held_out, self.all = (
            sequences_of(part, evidence.tally, povm) for part in (*evidence.split, evidence.tally)
        )
        self.povm = self.all.povm
        self._marginals = self.training.marginals()
        self._independent = self._as_independent(self.held_out)

    @property
    def baseline_nll(self) -> float:
        """Of the held-out shots, if the qubits were independent."""
        return -float(self.held_out.weights @ self._independent)

    def estimated_nll(self, some: Sequences, scores: Array) -> float:
        """From a model's scores of some of the held-out rows. Their luck cancels against that of independent qubits."""
        return self.baseline_nll - float(some.weights @ (scores - self._as_independent(some)))

    def _as_independent(self, rows: Sequences) -> Array:
        return np.asarray(np.log(self._marginals[np.arange(self._evidence.qubits), rows.outcomes]).sum(1))

    def gain(self, scores: Array, others: Array) -> Gain:
        """By how much some log-probabilities of the held-out rows beat others."""
        return Gain.of(scores - others, self.held_out.weights * self._evidence.split[1].shots)

    def figures(self, nll: float) -> dict[str, str | float]:
        return {
            "povm": self.povm.name,
            "held_out_nll": nll,
            "baseline_nll": self.baseline_nll,
            "perplexity": float(np.exp(nll / self._evidence.qubits)),
        }

    def against_histogram(self, distribution: Array) -> dict[str, float]:
        """With fewer shots than outcomes, the histogram is mostly noise and says nothing."""
        if self._evidence.shots < len(distribution):
            return {}
        histogram = self.all.histogram()
        seen = histogram > 0
        log_ratios = np.log(histogram[seen] / np.maximum(distribution[seen], TINY))
        return {
            "classical_fidelity": classical_fidelity(distribution, histogram),
            "baseline_classical_fidelity": classical_fidelity(tensor_product(self._marginals), histogram),
            "kl_divergence": float(histogram[seen] @ log_ratios),
        }

    def warnings(self, model: str, scores: Array) -> tuple[str, ...]:
        loss = self.gain(self._independent, scores)
        if not loss.exceeds():
            return ()
        return (
            f"{model} predicts held-out shots worse than independent qubits do, by {loss.nats:.2g} nats a shot. Don't rely on it.",
        )
