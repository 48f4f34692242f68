"""Figures of merit of state vectors and density matrices. Fidelity is the squared one throughout."""

from collections.abc import Sequence

import numpy as np

from tomolab.analysis._core.base import Array
from tomolab.analysis._core.paulis import qubits_of

_PURITY_TOLERANCE = 1e-9
_ZERO_EIGENVALUE = 1e-14  # smaller ones are rounding errors, which a square root would magnify


def as_matrix(state: Array) -> Array:
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def as_vector(state: Array) -> Array | None:
    """The state's vector, if it is pure."""
    if state.ndim == 1:
        return state
    return np.linalg.eigh(state)[1][:, -1] if purity(state) > 1 - _PURITY_TOLERANCE else None


def fidelity(first: Array, second: Array) -> float:
    """(Tr sqrt(sqrt(rho) sigma sqrt(rho)))^2, for vectors or density matrices."""
    if first.ndim == second.ndim == 1:
        return float(abs(np.vdot(first, second)) ** 2)
    if first.ndim == second.ndim == 2:
        return float(np.linalg.svd(_square_root(first) @ _square_root(second), compute_uv=False).sum() ** 2)
    vector, rho = (first, second) if first.ndim == 1 else (second, first)
    return float(np.vdot(vector, rho @ vector).real)


def _square_root(rho: Array) -> Array:
    values, vectors = np.linalg.eigh(rho)
    return np.asarray((vectors * np.sqrt(np.where(values > _ZERO_EIGENVALUE, values, 0))) @ vectors.conj().T)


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
    """The density matrix of some qubits, in the order given: the partial trace over the others."""
    total = qubits_of(len(state))
    size = 2 ** len(qubits)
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
