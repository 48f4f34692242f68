"""The Hamiltonians of one graph: their ground states, and how those answer a change of the coefficients."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from tomolab.analysis._core import Array
from tomolab.analysis._states.coupling_graph import Graph

_DENSE_SIZE = 128
_CG_STEPS = 150


class Hamiltonians:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.size = graph, 2**graph.qubits
        strings, size = graph.strings, self.size
        bits, columns = 1 << np.arange(graph.qubits)[::-1], np.arange(size)
        flips, signs = np.isin(strings, (1, 2)) @ bits, (strings >= 2) @ bits
        phases = 1j ** (strings == 2).sum(-1) / strings.shape[1]
        entries = np.where(np.bitwise_count(columns & signs[..., None]) & 1, -1, 1) * phases[..., None]
        rows, term = columns ^ flips[..., None], np.arange(graph.terms)[:, None, None]
        term, rows, columns = (part.ravel() for part in np.broadcast_arrays(term, rows, columns))
        self._stacked = sparse.csr_array((entries.ravel(), (term * size + rows, columns)))
        cells, which = np.unique(rows * size + columns, return_inverse=True)
        self._entries = sparse.csr_array((entries.ravel(), (which, term)))
        self._cells = cells
        self._pattern = cells % size, np.searchsorted(cells, np.arange(size + 1) * size)

    def applied(self, vectors: Array) -> Array:
        """Each term times a vector or its columns, (terms, size, ...)."""
        return np.asarray((self._stacked @ vectors).reshape(self.graph.terms, *vectors.shape))

    def values(self, vector: Array) -> Array:
        return np.asarray((self.applied(vector) @ vector.conj()).real)

    def lowest(self, coefficients: Array, count: int = 1, near: Array | None = None) -> Array:
        """The lowest eigenvectors, (size, count)."""
        matrix = self._matrix(coefficients)
        if self.size <= _DENSE_SIZE:
            last = min(count, self.size) - 1
            return np.asarray(linalg.eigh(matrix, subset_by_index=(0, last), check_finite=False)[1])
        # A start that keeps a symmetry would never leave its sector.
        start = np.random.default_rng(0).standard_normal(self.size) / np.sqrt(self.size)
        energies, vectors = eigsh(
            matrix, count, which="SA", v0=start + (0 if near is None else 3 * near), tol=1e-7
        )
        return np.asarray(np.linalg.qr(vectors[:, np.argsort(energies)])[0])

    def response(self, coefficients: Array, ground: Array) -> Array:
        """d values / d coefficients = -2 Re <0| P (H - E0)^-1 P |0>, with the inverse taken off the ground state."""
        matrix, sources = self._matrix(coefficients), self.applied(ground).T
        sources -= np.outer(ground, ground.conj() @ sources)
        energy = np.vdot(ground, matrix @ ground).real - 1e-9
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
    """All columns at once, which SciPy's solver doesn't do, and off the matrix's null vector."""
    answers, rest = np.zeros_like(sources, order="C"), np.array(sources, order="C")
    direction, norms = rest.copy(), np.einsum("ij,ij->j", rest.conj(), rest).real + 1e-300
    enough = 1e-7 * norms.max()
    for _ in range(_CG_STEPS):
        if norms.max() <= enough:
            break
        image = matrix @ direction + np.outer(null, null.conj() @ direction)
        step = norms / (np.einsum("ij,ij->j", direction.conj(), image).real + 1e-300)
        answers += step * direction
        rest -= step * image
        before, norms = norms, np.einsum("ij,ij->j", rest.conj(), rest).real + 1e-300
        direction = rest + norms / before * direction
    return answers


@lru_cache(maxsize=4)
def hamiltonians(graph: Graph) -> Hamiltonians:
    return Hamiltonians(graph)


def ground_state_examples(graph: Graph, count: int, seed: int | tuple[int, ...]) -> tuple[Array, Array]:
    """Standard normal coefficients, and their ground states' values. Both are (count, terms)."""
    family, coefficients = (
        hamiltonians(graph),
        np.random.default_rng(seed).standard_normal((count, graph.terms)),
    )
    return coefficients, np.array([family.values(family.lowest(row)[:, 0]) for row in coefficients])
