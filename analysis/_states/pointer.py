"""Finds a coherence that neither a pair of qubits nor a few neighbours show, as a GHZ state has.

Such a state has a qubit whose local correlations all lie along one axis, its pointer basis. A rotation about that
axis changes only the phase of the far-reaching coherence, which few shots see and a fit may therefore miss.
"""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import SIGMA, Array
from tomolab.analysis._states.matrix_product import MatrixProduct

_LEAST_HIDDEN_SHARE = 0.3
_WINDOW = 4  # how many neighbours count as local


class Pointer(NamedTuple):
    qubit: int
    axis: Array
    mixedness: float
    """One minus the square of the qubit's mean along the axis: the share of the fidelity that a rotation by pi takes."""
    hidden_share: float
    """The same, less what the correlations across the axis reveal. It is 1 for GHZ and about 0 for most states."""

    @classmethod
    def of(cls, chain: MatrixProduct) -> "Pointer":
        """The qubit with the largest hidden share, and the principal axis of its correlations."""
        pairs, bloch = chain.pairs(), chain.windows(1)[:, 1:]
        both_ways = pairs + pairs.transpose(1, 0, 3, 2)
        second_moments = np.einsum("qoac,qobc->qab", both_ways, both_ways)
        width = max(1, min(_WINDOW, chain.qubits - 1))
        for first, window in enumerate(chain.windows(width)):
            for place in range(width):
                by_letter = np.moveaxis(window.reshape((4,) * width), place, 0)[1:].reshape(3, -1)
                second_moments[first + place] += by_letter @ by_letter.T
        strengths, axes = np.linalg.eigh(second_moments)
        mixedness = 1 - (bloch * axes[:, :, -1]).sum(1) ** 2
        hidden = mixedness - strengths[:, :-1].sum(1)
        qubit = int(np.argmax(hidden))
        return cls(qubit, axes[qubit, :, -1], float(mixedness[qubit]), float(hidden[qubit]))

    @property
    def hides_a_coherence(self) -> bool:
        return self.hidden_share > _LEAST_HIDDEN_SHARE

    def rotation(self, angle_rad: float) -> Array:
        """The unitary of a rotation about the axis."""
        generator = np.tensordot(self.axis, SIGMA[1:], 1)
        return np.asarray(np.cos(angle_rad / 2) * np.eye(2) - 1j * np.sin(angle_rad / 2) * generator)
