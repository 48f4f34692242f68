"""Bases drawn from a pure target, for direct fidelity estimation.

The target's projector is a sum of terms, each a product of one-qubit factors. A shot draws a term, and its weight
is the term's coefficient over the probability of drawing it. So weight times factors averages to the fidelity.
"""

from itertools import combinations
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse.csgraph import connected_components

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError, as_vector, reduced_state
from tomolab.analysis._data import digits_of
from tomolab.analysis._model_free.linear_functionals import projector_weights
from tomolab.analysis._states import State

FACTORS = np.array([[1.0, 1], [1, -1], [1, 0], [0, 1]])
"""What each kind of factor makes of a bit: nothing, its sign, and the projectors on 0 and on 1."""
_SIGN, _ZERO, _ONE = 1, 2, 3


class Draws(NamedTuple):
    """For each shot, the fields of `Shots` that have these names."""

    settings: Array
    factors: Array
    weight: Array


class BasisSampler(Protocol):
    variance: float
    """The variance of one shot with perfect readout, about the most for a state near the target."""

    def draw(self, shots: int, rng: np.random.Generator) -> Draws: ...

    def separable_bound(self) -> float:
        """The highest fidelity of a state that is not entangled across all the qubits."""


def _of_strings(letters: Array, weight: Array, rng: np.random.Generator) -> Draws:
    """From 0, 1, 2, 3 for I, X, Y, Z. A qubit that the string leaves out is read in a random basis, for the models."""
    settings = np.where(letters == 0, rng.integers(3, size=letters.shape), letters % 3)
    return Draws(settings.astype(np.uint8), (letters > 0).astype(np.uint8), weight)


class _Stabilizer:
    """Its projector is the mean of its stabilizer group, so a shot measures a random product of the generators."""

    variance = 1.0

    def __init__(self, x: Array, z: Array, negative: Array) -> None:
        """Its generators: (generators, qubits) flags, with both for Y, and their signs."""
        self._x, self._z = x.astype(float), z.astype(float)
        self._powers_of_i = 2 * negative + (self._x * self._z).sum(1)
        self._swaps = np.triu(self._z @ self._x.T, 1)

    def draw(self, shots: int, rng: np.random.Generator) -> Draws:
        chosen = rng.integers(2, size=(shots, len(self._x))).astype(float)
        x, z = (chosen @ self._x % 2).astype(int), (chosen @ self._z % 2).astype(int)
        # A generator is i^power X^x Z^z, and bringing all X to the left passes some Z.
        power = chosen @ self._powers_of_i + 2 * (chosen @ self._swaps * chosen).sum(1) - (x * z).sum(1)
        return _of_strings(np.array([[0, 3], [1, 2]])[x, z], 1 - power % 4, rng)

    def separable_bound(self) -> float:
        """In reduced row echelon form, the generators fall apart exactly as the state does."""
        rows = np.hstack([self._x, self._z]).astype(bool)
        done = 0
        for column in range(rows.shape[1]):
            found = done + np.flatnonzero(rows[done:, column])
            if len(found):
                rows[[done, found[0]]] = rows[[found[0], done]]
                rows[rows[:, column] & (np.arange(len(rows)) != done)] ^= rows[done].copy()
                done += 1
        support = np.logical_or(*np.hsplit(rows, 2)).astype(float)
        return 0.5 if len(rows) > 1 and connected_components(support.T @ support)[0] == 1 else 1.0


class _W:
    """Its projector has a term for where the excitation is, and an XX and a YY for each pair that may share it."""

    def __init__(self, qubits: int) -> None:
        self._qubits = qubits
        self.variance = qubits / 2

    def draw(self, shots: int, rng: np.random.Generator) -> Draws:
        qubits = self._qubits
        first, second = rng.integers(qubits, size=(2, shots))
        settings = np.zeros((shots, qubits), np.uint8)
        factors = np.full((shots, qubits), _ZERO, np.uint8)
        x_or_y = rng.integers(1, 3, shots)
        alone = first == second
        for site in (first, second):
            settings[np.arange(shots), site] = np.where(alone, 0, x_or_y)
            factors[np.arange(shots), site] = np.where(alone, _ONE, _SIGN)
        return Draws(settings, factors, np.where(alone, qubits, qubits / 2))

    def separable_bound(self) -> float:
        return 1 - 1 / self._qubits


class _Dense:
    """Strings are drawn in proportion to their coefficients' sizes, which bounds every weight."""

    def __init__(self, vector: Array, qubits: int) -> None:
        self._vector, self._qubits = vector, qubits
        self._coefficients = projector_weights(vector)
        self._total = float(np.abs(self._coefficients).sum())
        self.variance = self._total**2

    def draw(self, shots: int, rng: np.random.Generator) -> Draws:
        index = rng.choice(len(self._coefficients), shots, p=np.abs(self._coefficients) / self._total)
        weights = self._total * np.sign(self._coefficients[index])
        return _of_strings(digits_of(index, 4, self._qubits), weights, rng)

    def separable_bound(self) -> float:
        """The largest squared Schmidt coefficient across any cut."""
        sizes = range(1, self._qubits // 2 + 1)
        parts = [part for size in sizes for part in combinations(range(self._qubits), size)]
        largest = [float(np.linalg.eigvalsh(reduced_state(self._vector, part))[-1]) for part in parts]
        return max(largest, default=1.0)


def basis_sampler(target: State) -> BasisSampler:
    qubits = target.qubits
    if target.family in ("ghz", "ghz-alt"):
        # The generators are X on all qubits, and ZZ on each pair of neighbours, which ghz-alt has negative.
        is_zz = np.arange(qubits) > 0
        pairs = (np.eye(qubits) + np.eye(qubits, k=-1)) * is_zz[:, None]
        return _Stabilizer(np.outer(~is_zz, np.ones(qubits)), pairs, is_zz & (target.family == "ghz-alt"))
    if target.family == "w" and qubits > 2:
        return _W(qubits)
    if target.qasm is not None:
        from tomolab.analysis._states import stabilizers

        if (generators := stabilizers(target.circuit())) is not None:
            return _Stabilizer(*generators)
    if qubits > MAX_DENSE_QUBITS:
        raise InputError(
            f"Certifying {target.name} may take 2^{qubits} times the shots of a stabilizer state. Beyond "
            f"{MAX_DENSE_QUBITS} qubits, the target must be ghz, ghz-alt, w or a Clifford circuit."
        )
    if (vector := as_vector(target.array())) is None:
        raise InputError(f"Only a pure target can be certified, and {target.name} is mixed.")
    return _Dense(vector, qubits)
