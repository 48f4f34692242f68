"""Expectation values with errors, in the form that estimators take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tomolab.analysis._core import Array, Expectations, Measured, check_subset, require_dense
from tomolab.analysis._data.shot_counts import distinct_rows, flat_index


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
        def joined(name: str) -> Array:
            columns = [(getattr(record, name), record.size) for record in records]
            return np.concatenate(
                [np.full(size, np.nan) if column is None else column for column, size in columns]
            )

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
        weights = np.where(unknown[which], 1, 1 / np.maximum(sigmas, 1e-9) ** 2)
        total = np.bincount(which, weights)
        return cls(
            rows,
            np.bincount(which, weights * values) / total,
            np.where(unknown, np.nan, total**-0.5),
            uncorrected,
        )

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
        uncorrected = self.uncorrected and self.uncorrected.subset(qubits)
        return MeanValues(
            self.paulis[kept][:, list(qubits)],
            self.values[kept],
            self.sigmas[kept],
            uncorrected,
            self.deviation,
        )

    def table(self) -> tuple[Array, Array, Array]:
        """For all Pauli strings: the value, its error, and whether it is known. The rest are zero."""
        require_dense(self.qubits, "A table of all Pauli strings")
        values, sigmas, known = np.zeros((3, 4**self.qubits))
        index = flat_index(self.paulis, 4)
        values[index], sigmas[index], known[index] = self.values, self.sigmas, 1
        values[0], sigmas[0], known[0] = 1, 0, 1
        return values, sigmas, known > 0

    def measure(self, weights: Array) -> Measured | None:
        values, sigmas, known = self.table()
        needed = np.abs(weights) > 1e-12
        return (
            Measured(float(weights @ values), float(np.linalg.norm((weights * sigmas)[needed])))
            if known[needed].all()
            else None
        )
