"""By how much one model predicts some shots better than another."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._base import Array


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
