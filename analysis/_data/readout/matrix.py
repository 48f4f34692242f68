"""Readout error: its matrix from reference shots, the uncertainty of that matrix, and its correction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from tomolab.analysis._core import (
    REFERENCE,
    Array,
    InputError,
    Reading,
    Shots,
    apply_each,
    deinterleave,
    interleave,
    qubits_of,
    slices,
)
from tomolab.analysis._data.shot_counts import flat_index

MIN_CONTRAST = 0.2
MAX_JOINT_QUBITS = 6
_MOST_QUBITS_IN_PAIRS = 200
_ROWS_AT_ONCE = 10_000
_UNSEEN_ERRORS = 0.5
"""Jeffreys' prior. It lets a resample have errors where the calibration saw none."""
_JOINT_DRAWS = 64
_STEP_IN_SHOTS = 0.1
_STEPS_IN_AN_ERROR = 10
"""A result's slope by a count is taken over a tenth of that count's standard error."""


@dataclass(frozen=True, eq=False)
class Readout:
    """How often each prepared bit was read as each bit. Calibrations add."""

    counts: Array
    """(qubits, read, prepared)"""
    thermal: Array | None = None
    """(qubits,): how often a prepared bit was already wrong. That is no error of the readout."""
    joint_counts: Array | None = None
    """(read, prepared) over whole patterns. If present, it is what corrects the data."""
    exact: bool = False
    pair_counts: Array | None = None
    """(qubits, 4, qubits, 4): how often two qubits had each 2 * read + prepared in one shot. It shows correlations."""
    by_epoch: dict[int, "Readout"] | None = None
    """Where a file gives a calibration for each `readout_epoch` of the data: those, of which this is the sum."""
    pulse_errors: Array | None = None
    """Where a file gives it: the table of `PulseErrors`, for data that have none of their own."""
    reading: Reading | None = None
    """How it was read, if it comes from a user's file."""

    @classmethod
    def from_shots(
        cls,
        shots: Shots,
        thermal: Sequence[float] | None = None,
        joint: bool = False,
        weights: Array | None = None,
    ) -> "Readout":
        """From a record's reference shots. `thermal` takes the place of the record's own thermal populations.

        With `weights`, one for each row of references, some count more than others in the matrices.
        """
        shots = shots.with_role(REFERENCE)
        weighted = shots.counts
        if weights is not None:
            weighted = weights if shots.counts is None else weights * shots.counts
        prepared = shots.outcomes if shots.prepared is None else shots.prepared
        cells = 2 * shots.outcomes + prepared
        counts = np.array([np.bincount(column, weighted, 4).reshape(2, 2) for column in cells.T], float)
        joint_counts = None
        if joint:
            if shots.qubits > MAX_JOINT_QUBITS:
                raise InputError(f"A joint readout matrix is limited to {MAX_JOINT_QUBITS} qubits.")
            size = 2**shots.qubits
            index = flat_index(shots.outcomes, 2) * size + flat_index(prepared, 2)
            joint_counts = np.bincount(index, weighted, size**2).reshape(size, size).astype(float)
        return cls(
            counts,
            shots.thermal if thermal is None else np.array(thermal, float),
            joint_counts,
            pair_counts=_pair_counts(cells, shots.counts),
        )

    @classmethod
    def from_errors(cls, one_for_zero: Any, zero_for_one: Any) -> "Readout":
        """From error rates that are known exactly, one of each for every qubit."""
        up, down = np.broadcast_arrays(np.atleast_1d(one_for_zero), np.atleast_1d(zero_for_one))
        if up.ndim != 1 or not all(((rates >= 0) & (rates <= 1)).all() for rates in (up, down)):
            raise InputError("Readout error rates must be lists of numbers from 0 to 1.")
        return cls(np.array([[1 - up, down], [up, 1 - down]], float).transpose(2, 0, 1), exact=True)

    def __add__(self, other: "Readout") -> "Readout":
        def total(mine: Array | None, theirs: Array | None) -> Array | None:
            return None if mine is None or theirs is None else mine + theirs

        thermal = self.thermal
        if not np.array_equal(self.thermal_or_zero, other.thermal_or_zero):
            thermal = np.average(
                [self.thermal_or_zero, other.thermal_or_zero], 0, [self.counts.sum(), other.counts.sum()]
            )
        joint, pairs = (
            total(self.joint_counts, other.joint_counts),
            total(self.pair_counts, other.pair_counts),
        )
        return Readout(self.counts + other.counts, thermal, joint, self.exact, pairs)

    def scaled(self, factor: float) -> "Readout":
        """The same matrices, with more or less weight in a sum. The test for correlations keeps the true counts."""
        joint = None if self.joint_counts is None else factor * self.joint_counts
        return replace(self, counts=factor * self.counts, joint_counts=joint)

    @property
    def qubits(self) -> int:
        return len(self.counts)

    @property
    def shots(self) -> int:
        return 0 if self.exact else round(float(self.counts[0].sum()))

    def problem(self) -> str | None:
        """Why these counts can't correct data, if they can't."""
        unprepared = np.argwhere(self.counts.sum(1) == 0)
        if len(unprepared):
            return f"qubit {unprepared[0][0]} was never prepared in {unprepared[0][1]}"
        if self.joint_counts is not None and not self.joint_counts.sum(0).all():
            return "a joint matrix needs every bit pattern to be prepared"
        contrast = np.linalg.det(self.matrices)
        if contrast.min() < MIN_CONTRAST:
            return f"the readout of qubit {contrast.argmin()} has a contrast of only {contrast.min():.2f}"
        return None

    @property
    def thermal_or_zero(self) -> Array:
        return np.zeros(self.qubits) if self.thermal is None else self.thermal

    def _thermal_inverses(self) -> Array:
        thermal = self.thermal_or_zero
        return np.linalg.inv(np.array([[1 - thermal, thermal], [thermal, 1 - thermal]]).transpose(2, 0, 1))

    @cached_property
    def matrices(self) -> Array:
        """(qubits, read, true): the probabilities of each reading."""
        return _stochastic(_stochastic(self.counts) @ self._thermal_inverses())

    @cached_property
    def joint(self) -> Array | None:
        if self.joint_counts is None:
            return None
        # Not clipped: most entries are zero within their noise, and clipping them all would bias the rest.
        return np.asarray(_stochastic(self.joint_counts) @ reduce(np.kron, self._thermal_inverses()))

    @cached_property
    def affine(self) -> Array:
        """(qubits, 4, 4): from true Pauli coefficients to those that Pauli measurements report."""
        reported = self.matrices[:, 0] - self.matrices[:, 1]
        maps = np.einsum("q,ab->qab", (reported[:, 0] - reported[:, 1]) / 2, np.eye(4))
        maps[:, 0, 0], maps[:, 1:, 0] = 1, reported.mean(1, keepdims=True)
        return np.asarray(maps)

    @cached_property
    def _inverse_affine(self) -> Array:
        return np.linalg.inv(self.affine)

    def correct(self, coefficients: Array) -> Array:
        return apply_each(self._inverse_affine, coefficients)

    def subset(self, qubits: Sequence[int]) -> "Readout":
        chosen, joint = list(qubits), self.joint_counts
        if joint is not None:
            axes = chosen + [self.qubits + qubit for qubit in chosen]
            moved = np.moveaxis(joint.reshape((2,) * 2 * self.qubits), axes, range(len(axes)))
            joint = moved.reshape(2 ** len(chosen), 2 ** len(chosen), -1).sum(2)
        thermal = None if self.thermal is None else self.thermal[chosen]
        pairs = None if self.pair_counts is None else self.pair_counts[chosen][:, :, chosen]
        return Readout(self.counts[chosen], thermal, joint, self.exact, pairs)

    def resampled(self, rng: np.random.Generator) -> "Readout":
        """Another calibration that the same reference shots might have given."""
        if self.exact:
            return self

        def redraw(counts: Array) -> Array:
            unseen = _UNSEEN_ERRORS * (counts == 0) / (counts.shape[-1] - 1)
            totals = np.maximum(np.rint(counts.sum(-2)), 1).astype(np.int64)
            return rng.multinomial(totals, _stochastic(counts + unseen).mT).mT.astype(float)

        joint = None if self.joint_counts is None else redraw(self.joint_counts)
        return replace(self, counts=redraw(self.counts), joint_counts=joint)

    def variations(self) -> Iterator[tuple[float, "Readout"]]:
        """Nearby calibrations. Weight times the squared change of a result adds up to its variance."""
        return iter(self._variations)

    @cached_property
    def _variations(self) -> list[tuple[float, "Readout"]]:
        return list(self._varied())

    def _varied(self) -> Iterator[tuple[float, "Readout"]]:
        if self.exact:
            return
        if self.joint_counts is not None and self.joint_counts.size <= _JOINT_DRAWS:
            # A multinomial's variance is that of one shot's effect, so each outcome of each pattern gets a small step.
            for read, prepared in np.ndindex(self.joint_counts.shape):
                counts = self.joint_counts.copy()
                counts[read, prepared] += _STEP_IN_SHOTS
                shots = max(float(self.joint_counts[read, prepared]), _UNSEEN_ERRORS)
                yield shots / _STEP_IN_SHOTS**2, replace(self, joint_counts=counts)
            return
        if self.joint_counts is not None:  # a step for each of so many entries would take too long
            rng = np.random.default_rng(0)
            yield from ((1 / _JOINT_DRAWS, self.resampled(rng)) for _ in range(_JOINT_DRAWS))
            return
        for qubit, bit in np.ndindex(self.qubits, 2):
            shots = self.counts[qubit, :, bit].sum()
            rate = (self.counts[qubit, 1 - bit, bit] + 1) / (
                shots + 2
            )  # Laplace's rule, so that it is never 0
            step = np.sqrt(shots * rate * (1 - rate)) / _STEPS_IN_AN_ERROR
            counts = self.counts.copy()
            counts[qubit, bit, bit] -= step
            counts[qubit, 1 - bit, bit] += step
            yield _STEPS_IN_AN_ERROR**2, replace(self, counts=counts)

    def summary(self) -> dict[str, Any]:
        return {
            "kind": "per-qubit" if self.joint_counts is None else "joint",
            "shots": self.shots,
            "fidelity_0": self.matrices[:, 0, 0].tolist(),
            "fidelity_1": self.matrices[:, 1, 1].tolist(),
        }


def _pair_counts(cells: Array, counts: Array | None) -> Array | None:
    rows, qubits = cells.shape
    if qubits > _MOST_QUBITS_IN_PAIRS:
        return None
    total = np.zeros((4 * qubits, 4 * qubits))
    for part in slices(rows, _ROWS_AT_ONCE):
        one_hot = np.eye(4, dtype=np.float32)[cells[part]].reshape(-1, 4 * qubits)
        total += one_hot.T @ (one_hot if counts is None else one_hot * counts[part, None])
    return total.reshape(qubits, 4, qubits, 4)


def _stochastic(columns: Array) -> Array:
    columns = np.maximum(columns, 0)
    return np.asarray(columns / columns.sum(-2, keepdims=True))


def mix_outcomes(matrix: Array, table: Array) -> Array:
    """Apply a joint matrix to the outcomes of each setting, in a dense table of Pauli shots."""
    qubits = qubits_of(len(matrix))
    return interleave(deinterleave(table, 3, 2, qubits) @ matrix.T, 3, 2, qubits)
