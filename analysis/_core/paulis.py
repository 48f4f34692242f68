"""Density matrices as Pauli coefficients, and tensor products applied without ever being built.

Coefficients are Tr(rho P), flat, with P running over I, X, Y, Z for each qubit and qubit 0 slowest.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from itertools import combinations

import numpy as np

from tomolab.analysis._core.base import MAX_DENSE_QUBITS, Array, InputError

LETTERS = "IXYZ"
_QUBITS_IN_A_BLOCK = 4
SIGMA = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# Y is i times a real matrix, so the transform of Re(rho) + Im(rho) is real up to a sign for each string.
_REAL_SIGMA = np.array([[1.0, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]])


def qubits_of(size: int, base: int = 2) -> int:
    """N, from the size base^N of an array."""
    return round(float(np.log(size) / np.log(base)))


def require_dense(qubits: int, what: str, most: int = MAX_DENSE_QUBITS) -> None:
    if qubits > most:
        raise InputError(
            f"{what} is limited to {most} qubits, and there are {qubits}. "
            "Ask for correlations and a fidelity from --model mpo, or fit a subset with --qubits."
        )


def apply_each(matrices: Sequence[Array] | Array, vector: Array) -> Array:
    """(M0 x M1 x ...) @ vector: each matrix acts on its own qubit's index."""
    for matrix in matrices:
        vector = vector.reshape(matrix.shape[1], -1).T @ matrix.T
    return vector.ravel()


def tensor_product(vectors: Sequence[Array] | Array) -> Array:
    """The tensor product of some vectors, flat."""
    return np.asarray(reduce(np.multiply.outer, vectors)).ravel()


def interleave(table: Array, first: int, second: int, qubits: int) -> Array:
    """From axes (first^N, second^N) to a flat array with both indices of each qubit side by side."""
    order = [axis for qubit in range(qubits) for axis in (qubit, qubits + qubit)]
    return table.reshape((first,) * qubits + (second,) * qubits).transpose(order).ravel()


def deinterleave(flat: Array, first: int, second: int, qubits: int) -> Array:
    """The inverse of `interleave`."""
    order = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
    return flat.reshape((first, second) * qubits).transpose(order).reshape(first**qubits, second**qubits)


@lru_cache(maxsize=4)
def _real_transform(qubits: int) -> tuple[Array, Array, Array, list[Array]]:
    """The order that interleaves a matrix's entries, its inverse, each string's sign, and the real factors."""
    order = interleave(np.arange(4**qubits), 2, 2, qubits)
    count_of_y = reduce(np.add.outer, [np.array([0, 0, 1, 0])] * qubits).ravel()
    pairs = [np.kron(_REAL_SIGMA, _REAL_SIGMA)] * (qubits // 2)
    if qubits % 2:
        pairs.append(_REAL_SIGMA)
    return order, np.argsort(order), np.array([1.0, -1, -1, 1])[count_of_y % 4], pairs


def to_coefficients(hermitian: Array) -> Array:
    order, _, signs, pairs = _real_transform(qubits_of(len(hermitian)))
    return np.asarray(apply_each(pairs, (hermitian.real + hermitian.imag).ravel()[order]) * signs)


def pauli_sum(weights: Array) -> Array:
    """The matrix sum of weight times P."""
    qubits = qubits_of(len(weights), 4)
    _, order, signs, pairs = _real_transform(qubits)
    folded = apply_each([pair.T for pair in pairs], weights * signs)[order].reshape(2**qubits, -1) / 2
    matrix = np.empty(folded.shape, complex)
    matrix.real, matrix.imag = folded + folded.T, folded - folded.T
    return matrix


def to_matrix(coefficients: Array) -> Array:
    return pauli_sum(coefficients / np.sqrt(len(coefficients)))


def pauli_index(string: str) -> int:
    """The place of a string such as XIZ among the coefficients."""
    return int("".join(str(LETTERS.index(letter)) for letter in string), 4)


def spelled_out(pauli: str, labels: Sequence[object]) -> str:
    """A string such as X0Z2, which names its qubits by their `labels`, as one with a letter for each qubit."""
    terms = re.findall(r"([IXYZ])(\d+)", pauli)
    if not terms:
        return pauli
    letters, names = {qubit: letter for letter, qubit in terms}, list(map(str, labels))
    if len(letters) < len(terms) or not set(letters) <= set(names):
        listed = ", ".join(names) if len(names) <= MAX_DENSE_QUBITS else f"{names[0]} to {names[-1]}"
        raise InputError(f"The Pauli string {pauli} may name each of the qubits {listed} once, and no other.")
    return "".join(letters.get(name, "I") for name in names)


def pauli_string(index: int, qubits: int) -> str:
    return "".join(LETTERS[index // 4**power % 4] for power in reversed(range(qubits)))


def pair_string(letter: str, first: int, second: int, qubits: int) -> str:
    return "".join(letter if qubit in (first, second) else "I" for qubit in range(qubits))


def correlation_pairs(qubits: int) -> list[tuple[int, int]]:
    """All pairs or, in a long chain, neighbours and each qubit with the first."""
    pairs = combinations(range(qubits), 2)
    return [(a, b) for a, b in pairs if qubits <= MAX_DENSE_QUBITS or a == 0 or b == a + 1]


def apply_to_rows(factors: list[Array], rows: Array) -> Array:
    """Apply to each row its own tensor product; a factor is (rows, out, in)."""
    for factor in factors:
        rows = rows.reshape(len(rows), factor.shape[2], -1).transpose(0, 2, 1) @ factor.transpose(0, 2, 1)
    return rows.reshape(len(rows), -1)


def in_blocks(matrices: Array) -> list[Array]:
    """Join each row's one-qubit matrices, (qubits, rows, out, in), into fewer factors for `apply_to_rows`."""
    blocks = []
    for members in np.array_split(matrices, math.ceil(len(matrices) / _QUBITS_IN_A_BLOCK)):
        block = members[-1]
        for matrix in members[-2::-1]:
            joined = matrix[:, :, None, :, None] * block[:, None, :, None, :]
            block = joined.reshape(len(block), -1, matrix.shape[2] * block.shape[2])
        blocks.append(block)
    return blocks


def correlation_table(qubits: int, value: Callable[[str, int, int], float]) -> dict[str, dict[str, float]]:
    """The correlations that a result lists, as in {"XX": {"0,1": value("X", 0, 1)}, "ZZ": ...}."""
    pairs = correlation_pairs(qubits)
    return {letter * 2: {f"{a},{b}": float(value(letter, a, b)) for a, b in pairs} for letter in "XZ"}


def correlations_of(coefficients: Array) -> dict[str, dict[str, float]]:
    qubits = qubits_of(len(coefficients), 4)
    return correlation_table(
        qubits, lambda letter, a, b: coefficients[pauli_index(pair_string(letter, a, b, qubits))]
    )
