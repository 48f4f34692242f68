"""Shots of a process summed up, and their linear inversion to a Pauli transfer matrix (PTM)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce

import numpy as np

from tomolab.analysis._core import PAULI, Array, Measured, ProcessShots, deinterleave, qubits_of
from tomolab.analysis._data.readout.matrix import Readout
from tomolab.analysis._data.shot_counts import ShotCounts, digits_of, flat_index

_LETTER_OF_BASIS = np.array([3, 1, 2])
"""The places of Z, X and Y among I, X, Y, Z."""
_RANK_TOLERANCE = 1e-9
_UNMEASURED_WEIGHT = 1e-6
_MOST_LEVERAGE = 0.9
"""A shot with more decides its own prediction, so its residual says nothing of its spread."""


def process_tally(shots: ProcessShots) -> ShotCounts:
    """Its columns are 1 for the empty process, then each qubit's preparation, and then each qubit's reading."""
    assert shots.prepared is not None
    elements = np.column_stack([~shots.has_gate, shots.prepared, 2 * shots.settings + shots.outcomes])
    return ShotCounts.count(PAULI, elements, shots.counts)


@cache
def _strings_measured(qubits: int) -> Array:
    """(bases, subsets of the qubits): the Pauli string that each basis measures on each subset."""
    bases, subsets = digits_of(np.arange(3**qubits), 3, qubits), digits_of(np.arange(2**qubits), 2, qubits)
    letters = _LETTER_OF_BASIS[bases][:, None] * subsets
    return flat_index(letters.reshape(-1, qubits), 4).reshape(3**qubits, 2**qubits)


@cache
def _parities(qubits: int) -> Array:
    """(subsets, outcomes): the product of the signs of a subset's bits."""
    return reduce(np.kron, [np.array([[1.0, 1], [1, -1]])] * qubits)


def _by_string(table: Array) -> Array:
    """Sum (inputs, bases, subsets) to (inputs, Pauli strings)."""
    qubits = qubits_of(table.shape[2])
    return np.asarray(table.reshape(len(table), -1) @ np.eye(4**qubits)[_strings_measured(qubits).ravel()])


@dataclass(frozen=True, eq=False)
class ProcessCounts:
    """The shots of one stretch of time, in which the readout stayed the same."""

    counts: Array
    """(6^N inputs, 3^N bases, 2^N outcomes)"""
    readout: Readout | None
    thermal: Array
    """(qubits,): the excited population from which each preparation began."""

    @classmethod
    def of(
        cls, tally: ShotCounts, readout: Readout | None, thermal: Array
    ) -> tuple["ProcessCounts", "ProcessCounts"]:
        """Those with the gate and those of the empty process, from a `process_tally`."""
        qubits = len(thermal)
        tables = np.bincount(tally.index, tally.counts, 2 * 36**qubits).reshape(2, 6**qubits, -1)
        gate, empty = tables[:, :, deinterleave(np.arange(6**qubits), 3, 2, qubits)]
        return cls(gate, readout, thermal), cls(empty, readout, thermal)

    @property
    def qubits(self) -> int:
        return len(self.thermal)

    @cached_property
    def inputs(self) -> Array:
        """(inputs, 4^N): the Pauli coefficients of each prepared state."""
        shrinking = np.ones((self.qubits, 1, 4))
        shrinking[:, 0, 1:] -= 2 * self.thermal[:, None]
        return reduce(np.kron, 2 * PAULI.rows * shrinking)

    @cached_property
    def _misreading(self) -> Array:
        """(read, true)"""
        if self.readout is None:
            return np.eye(2**self.qubits)
        return reduce(np.kron, self.readout.matrices) if self.readout.joint is None else self.readout.joint

    @cached_property
    def effects(self) -> Array:
        """(bases * outcomes, 4^N): from a state's Pauli coefficients to the probability of each reading."""
        of_subsets = self._misreading @ _parities(self.qubits) / 2**self.qubits
        strings = np.eye(4**self.qubits)[_strings_measured(self.qubits)]
        return np.asarray((of_subsets @ strings).reshape(-1, 4**self.qubits))

    @cached_property
    def values(self) -> Array:
        """(outcomes, subsets): what one reading says of a subset's Pauli string, corrected for readout."""
        return np.asarray((_parities(self.qubits) @ np.linalg.inv(self._misreading)).T)

    @cached_property
    def shots_by_string(self) -> Array:
        """(inputs, 4^N): how many shots measure each string."""
        return _by_string(np.broadcast_to(self.counts.sum(2, keepdims=True), self.counts.shape))

    @property
    def overlaps(self) -> Array:
        """(4^N, 4^N): the sum over shots of each string's value times each of the input's coefficients."""
        return np.asarray(_by_string(self.counts @ self.values).T @ self.inputs)


