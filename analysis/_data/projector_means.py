"""Expectation values from projector counts, by linear inversion. Unlike a table's, their errors are correlated.

Least squares give the rate times each Pauli coefficient, and so the rate itself from the identity. A coefficient is
the ratio of the two, and its error is carried over from the counts to first order.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tomolab.analysis._core import Array, InputError, Measured, qubits_of
from tomolab.analysis._data.mean_values import MeanValues
from tomolab.analysis._data.projector_rates import ProjectorRates
from tomolab.analysis._data.shot_counts import digits_of, flat_index

_REWEIGHTINGS = 2
_SMALLEST_SINGULAR_VALUE = 1e-4
"""Relative to the largest. Projectors that differ by less differ only by the rounding of their angles."""
_SPAN_TOLERANCE = 1e-6
_LEAST_VARIANCE = 5.0
"""It is added to a row's variance in the weights, so that a row that was dark by chance doesn't decide the fit."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectorMeans(MeanValues):
    """It has the Pauli strings that the projectors determine."""

    slopes: Array
    """(strings, rows): by how much one more count in a row moves each value."""
    counts: Array
    rate: Measured
    rates: ProjectorRates | None
    """None for a subset of the qubits, which has no likelihood of its own."""

    @classmethod
    def inverted(cls, rates: ProjectorRates) -> "ProjectorMeans":
        design, net = rates.design, rates.counts - rates.accidentals
        span = _row_space(design / design[:, :1])
        is_known = (span**2).sum(1) > 1 - _SPAN_TOLERANCE
        if not is_known[0]:
            raise InputError(
                "These projectors don't fix the source's rate, so they fix no probability. Add all the outcomes of "
                "one basis, such as HH, HV, VH and VV for two photons."
            )
        # A row's variance is its expected count. Taking that from the fit, and not from the row, avoids a bias.
        variances = design[:, 0] * rates.counts.sum() / design[:, 0].sum()
        reduced = design @ span
        for _ in range(1 + _REWEIGHTINGS):
            weighted = reduced.T / (variances + _LEAST_VARIANCE)
            inverse = np.linalg.solve(weighted @ reduced, weighted)
            variances = np.maximum(reduced @ (inverse @ net), 0) + rates.accidentals
        inverse = span[is_known] @ inverse
        scaled = inverse @ net
        if not scaled[0] > 0:
            raise InputError("The counts are too few to give the source's rate. Count for longer.")
        values = scaled / scaled[0]
        slopes = (inverse - np.outer(values, inverse[0])) / scaled[0]
        return cls(
            digits_of(np.flatnonzero(is_known), 4, qubits_of(len(span), 4)),
            values,
            np.sqrt(slopes**2 @ rates.counts) if rates.is_counted else np.full(len(values), np.nan),
            slopes=slopes,
            counts=rates.counts,
            rate=_over_counts(float(scaled[0]), inverse[0], rates.counts),
            rates=rates,
        )

    @property
    def has_errors(self) -> bool:
        return not np.isnan(self.sigmas).any()

    def subset(self, qubits: Sequence[int]) -> Self:
        return replace(super().subset(qubits), slopes=self.slopes[self._lies_within(qubits)], rates=None)

    def measure(self, weights: Array) -> Measured | None:
        measured = super().measure(weights)
        if measured is None or not self.has_errors:
            return measured
        return _over_counts(measured.value, weights[flat_index(self.paulis, 4)] @ self.slopes, self.counts)

    def covariance(self) -> Array:
        return np.asarray((self.slopes * self.counts) @ self.slopes.T)


def _row_space(matrix: Array) -> Array:
    """Orthonormal columns that span the rows."""
    squares, vectors = np.linalg.eigh(matrix.T @ matrix)
    return np.asarray(vectors[:, squares > _SMALLEST_SINGULAR_VALUE**2 * squares[-1]])


def _over_counts(value: float, slopes: Array, counts: Array) -> Measured:
    """Every cumulant of a Poisson count is its mean."""
    return Measured(
        value,
        float(np.sqrt(slopes**2 @ counts)),
        third_moment=float(slopes**3 @ counts),
        rise=max(float(slopes.max()), 0.0),
        fall=max(-float(slopes.min()), 0.0),
    )
