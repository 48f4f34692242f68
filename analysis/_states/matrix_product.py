"""A density matrix as a matrix product operator (MPO) of its Pauli coefficients. Nothing here grows as 2^N."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from tomolab.analysis._core import (
    LETTERS,
    SIGMA,
    TINY,
    Array,
    correlation_table,
    draw_outcomes,
    require_dense,
    slices,
    to_matrix,
)

MAX_PURE_BOND = 16
"""The largest bond dimension of a pure state that is made a `MatrixProduct`, whose own is the square of that."""
_NUMBERS_AT_ONCE = 2**18
_NEGLIGIBLE_SCHMIDT_VALUE = 1e-9  # relative to the largest
_IMPOSSIBLE = 1e-14  # a smaller conditional probability is a rounding error


def fold_to_real(doubled: Any) -> Any:
    """From (..., left, left', right, right') complex to (..., left^2, right^2) real, for arrays or tensors.

    What a ket and its bra pass along the chain is Hermitian, so its real plus its imaginary part holds all of it.
    """
    real = doubled.real + doubled.imag.swapaxes(-4, -3)
    return real.reshape(*real.shape[:-4], real.shape[-3] ** 2, real.shape[-1] ** 2)


def mps_from_vector(vector: Array) -> list[Array]:
    """A state vector as a matrix product state, (2, left, right) for each qubit, by Schmidt decompositions."""
    matrices = []
    rest = vector.reshape(1, -1)
    while rest.shape[1] > 1:
        left, values, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        kept = values > _NEGLIGIBLE_SCHMIDT_VALUE * values[0]
        matrices.append(left[:, kept].reshape(len(rest), 2, -1).swapaxes(0, 1))
        rest = values[kept, None] * right[kept]
    return matrices


def with_ends(sites: Sequence[Array] | Array, left: Array, right: Array) -> list[Array]:
    """Absorbs the boundary vectors into the first and the last site, whose outer bonds become 1."""
    closed = list(sites)
    closed[0] = (left @ closed[0])[:, None]
    closed[-1] = (closed[-1] @ right)[:, :, None]
    return closed


class MatrixProduct:
    """Tr(rho P) is the product of `tensors[qubit][letter]`. Each is (4, left, right), and the ends' bonds are 1."""

    def __init__(self, tensors: Sequence[Array]) -> None:
        """Scales the tensors to a trace of one. `_rights` holds, for each qubit, the trace of those after it."""
        scaled, rights = [], [np.ones(1)]
        for tensor in reversed(tensors):
            traced = tensor[0] @ rights[-1]
            size = np.linalg.norm(traced)
            scaled.append(tensor / size)
            rights.append(traced / size)
        self.tensors, self._rights = scaled[::-1], rights[-2::-1]

    @classmethod
    def pure(cls, matrices: Sequence[Array]) -> "MatrixProduct":
        """From a matrix product state, (2, left, right) for each qubit."""
        doubled = (np.einsum("pts,slr,tmq->plmrq", SIGMA, ket, ket.conj(), optimize=True) for ket in matrices)
        return cls([fold_to_real(site) for site in doubled])

    @classmethod
    def unpack(cls, packed: Array) -> "MatrixProduct":
        tensors = list(packed)
        tensors[0] = tensors[0][:, :1]
        tensors[-1] = tensors[-1][:, :, :1]
        return cls(tensors)

    def pack(self) -> Array:
        """(qubits, 4, bond, bond), padded with zeros."""
        bond = max(max(tensor.shape[1:]) for tensor in self.tensors)
        paddings = [[(0, 0), (0, bond - each.shape[1]), (0, bond - each.shape[2])] for each in self.tensors]
        return np.array(list(map(np.pad, self.tensors, paddings)))

    @property
    def qubits(self) -> int:
        return len(self.tensors)

    def subset(self, qubits: Sequence[int]) -> "MatrixProduct":
        """The state of some qubits, which must be in rising order."""
        tensors, traced = [], np.ones((1, 1))
        for qubit, tensor in enumerate(self.tensors[: qubits[-1] + 1]):
            if qubit in qubits:
                tensors.append(traced @ tensor)
                traced = np.eye(tensor.shape[2])
            else:
                traced = traced @ tensor[0]
        return MatrixProduct([*tensors[:-1], tensors[-1] @ self._rights[qubits[-1]][:, None]])

    def matrix(self, qubits: Sequence[int] | None = None) -> Array:
        """The density matrix of some qubits, in the order given."""
        qubits = range(self.qubits) if qubits is None else qubits
        require_dense(len(qubits), "A density matrix")
        tensors = self.subset(sorted(qubits)).tensors
        left = right = np.ones((1, 1))  # the two halves meet in the middle, which keeps both small
        for tensor in tensors[: len(tensors) // 2]:
            left = np.einsum("al,plr->apr", left, tensor).reshape(-1, tensor.shape[2])
        for tensor in reversed(tensors[len(tensors) // 2 :]):
            right = np.einsum("plr,ra->lpa", tensor, right).reshape(tensor.shape[1], -1)
        coefficients = (left @ right).reshape((4,) * len(qubits))
        return to_matrix(coefficients.transpose(np.argsort(np.argsort(qubits))).ravel())

    def expectation(self, pauli: str) -> float:
        left = np.ones(1)
        for letter, tensor in zip(pauli, self.tensors, strict=True):
            left = left @ tensor[LETTERS.index(letter)]
        return float(left[0])

    def correlations(self) -> dict[str, dict[str, float]]:
        pairs = self.pairs().diagonal(axis1=2, axis2=3)
        return correlation_table(self.qubits, lambda letter, a, b: pairs[a, b, "XYZ".index(letter)])

    def overlap(self, other: "MatrixProduct") -> float:
        """Tr(rho sigma): the fidelity if either is pure, and the purity with itself."""
        left = np.ones((1, 1))
        for mine, theirs in zip(self.tensors, other.tensors, strict=True):
            left = (mine.swapaxes(1, 2) @ left @ theirs).sum(0) / 2
        return float(left[0, 0])

    def purity(self) -> float:
        return self.overlap(self)

    def fidelity(self, matrices: Sequence[Array]) -> float:
        """The fidelity with a pure state, (2, left, right) for each qubit. That state's bond is never squared in a tensor."""
        left, norm = np.ones((1, 1, 1), complex), np.ones((1, 1), complex)
        for tensor, site in zip(self.tensors, matrices, strict=True):
            entries = np.tensordot(SIGMA / 2, tensor, (0, 0))  # bra, ket, left, right
            with_ket = np.tensordot(entries, left @ site[:, None], ((1, 2), (0, 1)))
            left = (site.conj().mT[:, None] @ with_ket).sum(0)
            norm = (site.conj().mT @ norm @ site).sum(0)
            left, norm = left / norm.trace(), norm / norm.trace()
        return float(left.item().real)

    def after(self, channels: Sequence[Array] | Array) -> "MatrixProduct":
        """After each qubit's channel, which is (4, 4) and acts on its Pauli coefficients."""
        sites = zip(channels, self.tensors, strict=True)
        return MatrixProduct([np.tensordot(channel, tensor, 1) for channel, tensor in sites])

    def windows(self, width: int) -> Array:
        """The Pauli coefficients of each run of so many neighbours: (runs, 4^width)."""
        found = []
        for first, left in enumerate(self._lefts()[: self.qubits - width + 1]):
            rows = left[None]
            for tensor in self.tensors[first : first + width]:
                rows = (rows @ tensor).swapaxes(0, 1).reshape(-1, tensor.shape[2])
            found.append(rows @ self._rights[first + width - 1])
        return np.array(found)

    def pairs(self) -> Array:
        """(first, second, 3, 3): the expectation values of X, Y, Z on each pair of qubits with first < second."""
        found = np.zeros((self.qubits, self.qubits, 3, 3))
        opened = np.zeros((0, 1))
        for qubit, (left, tensor) in enumerate(zip(self._lefts(), self.tensors, strict=True)):
            found[:qubit, qubit] = (opened @ (tensor[1:] @ self._rights[qubit]).T).reshape(-1, 3, 3)
            opened = np.vstack([opened @ tensor[0], left @ tensor[1:]])
        return found

    def _lefts(self) -> list[Array]:
        """For each qubit, the trace of those before it."""
        return list(accumulate((tensor[0] for tensor in self.tensors[:-1]), np.matmul, initial=np.ones(1)))

    def log_probabilities(self, effects: Sequence[Array], elements: Array) -> Array:
        """The log-probability of each of the rows, (rows, qubits), that index each qubit's effects, (elements, 4)."""
        logs = np.zeros(len(elements))
        for rows in self._parts(len(elements)):
            left = np.ones((len(logs[rows]), 1))
            for qubit, (tensor, right) in enumerate(zip(self.tensors, self._rights, strict=True)):
                left = _step(left, effects[qubit][elements[rows, qubit]], tensor)
                conditional = left @ right
                possible = conditional > _IMPOSSIBLE
                logs[rows] += np.log(np.where(possible, conditional, TINY))
                left *= (possible / np.maximum(conditional, _IMPOSSIBLE))[:, None]
        return logs

    def sample(self, effects: Sequence[Array], shots: int, rng: np.random.Generator) -> Array:
        """Outcomes, (shots, qubits), of each qubit's POVM, (outcomes, 4)."""
        outcomes = np.empty((shots, self.qubits), np.uint8)
        for rows in self._parts(shots):
            left = np.ones((len(outcomes[rows]), 1))
            for qubit, (tensor, right) in enumerate(zip(self.tensors, self._rights, strict=True)):
                chosen = draw_outcomes(np.maximum(left @ (effects[qubit] @ (tensor @ right)).T, 0), rng)
                outcomes[rows, qubit] = chosen
                left = _step(left, effects[qubit][chosen], tensor)
                left /= (left @ right)[:, None]
        return outcomes

    def _parts(self, rows: int) -> list[slice]:
        widest = max(4 * tensor.shape[1] for tensor in self.tensors)
        return slices(rows, max(256, _NUMBERS_AT_ONCE // widest))


def _step(left: Array, effects: Array, tensor: Array) -> Array:
    """Carries each row's left environment, (rows, bond), past a site that showed its effect, (rows, 4)."""
    weighted = (effects[:, :, None] * left[:, None]).reshape(len(left), -1)
    return np.asarray(weighted @ tensor.reshape(-1, tensor.shape[2]))
