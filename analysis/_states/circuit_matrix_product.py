"""The matrix product that a circuit makes, found gate by gate."""

from collections.abc import Sequence

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.gates import Circuit, matrices_of

MAX_CIRCUIT_BOND = 64
_NEGLIGIBLE = 1e-7
"""A singular value that is this small beside the largest is rounding error."""


def product_after(start: Sequence[Array], circuit: Circuit, max_bond: int, name: str) -> list[Array]:
    """Apply gates on one or two qubits to a product of vectors. Gives (levels, left, right) for each qubit, up to a factor.

    With two levels the vectors are amplitudes and the gates unitaries. With four they are Pauli coefficients and
    Pauli transfer matrices.
    """
    sites = [vector[:, None, None] for vector in start]
    centre = 0
    for gate, matrix in zip(circuit, matrices_of(circuit), strict=True):
        qubits = gate.qubits
        if len(qubits) == 1:
            sites[qubits[0]] = np.tensordot(matrix, sites[qubits[0]], 1)
            continue
        first, last = sorted(qubits)
        _orthogonalise(sites, centre, first)
        _apply_across(sites, qubits, matrix)
        _orthogonalise(sites, first, last)
        _compress(sites, last, first)
        centre = first
        if max(site.shape[2] for site in sites[first:last]) > max_bond:
            raise InputError(f"{name} is too entangled for a matrix product of bond {max_bond}.")
    return sites


def pure_state(circuit: Circuit, qubits: int, name: str, max_bond: int = MAX_CIRCUIT_BOND) -> list[Array]:
    """The matrix product that a circuit makes of the ground state."""
    return product_after([np.array([1, 0], complex)] * qubits, circuit, max_bond, name)


def truncated(matrices: Sequence[Array], max_bond: int) -> list[Array]:
    """The normalised state with only the largest Schmidt values of each cut."""
    sites = list(matrices)
    _orthogonalise(sites, 0, len(sites) - 1)
    _compress(sites, len(sites) - 1, 0, max_bond)
    sites[0] = sites[0] / np.linalg.norm(sites[0])
    return sites


def vector_of(matrices: Sequence[Array]) -> Array:
    vector = np.ones((1, 1))
    for site in matrices:
        vector = (vector @ site).swapaxes(0, 1).reshape(-1, site.shape[2])
    return np.asarray(vector.ravel() / np.linalg.norm(vector), complex)


def _apply_across(sites: list[Array], qubits: tuple[int, ...], matrix: Array) -> None:
    """The gate is a sum of products of one-qubit operators. The sum's index joins the bonds between its qubits."""
    levels = len(sites[0])
    by_qubit = matrix.reshape((levels,) * 4).transpose(0, 2, 1, 3).reshape(levels**2, -1)
    left_vectors, weights, right_vectors = np.linalg.svd(by_qubit if qubits[0] < qubits[1] else by_qubit.T)
    terms = int(np.count_nonzero(weights > _NEGLIGIBLE * weights[0]))
    on_first = (left_vectors * weights).T[:terms].reshape(terms, levels, levels)
    on_last = right_vectors[:terms].reshape(terms, levels, levels)
    first, last = sorted(qubits)
    sites[first] = np.einsum("kst,tlr->slrk", on_first, sites[first]).reshape(*sites[first].shape[:2], -1)
    for between in range(first + 1, last):
        sites[between] = np.kron(sites[between], np.eye(terms))
    sites[last] = np.einsum("kst,tlr->slkr", on_last, sites[last]).reshape(levels, -1, sites[last].shape[2])


def _orthogonalise(sites: list[Array], start: int, end: int) -> None:
    """Make isometries of the sites from `start` up to `end`, which is left with the norm of one."""
    if end < start:
        _compress(sites, start, end)
    for place in range(start, end):
        levels, left, right = sites[place].shape
        isometry, rest = np.linalg.qr(sites[place].reshape(-1, right))
        sites[place] = isometry.reshape(levels, left, -1)
        sites[place + 1] = rest / np.linalg.norm(rest) @ sites[place + 1]


def _compress(sites: list[Array], start: int, end: int, max_bond: int | None = None) -> None:
    """Make isometries leftwards, dropping the Schmidt values that are negligible or beyond `max_bond`."""
    for place in range(start, end, -1):
        levels, left, right = sites[place].shape
        rest, values, isometry = np.linalg.svd(sites[place].swapaxes(0, 1).reshape(left, -1), False)
        bond = np.count_nonzero(values[:max_bond] > _NEGLIGIBLE * values[0])
        sites[place] = isometry[:bond].reshape(bond, levels, right).swapaxes(0, 1)
        sites[place - 1] = sites[place - 1] @ (rest[:, :bond] * values[:bond] / np.linalg.norm(values))
