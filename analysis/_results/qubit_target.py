"""The target of an analysis of qubits, in each form that an estimate may be compared with."""

import contextlib
from functools import cached_property

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError, as_vector, reduced_state
from tomolab.analysis._results.matrix_product_target import MatrixProductTarget
from tomolab.analysis._states import (
    MAX_PURE_BOND,
    MAX_RING_QUBITS,
    MAX_VECTOR_QUBITS,
    MatrixProduct,
    State,
    ket_text,
    mps_from_vector,
)


class QubitTarget:
    """A target as wide as the records is traced down to the subset; one as wide as the subset is used as it is."""

    def __init__(self, state: State, width: int, subset: tuple[int, ...] | None) -> None:
        self._state, self._own_qubits = state, state.qubits
        self._qubits = len(subset) if subset else width
        if self._own_qubits not in (self._qubits, width):
            raise InputError(
                f"The target {state.name} has {self._own_qubits} qubits, but the data have {self._qubits}."
            )
        is_whole = self._own_qubits != width or subset == tuple(range(width))
        self._subset = None if is_whole else subset
        self.problem: str | None = None
        """Why `chain` is None for a target that is pure."""

    @cached_property
    def array(self) -> Array | None:
        """Where a density matrix could be built."""
        if self._qubits > MAX_DENSE_QUBITS:
            return None
        if self._subset is None:
            return self._state.array()
        with contextlib.suppress(
            InputError
        ):  # too entangled for a matrix product, but perhaps not for a vector
            matrices = self._state.matrices() if self._own_qubits > MAX_DENSE_QUBITS else None
            if matrices and max(site.shape[2] for site in matrices) <= MAX_PURE_BOND:
                return MatrixProduct.pure(matrices).matrix(self._subset)
        return (
            reduced_state(self._state.array(), self._subset)
            if self._own_qubits <= MAX_VECTOR_QUBITS
            else None
        )

    @cached_property
    def ket(self) -> str | None:
        vector = None if self.array is None else as_vector(self.array)
        return None if vector is None else ket_text(vector)

    @cached_property
    def array_or_vector(self) -> Array | None:
        """Also for an estimate that is a vector or a few, and too wide for a density matrix."""
        if self._qubits <= MAX_DENSE_QUBITS:
            return self.array
        return self._state.array() if self._subset is None and self._qubits <= MAX_RING_QUBITS else None

    @cached_property
    def chain(self) -> MatrixProductTarget | None:
        """If it is pure."""
        is_ghz = self._state.family in ("ghz", "ghz-alt") and self._subset is None
        if self.array is not None:
            vector = as_vector(self.array)
            return None if vector is None else MatrixProductTarget(mps_from_vector(vector), is_ghz)
        if self._subset is not None:
            self.problem = f"--qubits can cut or reorder a target for up to {MAX_DENSE_QUBITS} qubits. Give the subset a target of its own, or reorder the data."
            return None
        try:
            matrices = self._state.matrices()
        except InputError as error:
            self.problem = str(error)
            return None
        if matrices is None:
            self.problem = f"{self._state.name} is too entangled for a matrix product."
            return None
        return MatrixProductTarget(matrices, is_ghz)
