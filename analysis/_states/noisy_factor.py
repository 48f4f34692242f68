"""A density matrix of low rank, V V+, after depolarizing noise. It holds 2^N numbers for each column, and never 4^N."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from tomolab.analysis._core import (
    LETTERS,
    SIGMA,
    TINY,
    Array,
    apply_to_rows,
    correlation_pairs,
    correlation_table,
    draw_outcomes,
    in_blocks,
    pauli_index,
    require_dense,
    slices,
    tensor_product,
    to_coefficients,
    to_matrix,
)

_AMPLITUDES_AT_ONCE = 2**20
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class NoisyFactor:
    """V V+, depolarized on each qubit and then mixed with the identity."""

    factor: Array
    """V: (2^qubits, rank), with a norm of one."""
    survival: Array
    """(qubits,): what is left of each qubit's X, Y and Z."""
    white_noise: float = 0.0
    """The share of the fully mixed state."""

    @classmethod
    def pure(cls, vector: Array) -> "NoisyFactor":
        return cls(vector[:, None], np.ones(len(vector).bit_length() - 1))

    @property
    def qubits(self) -> int:
        return len(self.survival)

    def subset(self, qubits: Sequence[int]) -> "NoisyFactor":
        """Some qubits, in the order given. The others join the rank."""
        by_qubit = self.factor.reshape(*[2] * self.qubits, -1)
        factor = np.moveaxis(by_qubit, list(qubits), range(len(qubits))).reshape(2 ** len(qubits), -1)
        return NoisyFactor(factor, self.survival[list(qubits)], self.white_noise)

    def matrix(self, qubits: Sequence[int] | None = None) -> Array:
        """The density matrix of some qubits, in the order given."""
        part = self if qubits is None else self.subset(qubits)
        require_dense(part.qubits, "A density matrix")
        coefficients = to_coefficients(part.factor @ part.factor.conj().T) * tensor_product(part._shares)
        coefficients[1:] *= 1 - self.white_noise
        return to_matrix(coefficients)

    def expectation(self, pauli: str) -> float:
        letters = [np.eye(4)[[LETTERS.index(letter)]] for letter in pauli]
        return float(self._means(letters, np.zeros((1, self.qubits), int))[0])

    def overlap(self, other: "NoisyFactor") -> float:
        """Tr(rho sigma). Depolarizing either leaves a qubit alone or replaces it, so this is a sum over subsets."""
        survival = self.survival * other.survival
        total = 0.0
        for kept in product((True, False), repeat=self.qubits):
            weight = np.where(kept, survival, (1 - survival) / 2).prod()
            if weight > _NEGLIGIBLE / 2**self.qubits:
                mine, theirs = (state.subset(np.flatnonzero(kept).tolist()).factor for state in (self, other))
                total += weight * _overlap_of_factors(mine, theirs)
        not_white = (1 - self.white_noise) * (1 - other.white_noise)
        return float(not_white * total + (1 - not_white) / 2**self.qubits)

    def purity(self) -> float:
        return self.overlap(self)

    def correlations(self) -> dict[str, dict[str, float]]:
        pairs = {pair: to_coefficients(self.matrix(pair)) for pair in correlation_pairs(self.qubits)}
        return correlation_table(self.qubits, lambda letter, a, b: pairs[a, b][pauli_index(letter * 2)])

    def log_probabilities(self, effects: Sequence[Array], elements: Array) -> Array:
        """The log-probability of each of the rows, (rows, qubits), that index each qubit's effects, (elements, 4)."""
        means = [self._means(effects, elements[rows]) for rows in self._parts(len(elements))]
        return np.asarray(np.log(np.maximum(np.concatenate(means), TINY)))

    def sample(self, effects: Sequence[Array], shots: int, rng: np.random.Generator) -> Array:
        """Outcomes, (shots, qubits), of each qubit's POVM, (outcomes, 4).

        Each effect is split into its two eigenvectors, so that a shot's state stays a vector.
        """
        size, rank = self.factor.shape
        outcomes = np.empty((shots, self.qubits), np.uint8)
        for rows in self._parts(shots):
            count = len(outcomes[rows])
            vectors = self.factor.T[rng.choice(rank, count, p=np.linalg.norm(self.factor, axis=0) ** 2)]
            white = rng.random(count) < self.white_noise
            vectors[white] = np.arange(size) == rng.integers(size, size=(white.sum(), 1))
            for qubit, shares in enumerate(self._shares):
                values, kets = np.linalg.eigh(np.tensordot(effects[qubit] * shares, SIGMA, 1))
                bras = (np.sqrt(values.clip(0))[..., None] * kets.conj().mT).reshape(-1, 2)
                vectors = vectors.reshape(count, 2, -1)
                qubit_states = vectors @ vectors.conj().mT
                chosen = draw_outcomes(np.einsum("ks,nst,kt->nk", bras, qubit_states, bras.conj()).real, rng)
                outcomes[rows, qubit] = chosen // 2
                vectors = bras[chosen, None] @ vectors
        return outcomes

    @property
    def _shares(self) -> Array:
        """(qubits, 4): what is left of I, X, Y and Z."""
        return np.asarray(self.survival[:, None] ** [0, 1, 1, 1])

    def _means(self, operators: Sequence[Array], elements: Array) -> Array:
        """The expectation values of products of one-qubit operators, given by their weights of I, X, Y and Z."""
        chosen = np.stack([table[column] for table, column in zip(operators, elements.T, strict=True)])
        matrices = np.tensordot(chosen * self._shares[:, None], SIGMA, 1)
        moved = apply_to_rows(in_blocks(matrices), self.factor.reshape(1, -1))
        not_white = (moved @ self.factor.conj().T.ravel()).real
        return np.asarray((1 - self.white_noise) * not_white + self.white_noise * chosen[..., 0].prod(0))

    def _parts(self, rows: int) -> list[slice]:
        return slices(rows, max(1, _AMPLITUDES_AT_ONCE // self.factor.size))


def _overlap_of_factors(first: Array, second: Array) -> float:
    """Tr(V V+ W W+), in the cheaper of its two orders."""
    if len(first) ** 2 < first.shape[1] * second.shape[1]:
        return float(np.vdot(first @ first.conj().T, second @ second.conj().T).real)
    return float(np.linalg.norm(first.conj().T @ second) ** 2)
