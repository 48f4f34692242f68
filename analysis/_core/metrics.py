"""Figures of merit. Fidelity is the squared one throughout."""

from collections.abc import Sequence

import numpy as np

from tomolab.analysis._core.base import Array
from tomolab.analysis._core.paulis import qubits_of


def as_matrix(state: Array) -> Array:
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def as_vector(state: Array) -> Array | None:
    """The state's vector, if it is pure."""
    if state.ndim == 1:
        return state
    return np.linalg.eigh(state)[1][:, -1] if purity(state) > 1 - 1e-9 else None


def fidelity(first: Array, second: Array) -> float:
    """(Tr sqrt(sqrt(rho) sigma sqrt(rho)))^2, for vectors or density matrices."""
    if first.ndim == 1:
        first, second = second, first
    if second.ndim == 1:
        return float(
            abs(np.vdot(second, first)) ** 2 if first.ndim == 1 else np.vdot(second, first @ second).real
        )
    return float(np.linalg.svd(_root(first) @ _root(second), compute_uv=False).sum() ** 2)


def _root(rho: Array) -> Array:
    values, vectors = np.linalg.eigh(rho)
    return np.asarray((vectors * np.sqrt(np.where(values > 1e-14, values, 0))) @ vectors.conj().T)


def purity(rho: Array) -> float:
    return float(np.vdot(rho, rho).real)


def f1(first: Array, second: Array) -> float:
    """Tr(rho sigma) / sqrt(Tr rho^2 Tr sigma^2), which NMR uses. For pure states it is the fidelity."""
    first, second = as_matrix(first), as_matrix(second)
    return float(np.vdot(first, second).real / np.sqrt(purity(first) * purity(second)))


def classical_fidelity(first: Array, second: Array) -> float:
    """The sum over outcomes of sqrt(P Q)."""
    return float(np.sqrt(np.maximum(first, 0) * np.maximum(second, 0)).sum())


def reduced_state(state: Array, qubits: Sequence[int]) -> Array:
    """The density matrix of some qubits, in the order given."""
    total, size = qubits_of(len(state)), 2 ** len(qubits)
    order = [*qubits, *(qubit for qubit in range(total) if qubit not in qubits)]
    if state.ndim == 1:
        rows = state.reshape((2,) * total).transpose(order).reshape(size, -1)
        return np.asarray(rows @ rows.conj().T)
    moved = state.reshape((2,) * 2 * total).transpose(order + [total + qubit for qubit in order])
    return np.asarray(np.trace(moved.reshape(size, len(state) // size, size, -1), axis1=1, axis2=3))


def nearest_state(hermitian: Array) -> Array:
    """The density matrix nearest in Frobenius norm: the eigenvalues are projected onto the simplex."""
    values, vectors = np.linalg.eigh(hermitian)
    falling = values[::-1]
    shifts = (np.cumsum(falling) - 1) / np.arange(1, len(values) + 1)
    values = np.maximum(values - shifts[np.flatnonzero(falling > shifts)[-1]], 0)
    return np.asarray((vectors * values) @ vectors.conj().T)
