"""Where a state has a coherence that no pair of qubits shows, as a GHZ state has."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._base import Array
from tomolab.analysis._chain import Chain
from tomolab.analysis._paulis import SIGMA

_LEAST_HIDDEN_SHARE = 0.3


class Pointer(NamedTuple):
    """A qubit whose correlations all lie along one axis. A turn about that changes only the far-reaching coherence."""

    qubit: int
    axis: Array
    mixedness: float
    """One minus the square of the qubit's mean along the axis: the share of the fidelity that a half turn takes."""
    hidden_share: float
    """The same, less what the correlations across the axis reveal. It is 1 for GHZ and about 0 for most states."""

    @classmethod
    def of(cls, chain: Chain) -> "Pointer":
        """The qubit that comes nearest to this."""
        pairs, bloch = chain.pairs(), chain.windows(1)[:, 1:]
        both_ways = pairs + pairs.transpose(1, 0, 3, 2)
        strengths, axes = np.linalg.eigh(
            np.einsum("qoac,qobc->qab", both_ways, both_ways) + bloch[:, :, None] * bloch[:, None]
        )
        mixedness = 1 - (bloch * axes[:, :, -1]).sum(1) ** 2
        hidden = mixedness - strengths[:, :-1].sum(1)
        qubit = int(np.argmax(hidden))
        return cls(qubit, axes[qubit, :, -1], float(mixedness[qubit]), float(hidden[qubit]))

    @property
    def hides_a_coherence(self) -> bool:
        return self.hidden_share > _LEAST_HIDDEN_SHARE

    def turn(self, angle_rad: float) -> Array:
        """The unitary."""
        generator = np.tensordot(self.axis, SIGMA[1:], 1)
        return np.asarray(np.cos(angle_rad / 2) * np.eye(2) - 1j * np.sin(angle_rad / 2) * generator)
