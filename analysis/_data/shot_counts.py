"""A tally: shots reduced to their distinct rows and counts, which is all that an estimator needs."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tomolab.analysis._core import Array, Povm, Shots
from tomolab.analysis._data.random_settings import look_random

_TABLE_CELLS_PER_ROW = 16  # up to here, marking rows in a table of all possible ones is faster than sorting
_FEWEST_ROWS_TO_MERGE = 200_000


def flat_index(digits: Array, base: int) -> Array:
    """Each row of digits as one number, with the first column slowest. `digits_of` is the inverse."""
    index = np.zeros(len(digits), np.int64)
    for column in digits.T:
        index *= base
        index += column
    return index


def digits_of(index: Array, base: int, width: int) -> Array:
    digits = np.empty((len(index), width), np.min_scalar_type(base - 1))
    for column in reversed(range(width)):
        index, digits[:, column] = np.divmod(index, base)
    return digits


def distinct_rows(digits: Array, base: int) -> tuple[Array, Array]:
    """The distinct rows in sorted order, and which of them each row is."""
    width = digits.shape[1]
    if base**width >= 2**63:  # too wide for one integer, so rows are compared as big-endian bytes
        rows = np.ascontiguousarray(digits, digits.dtype.newbyteorder(">"))
        _, first, which = np.unique(rows.view(f"V{rows.itemsize * width}")[:, 0], True, True)
        return digits[first], which
    index = flat_index(digits, base)
    if base**width > _TABLE_CELLS_PER_ROW * len(index):
        keys, which = np.unique(index, return_inverse=True)
    else:
        seen = np.zeros(base**width, bool)
        seen[index] = True
        keys = np.flatnonzero(seen)
        which = np.cumsum(seen, dtype=np.min_scalar_type(len(index)))[index] - 1
    return digits_of(keys, base, width), which.astype(np.intp, copy=False)


@dataclass(frozen=True, eq=False)
class ShotCounts:
    """Rows are sorted, so equal data give equal tallies in whatever order they came."""

    povm: Povm
    elements: Array
    """(rows, qubits): setting * outcomes + outcome."""
    counts: Array

    @classmethod
    def count(cls, povm: Povm, elements: Array, counts: Array | None = None) -> "ShotCounts":
        rows, which = distinct_rows(elements, povm.size)
        return cls(povm, rows, np.bincount(which, counts, len(rows)).astype(np.int64)).without_zeros()

    @classmethod
    def of(cls, shots: Shots) -> "ShotCounts":
        settings = shots.settings.astype(np.min_scalar_type(shots.povm.size))
        return cls.count(shots.povm, settings * shots.povm.outcomes + shots.outcomes, shots.counts)

    @classmethod
    def merge(cls, tallies: Sequence["ShotCounts"]) -> "ShotCounts":
        if len(tallies) == 1:
            return tallies[0]
        elements = np.concatenate([tally.elements for tally in tallies])
        return cls.count(tallies[0].povm, elements, np.concatenate([tally.counts for tally in tallies]))

    @property
    def qubits(self) -> int:
        return int(self.elements.shape[1])

    @cached_property
    def shots(self) -> int:
        return int(self.counts.sum())

    @property
    def outcomes(self) -> Array:
        return self.elements % self.povm.outcomes

    @cached_property
    def index(self) -> Array:
        """Each row's place in `dense()`."""
        return flat_index(self.elements, self.povm.size)

    @cached_property
    def by_setting(self) -> tuple[Array, Array, Array]:
        """The distinct settings, which of them each row has, and the shots of each."""
        settings, which = distinct_rows(self.elements // self.povm.outcomes, self.povm.settings)
        return settings, which, np.bincount(which, self.counts, len(settings))

    def dense(self) -> Array:
        table = np.zeros(self.povm.size**self.qubits)
        table[self.index] = self.counts
        return table

    def per_setting(self) -> Array:
        """Counts, (distinct settings, outcomes^qubits)."""
        settings, which, _ = self.by_setting
        table = np.zeros((len(settings), self.povm.outcomes**self.qubits))
        table[which, flat_index(self.outcomes, self.povm.outcomes)] = self.counts
        return table

    def subset(self, qubits: Sequence[int]) -> "ShotCounts":
        if list(qubits) == list(range(self.qubits)):
            return self
        return ShotCounts.count(self.povm, self.elements[:, list(qubits)], self.counts)

    def with_counts(self, counts: Array) -> "ShotCounts":
        return ShotCounts(self.povm, self.elements, counts).without_zeros()

    def thinned(self, most: int, rng: np.random.Generator) -> "ShotCounts":
        """About so many of the shots, if that makes for fewer rows."""
        if len(self.counts) <= most:
            return self
        return self.with_counts(rng.binomial(self.counts, most / self.shots))

    def flipped(self, probabilities: Array) -> "ShotCounts":
        """After random flips of the bits. `probabilities` is (qubits, 2): the chance to flip a 0, and a 1.

        The content seeds them. One fixed seed would give each repeat of an experiment the same error.
        """
        rng = np.random.default_rng(self._digest())
        elements, counts = self.elements.copy(), self.counts
        for qubit, of_each_bit in enumerate(probabilities):
            flips = rng.binomial(counts, of_each_bit[elements[:, qubit] % 2])
            is_split = (flips > 0) & (flips < counts)
            unflipped = elements[is_split]
            elements[flips > 0, qubit] ^= 1
            elements = np.concatenate([elements, unflipped])
            counts = np.concatenate([np.where(is_split, flips, counts), (counts - flips)[is_split]])
        return ShotCounts.count(self.povm, elements, counts)

    def without_zeros(self) -> "ShotCounts":
        kept = self.counts > 0
        return self if kept.all() else ShotCounts(self.povm, self.elements[kept], self.counts[kept])

    def split(self, share: float, seed: int) -> tuple["ShotCounts", "ShotCounts"]:
        """The rest, and a share of the shots that a hash of the content picks."""
        picked = np.random.default_rng([seed, self._digest()]).binomial(self.counts, share)
        return self.with_counts(self.counts - picked), self.with_counts(picked)

    def _digest(self) -> int:
        content = np.ascontiguousarray(self.elements, np.uint32).tobytes() + self.counts.tobytes()
        return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest())

    @cached_property
    def looks_random(self) -> bool:
        """Whether the distinct settings could be independent, uniform draws, however often each was repeated."""
        settings, _, shots = self.by_setting
        return look_random(settings, shots, self.povm.settings)


class RunningTally:
    """A tally that grows by batches, in time linear in the shots and memory bounded by the distinct rows."""

    def __init__(self) -> None:
        self._parts: list[ShotCounts] = []
        self._waiting_rows = 0

    def add(self, tally: ShotCounts) -> None:
        self._parts.append(tally)
        self._waiting_rows += len(tally.counts)
        if self._waiting_rows > max(_FEWEST_ROWS_TO_MERGE, 2 * len(self._parts[0].counts)):
            self.total()

    def extend(self, other: "RunningTally") -> None:
        for part in other._parts:
            self.add(part)

    def total(self) -> ShotCounts:
        self._parts = [ShotCounts.merge(self._parts)]
        self._waiting_rows = 0
        return self._parts[0]
