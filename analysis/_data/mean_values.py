"""Expectation values of Pauli strings with their errors, in the form that estimators take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tomolab.analysis._core import Array, Expectations, Measured, check_subset, require_dense
from tomolab.analysis._data.shot_counts import distinct_rows, flat_index

_LEAST_SIGMA = 1e-9  # so that an exact value has a finite weight
NEGLIGIBLE_WEIGHT = 1e-12
"""A sum over Pauli strings doesn't need those whose weights are smaller."""


@dataclass(frozen=True, eq=False)
class MeanValues:
    """Errors are taken to be independent. NaN stands for one that wasn't given."""

    paulis: Array
    values: Array
    sigmas: Array
    uncorrected: "MeanValues | None" = None
    deviation: bool = False
    """They are those of an ensemble's deviation matrix, whose scale is lost signal as much as mixing."""
    shots: ClassVar[None] = None
    readout: ClassVar[None] = None

    @classmethod
    def of(cls, records: Sequence[Expectations]) -> "MeanValues":
        def column(record: Expectations, name: str) -> Array:
            array = getattr(record, name)
            return np.full(record.size, np.nan) if array is None else array

        def joined(name: str) -> Array:
            return np.concatenate([column(record, name) for record in records])

        paulis, raw = joined("paulis"), joined("raw_values")
        uncorrected = None if np.isnan(raw).any() else cls.averaged(paulis, raw, joined("raw_sigmas"))
        return cls.averaged(paulis, joined("values"), joined("sigmas"), uncorrected)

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

    def subset(self, qubits: Sequence[int]) -> "MeanValues":
        check_subset(qubits, self.qubits)
        kept = ~np.delete(self.paulis, list(qubits), axis=1).any(1)
        paulis = self.paulis[kept][:, list(qubits)]
        uncorrected = None if self.uncorrected is None else self.uncorrected.subset(qubits)
        return MeanValues(paulis, self.values[kept], self.sigmas[kept], uncorrected, self.deviation)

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
        return Measured(float(weights @ values), float(np.linalg.norm((weights * sigmas)[needed])))
