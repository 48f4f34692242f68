"""By how much one model predicts some shots better than another."""

from typing import NamedTuple, TypeVar

import numpy as np

from tomolab.analysis._core.base import Array

_Key = TypeVar("_Key")


class Gain(NamedTuple):
    nats: float
    """For each shot."""
    error: float
    """The standard error."""

    @classmethod
    def of(cls, differences: Array, counts: Array) -> "Gain":
        """From the difference of their log-probabilities for each row, and the shots that the row stands for."""
        mean = np.average(differences, weights=counts)
        variance = np.average((differences - mean) ** 2, weights=counts)
        return cls(float(mean), float(np.sqrt(variance / counts.sum())))

    def exceeds(self, errors: float, margin_nats: float = 0.0) -> bool:
        return self.nats > margin_nats + errors * self.error


def best_of(scores: dict[_Key, Array]) -> _Key:
    """From each model's surprise at each held-out sample. An earlier one stays unless it is clearly beaten."""
    best, *others = scores
    for other in others:
        gains = scores[best] - scores[other]
        best = other if gains.mean() > 2 * gains.std() / len(gains) ** 0.5 else best
    return best
