"""The paired test by which models are compared: the mean gain in log-likelihood, against its standard error."""

from typing import NamedTuple, TypeVar

import numpy as np

from tomolab.analysis._core.base import Array

_CLEARLY = 2.0
"""In standard errors. Of two equally good models, a given one wins by so much about once in 44 tests."""
_Key = TypeVar("_Key")


class Gain(NamedTuple):
    nats: float
    """The mean gain for each shot."""
    error: float
    """The standard error."""

    @classmethod
    def of(cls, differences: Array, counts: Array) -> "Gain":
        """From the two models' difference in log-probability on each row, and each row's number of shots."""
        mean = np.average(differences, weights=counts)
        variance = np.average((differences - mean) ** 2, weights=counts)
        return cls(float(mean), float(np.sqrt(variance / counts.sum())))

    def exceeds(self, errors: float = _CLEARLY) -> bool:
        """Whether the gain is more than so many standard errors."""
        return self.nats > errors * self.error


def best_of(losses: dict[_Key, Array]) -> _Key:
    """From each model's negative log-likelihood of each sample. A later model must clearly beat the best so far."""
    best, *others = losses
    for other in others:
        if Gain.of(losses[best] - losses[other], np.ones(len(losses[best]))).exceeds():
            best = other
    return best
