"""A pure target of any width, and how a learned matrix product compares with it."""

from functools import cached_property
from typing import Any

import numpy as np

from tomolab.analysis._core import Array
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

    def fields(self, state: MatrixProduct) -> dict[str, Any]:
        fidelity = max(0.0, state.fidelity(self.matrices))
        fields = {
            "fidelity": fidelity,
            "root_fidelity": fidelity**0.5,
            "fidelity_interval": None,  # it comes with the final fit
            "error_by_qubit": error_by_qubit(state, self.chain),
        }
        return fields | ({"coherence": fidelity - state.fidelity(self.opposite)} if self._is_ghz else {})
