"""Expectation values of Pauli strings with their errors, in the form that estimators take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from tomolab.analysis._core import Array, Expectations, Measured, check_subset, require_dense
from tomolab.analysis._data.expectation_rows import ExpectationRows
from tomolab.analysis._data.shot_counts import distinct_rows, flat_index

_LEAST_SIGMA = 1e-9  # so that an exact value has a finite weight
NEGLIGIBLE_WEIGHT = 1e-12
"""A sum over Pauli strings doesn't need those whose weights are smaller."""


@dataclass(frozen=True, eq=False)
class MeanValues:
    """The errors in `sigmas` are taken to be independent. NaN stands for one that wasn't given."""

    paulis: Array
    values: Array
    sigmas: Array
    uncorrected: "MeanValues | None" = None
    deviation: bool = False
    """They are those of an ensemble's deviation matrix, whose scale is lost signal as much as mixing."""
    faults: tuple[str, ...] = ()
    """Warnings about rows that no measurement can give."""
    scale_error: float = 0.0
    """The relative standard error of a factor that all values share. It is not in `sigmas`."""
    shots: ClassVar[None] = None
    readout: ClassVar[None] = None

    @classmethod
    def of(cls, records: Sequence[Expectations]) -> "MeanValues":
        def column(record: Expectations, name: str) -> Array:
            array = getattr(record, name)
            return np.full(record.size, np.nan) if array is None else array

        def joined(name: str) -> Array:
            return np.concatenate([column(record, name) for record in records])

        def checked(values: Array, sigmas: Array) -> "MeanValues":
            paulis = joined("paulis")
            is_used, sigmas, faults = ExpectationRows(
                paulis, values, sigmas, partial(_place, records)
            ).checked()
            return replace(
                cls.averaged(paulis[is_used], values[is_used], sigmas[is_used]), faults=tuple(faults)
            )

        raw = joined("raw_values")
        uncorrected = None if np.isnan(raw).any() else checked(raw, joined("raw_sigmas"))
        return replace(checked(joined("values"), joined("sigmas")), uncorrected=uncorrected)

    @classmethod
    def averaged(
        cls, paulis: Array, values: Array, sigmas: Array, uncorrected: "MeanValues | None" = None
    ) -> "MeanValues":
        """A string that was measured more than once gets its weighted mean."""
        rows, which = distinct_rows(paulis, 4)
        unknown = np.bincount(which, np.isnan(sigmas)) > 0
        weights = np.where(unknown[which], 1, 1 / np.maximum(sigmas, _LEAST_SIGMA) ** 2)
        total = np.bincount(which, weights)
        means = np.bincount(which, weights * values) / total
        return cls(rows, means, np.where(unknown, np.nan, total**-0.5), uncorrected)

    @property
    def qubits(self) -> int:
        return int(self.paulis.shape[1])

    @property
    def is_two_local(self) -> bool:
        return bool((np.count_nonzero(self.paulis, axis=1) <= 2).all())

    @property
    def raw(self) -> "MeanValues":
        return self.uncorrected or self

    def subset(self, qubits: Sequence[int]) -> Self:
        kept = self._lies_within(qubits)
        paulis = self.paulis[kept][:, list(qubits)]
        uncorrected = None if self.uncorrected is None else self.uncorrected.subset(qubits)
        return replace(
            self, paulis=paulis, values=self.values[kept], sigmas=self.sigmas[kept], uncorrected=uncorrected
        )

    def _lies_within(self, qubits: Sequence[int]) -> Array:
        check_subset(qubits, self.qubits)
        return np.asarray(~np.delete(self.paulis, list(qubits), axis=1).any(1))

    def table(self) -> tuple[Array, Array, Array]:
        """For all Pauli strings: the value, its error, and whether it is known. The rest are zero."""
        require_dense(self.qubits, "A table of all Pauli strings")
        values, sigmas, known = np.zeros((3, 4**self.qubits))
        index = flat_index(self.paulis, 4)
        values[index], sigmas[index], known[index] = self.values, self.sigmas, 1
        values[0], sigmas[0], known[0] = 1, 0, 1  # the trace
        return values, sigmas, known > 0

    def measure(self, weights: Array) -> Measured | None:
        """The sum of weights times Pauli coefficients, or None if it needs one that wasn't measured."""
        values, sigmas, known = self.table()
        needed = np.abs(weights) > NEGLIGIBLE_WEIGHT
        if not known[needed].all():
            return None
        measured = Measured(float(weights @ values), float(np.linalg.norm((weights * sigmas)[needed])))
        return measured.with_more_variance((self.scale_error * float(weights[1:] @ values[1:])) ** 2)


def _place(records: Sequence[Expectations], row: int) -> str:
    """Where a row of the joined records came from."""
    ends = np.cumsum([record.size for record in records])
    number = int(np.searchsorted(ends, row, side="right"))
    record = records[number]
    row -= ends[number] - record.size
    place = f"row {row + 1}" if record.lines is None else f"line {record.lines[row]}"
    return place if len(records) == 1 else f"{place} of table {number + 1}"
