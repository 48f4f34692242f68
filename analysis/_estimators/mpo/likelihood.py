"""The gradient of the shots' mean negative log-likelihood by a matrix product's tensors.

A sweep to the right keeps each site's left environment, and a sweep back joins it with the right one.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._data import Evidence, born_map
from tomolab.analysis._estimators.growing.descent import SHARDS

_MOST_TABLE_CELLS = 50_000
_FEWEST_NUMBERS_IN_A_SHARD = 12_000
"""Rows times bond. With fewer, two threads lose more time to the interpreter's lock than they gain."""
_RESCALE_EVERY = 6
"""Sites. A product of this many probabilities stays far within the range of float32."""
_SMALLEST, _SMALLEST_IN_A_TABLE = 1e-25, 1e-9  # floors for a probability


class Shard(Protocol):
    def gradient(self, tensors: Array, left: Array, right: Array) -> Array:
        """The gradient by `tensors`, (qubits, 4, bond, bond), which stand between two vectors and have a trace of one."""


def fits_a_table(evidence: Evidence) -> bool:
    return evidence.tabulated and evidence.tally.povm.size**evidence.qubits <= _MOST_TABLE_CELLS


def batches(evidence: Evidence, rows: int, bond: int, rng: np.random.Generator) -> Iterator[Sequence[Shard]]:
    """Without end: all shots each time if they fit a table, and else about so many rows in a shuffled order."""
    if fits_a_table(evidence):
        table = WholeTable(evidence)
        while True:
            yield [table]
    tally = evidence.tally
    # Times the number of outcomes, so that a product over the qubits stays near one.
    effects = np.array(evidence.effects(), np.float32).transpose(0, 2, 1) * tally.povm.outcomes
    effects = np.ascontiguousarray(effects)
    parts = max(1, round(len(tally.counts) / rows))
    weights = (tally.counts * parts / tally.shots).astype(np.float32)
    while True:
        for chosen in np.array_split(rng.permutation(len(weights)), parts):
            is_large = len(chosen) * bond >= SHARDS * _FEWEST_NUMBERS_IN_A_SHARD
            shards = np.array_split(chosen, SHARDS if is_large else 1)
            yield [SomeRows(effects, tally.elements[shard], weights[shard]) for shard in shards]


class SomeRows:
    """All rows go through a site together, in one matrix multiplication."""

    def __init__(self, effects: Array, elements: Array, weights: Array) -> None:
        """`effects` is (qubits, 4, elements), and `elements` is (rows, qubits)."""
        self._effects, self._weights = effects, weights
        self._elements = np.ascontiguousarray(elements.T, np.intp)

    def gradient(self, tensors: Array, left: Array, right: Array) -> Array:
        qubits, _, bond, _ = tensors.shape
        rows = len(self._weights)
        rightwards = np.ascontiguousarray(tensors.transpose(0, 3, 1, 2)).reshape(qubits, bond, -1)
        leftwards = np.ascontiguousarray(tensors.transpose(0, 2, 1, 3)).reshape(qubits, bond, -1)
        effects = np.empty((qubits, 4, 1, rows), self._effects.dtype)
        lefts = np.empty((qubits + 1, bond, rows), tensors.dtype)
        lefts[0] = left[:, None]
        by_letter = np.empty((4, bond, rows), tensors.dtype)
        stacked = by_letter.reshape(-1, rows)
        scales = {}
        for site in range(qubits):
            self._effects[site].take(self._elements[site], 1, effects[site, :, 0], "clip")
            np.multiply(effects[site], lefts[site], out=by_letter)
            np.dot(rightwards[site], stacked, out=lefts[site + 1])
            if site % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                scales[site] = 1 / np.maximum(right @ lefts[site + 1], _SMALLEST)
                lefts[site + 1] *= scales[site]
        probabilities = np.maximum(right @ lefts[-1], _SMALLEST)

        gradient = np.empty((qubits, 4 * bond, bond), tensors.dtype)
        rights = np.outer(right, -self._weights / probabilities).astype(tensors.dtype)
        for site in reversed(range(qubits)):
            if site in scales:
                rights *= scales[site]
            np.multiply(effects[site], rights, out=by_letter)
            np.dot(stacked, lefts[site].T, out=gradient[site])
            np.dot(leftwards[site], stacked, out=rights)
        return gradient.reshape(tensors.shape).swapaxes(2, 3)


class WholeTable:
    """For a few qubits: all 4^N Pauli coefficients, and from them the probability of every outcome."""

    def __init__(self, evidence: Evidence) -> None:
        self._rule = born_map(evidence)
        self._frequencies = evidence.tally.dense() / evidence.shots

    def gradient(self, tensors: Array, left: Array, right: Array) -> Array:
        bond = len(left)
        matrices = tensors.swapaxes(1, 2).reshape(len(tensors), bond, -1)
        lefts = [left[None]]
        for matrix in matrices:
            lefts.append((lefts[-1] @ matrix).reshape(-1, bond))
        probabilities = np.maximum(self._rule.forward(lefts.pop() @ right), _SMALLEST_IN_A_TABLE)
        slope = self._rule.adjoint(-self._frequencies / probabilities).astype(tensors.dtype)

        gradient = np.empty_like(matrices)
        rights = np.outer(slope, right)
        for site in reversed(range(len(tensors))):
            rights = rights.reshape(-1, 4 * bond)
            gradient[site] = lefts[site].T @ rights
            rights = rights @ matrices[site].T
        return gradient.reshape(-1, bond, 4, bond).swapaxes(1, 2)