class Inversion:
    """Each row of the PTM by least squares over the shots that measure its string. It is unbiased, and may be unphysical."""

    def __init__(self, stretches: Sequence[ProcessCounts]) -> None:
        self.stretches = stretches
        self.qubits = stretches[0].qubits
        self.shots = int(sum(each.counts.sum() for each in stretches))
        grams = np.sum(
            [(each.inputs.T * each.shots_by_string.T[:, None]) @ each.inputs for each in stretches], 0
        )
        self._inverses = np.linalg.pinv(grams, _RANK_TOLERANCE, hermitian=True)
        self._unmeasured = np.eye(len(grams)) - self._inverses @ grams
        self.ptm = self._solved(np.sum([each.overlaps for each in stretches], 0))
        """What the settings don't determine is zero."""

    def _solved(self, overlaps: Array) -> Array:
        return np.asarray((self._inverses @ overlaps[:, :, None])[:, :, 0])

    @cached_property
    def is_complete(self) -> bool:
        return bool(np.abs(self._unmeasured).max() < _UNMEASURED_WEIGHT)

    def determines(self, weights: Array) -> bool:
        """Whether the shots measure the sum of these weights times the PTM's elements."""
        return bool(np.abs(self._unmeasured @ weights[:, :, None]).max() < _UNMEASURED_WEIGHT)

    @cached_property
    def readout_changes(self) -> Array:
        """(variations, 4^N, 4^N): how far the PTM moves with one standard error of each number of the readout."""
        changes = [
            np.sqrt(weight) * self._solved(replace(each, readout=varied).overlaps - own)
            for each, own in ((each, each.overlaps) for each in self.stretches if each.readout is not None)
            for weight, varied in (each.readout.variations() if each.readout else ())
        ]
        return np.reshape(changes, (-1, *self.ptm.shape))

    def measure(self, weights: Array) -> list[Measured]:
        """For each matrix of weights, (sums, 4^N, 4^N), its sum with the PTM. The readout is taken as exact."""
        # (strings, input coefficients, sums)
        solved = self._inverses @ weights.transpose(1, 2, 0)
        moments = np.array([self._moments(each, solved) for each in self.stretches])
        variances, third_moments = moments[:, :2].sum(0)
        rises, falls = moments[:, 2:].max(0)
        values = np.tensordot(weights, self.ptm)
        return [
            Measured(*row)
            for row in np.array([values, np.sqrt(variances), third_moments, rises, falls]).T.tolist()
        ]

    def _moments(self, stretch: ProcessCounts, solved: Array) -> Array:
        """For each sum: the variance, the third moment, and the most by which one shot could raise and lower it."""
        inputs, strings = stretch.inputs, _strings_measured(self.qubits)
        slopes = (inputs @ solved).transpose(1, 0, 2)
        slopes[:, 0] = 0  # The identity's value is 1 in every shot.
        leverage = ((inputs @ self._inverses) * inputs).sum(2).T
        unjudged = np.einsum("iq,iqk->k", stretch.shots_by_string * (leverage > _MOST_LEVERAGE), slopes**2)
        # A fit's residuals are too small by the root of 1 - leverage (MacKinnon and White's HC2).
        widening = (1 - np.minimum(leverage, _MOST_LEVERAGE)) ** -0.5
        at_input, at_basis = np.nonzero(stretch.counts.any(2))
        cells = at_input[:, None], strings[at_basis]
        residuals = (stretch.values - (inputs @ self.ptm.T)[cells][:, None]) * widening[cells][:, None]
        parts = residuals @ slopes[cells]  # (settings, outcomes, sums)
        counts = stretch.counts[at_input, at_basis]
        is_seen = (counts > 0)[:, :, None]
        squares = parts * parts
        return np.array(
            [
                np.tensordot(counts, squares) + unjudged,
                np.tensordot(counts, squares * parts),
                (parts.max(1) - parts.min(1, where=is_seen, initial=np.inf)).max(0, initial=0),
                (parts.max(1, where=is_seen, initial=-np.inf) - parts.min(1)).max(0, initial=0),
            ]
        )


@dataclass(frozen=True, eq=False)
class ProcessEvidence:
    """What an estimator of channels is given."""

    gate: Inversion
    empty: Inversion | None
    """The empty process, if enough of it was measured to serve as the reference."""
    half_of_spam: Array
    """The PTM that is taken to act before the gate, and again after it. It is the identity without a reference."""

    @property
    def qubits(self) -> int:
        return self.gate.qubits

    @property
    def shots(self) -> int:
        return self.gate.shots
