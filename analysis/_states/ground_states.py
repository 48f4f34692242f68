"""The 2-local Hamiltonians of one coupling graph: their ground states, and the linear response of those."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from tomolab.analysis._core import TINY, Array
from tomolab.analysis._states.coupling_graph import Graph

_DENSE_SIZE = 128  # up to this size dense solvers are faster than sparse ones
_CG_STEPS = 150
_TOLERANCE = 1e-7
_WEIGHT_OF_A_GUESS = 3  # against the random part of Lanczos's start, whose norm is about 1
_ENERGY_SHIFT = 1e-9  # it keeps H - E0 invertible where the ground state is degenerate


class Hamiltonians:
    """H is the sum of coefficients times the graph's terms."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.size = size = 2**graph.qubits
        # A Pauli string has one entry in each column. X and Y flip the column's bit, and Y and Z give its sign.
        strings = graph.strings
        bits = 1 << np.arange(graph.qubits)[::-1]
        flips, signs = np.isin(strings, (1, 2)) @ bits, np.isin(strings, (2, 3)) @ bits
        phases = 1j ** (strings == 2).sum(-1) / strings.shape[1]
        columns = np.arange(size)
        entries = np.where(np.bitwise_count(columns & signs[..., None]) & 1, -1, 1) * phases[..., None]
        indices = np.arange(graph.terms)[:, None, None], columns ^ flips[..., None], columns
        term, rows, columns = (part.ravel() for part in np.broadcast_arrays(*indices))
        self._stacked = sparse.csr_array((entries.ravel(), (term * size + rows, columns)))
        # `_entries` leads from the coefficients to the entries of H in the cells that can be nonzero.
        self._cells, which = np.unique(rows * size + columns, return_inverse=True)
        self._entries = sparse.csr_array((entries.ravel(), (which, term)))
        self._pattern = self._cells % size, np.searchsorted(self._cells, np.arange(size + 1) * size)

    def applied(self, vectors: Array) -> Array:
        """Each term times a vector or its columns, (terms, size, ...)."""
        return np.asarray((self._stacked @ vectors).reshape(self.graph.terms, *vectors.shape))

    def values(self, vector: Array) -> Array:
        """The expectation value of each term."""
        return np.asarray((self.applied(vector) @ vector.conj()).real)

    def lowest(self, coefficients: Array, count: int = 1, near: Array | None = None) -> Array:
        """The lowest eigenvectors, (size, count). `near` is a guess of the ground state."""
        matrix = self._matrix(coefficients)
        if self.size <= _DENSE_SIZE:
            last = min(count, self.size) - 1
            return np.asarray(linalg.eigh(matrix, subset_by_index=(0, last), check_finite=False)[1])
        # A start that keeps a symmetry would never leave its sector.
        start = np.random.default_rng(0).standard_normal(self.size) / np.sqrt(self.size)
        if near is not None:
            start = start + _WEIGHT_OF_A_GUESS * near
        energies, vectors = eigsh(matrix, count, which="SA", v0=start, tol=_TOLERANCE)
        return np.asarray(np.linalg.qr(vectors[:, np.argsort(energies)])[0])

    def response(self, coefficients: Array, ground: Array) -> Array:
        """d values / d coefficients = -2 Re <0| P (H - E0)^-1 P |0>, with the inverse taken off the ground state."""
        matrix = self._matrix(coefficients)
        sources = self.applied(ground).T
        sources -= np.outer(ground, ground.conj() @ sources)
        energy = np.vdot(ground, matrix @ ground).real - _ENERGY_SHIFT
        if self.size <= _DENSE_SIZE:
            lifted = matrix + np.outer(ground, ground.conj()) - energy * np.eye(self.size)
            answers = np.linalg.solve(lifted, sources)
        else:
            answers = _conjugate_gradients(matrix - energy * sparse.eye_array(self.size), ground, sources)
        return np.asarray(-2 * (sources.conj().T @ answers).real)

    def _matrix(self, coefficients: Array) -> Any:
        entries = self._entries @ coefficients
        if self.size > _DENSE_SIZE:
            return sparse.csr_array((entries, *self._pattern))
        matrix = np.zeros(self.size**2, complex)
        matrix[self._cells] = entries
        return matrix.reshape(self.size, self.size)


def _conjugate_gradients(matrix: Any, null: Array, sources: Array) -> Array:
    """Solves matrix @ answers = sources off the matrix's null vector. SciPy's solver takes one column at a time."""
    answers = np.zeros_like(sources, order="C")
    rest = np.array(sources, order="C")
    direction = rest.copy()
    norms = _column_dots(rest, rest)
    enough = _TOLERANCE * norms.max()
    for _ in range(_CG_STEPS):
        if norms.max() <= enough:
            break
        image = matrix @ direction + np.outer(null, null.conj() @ direction)
        step = norms / _column_dots(direction, image)
        answers += step * direction
        rest -= step * image
        before, norms = norms, _column_dots(rest, rest)
        direction = rest + norms / before * direction
    return answers


def _column_dots(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->j", first.conj(), second).real + TINY)


@lru_cache(maxsize=4)
def hamiltonians(graph: Graph) -> Hamiltonians:
    return Hamiltonians(graph)


def ground_state_examples(graph: Graph, count: int, seed: int | tuple[int, ...]) -> tuple[Array, Array]:
    """Standard normal coefficients, and their ground states' values. Both are (count, terms)."""
    family = hamiltonians(graph)
    coefficients = np.random.default_rng(seed).standard_normal((count, graph.terms))
    return coefficients, np.array([family.values(family.lowest(row)[:, 0]) for row in coefficients])
