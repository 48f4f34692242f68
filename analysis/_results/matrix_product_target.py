"""A pure target of any width, and how a learned matrix product compares with it."""

from functools import cached_property

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._results.base import EstimateSummary
from tomolab.analysis._results.error_map import error_by_qubit
from tomolab.analysis._states import MAX_PURE_BOND, MatrixProduct, Pointer, truncated


class MatrixProductTarget:
    def __init__(self, matrices: list[Array], is_ghz: bool = False) -> None:
        """`matrices` are (2, left, right) for each qubit."""
        self.matrices, self._is_ghz = matrices, is_ghz

    @cached_property
    def chain(self) -> MatrixProduct:
        """It is exact unless the target is far more entangled than a model can be."""
        return MatrixProduct.pure(truncated(self.matrices, MAX_PURE_BOND))

    @cached_property
    def pointer(self) -> Pointer:
        return Pointer.of(self.chain)

    @cached_property
    def opposite(self) -> list[Array]:
        """The target with the sign of its far-reaching coherence reversed."""
        matrices, qubit = list(self.matrices), self.pointer.qubit
        matrices[qubit] = np.tensordot(self.pointer.rotation(np.pi), matrices[qubit], 1)
        return matrices

    def compare(self, state: MatrixProduct, summary: EstimateSummary) -> EstimateSummary:
        """The state's summary, with its fidelity and its errors added. The interval comes with the final fit."""
        fidelity = max(0.0, state.fidelity(self.matrices))
        if self._is_ghz:
            summary = summary.updated(coherence=fidelity - state.fidelity(self.opposite))
        errors = error_by_qubit(state, self.chain)
        return summary.updated(
            fidelity=fidelity, root_fidelity=fidelity**0.5, fidelity_interval=None, error_by_qubit=errors
        )
