"""Shots, grouped by the axes along which their qubits were read.

Any one-qubit effect is diagonal along some axis. So a shot's probability is that of projective bits along those
axes, passed through a small matrix for each qubit, which holds the readout error. A frame is one axis for each qubit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import SIGMA, Array, slices
from tomolab.analysis._data import Evidence, distinct_rows, flat_index
from tomolab.analysis._estimators.growing.descent import SHARDS

_AMPLITUDES_AT_ONCE = 2**16
"""About what a core's cache holds. Less than that is not worth a thread of its own."""


class Piece(NamedTuple):
    """A few frames, with their shots."""

    rotations: Array
    """(qubits, frames, 2, 2): the unitary that rotates each qubit's axis to Z."""
    responses: Array
    """(qubits, frames, outcomes, 2): the probability of an outcome, given the projective bit."""
    rows: Array
    """Their places in the tally."""
    cells: tuple[Array, Array]
    """Each row's frame within the piece, and its outcomes as one number."""
    weights: Array


class Frames:
    def __init__(self, evidence: Evidence) -> None:
        tally, povm = evidence.tally, evidence.tally.povm
        # The two outcomes of a setting share an axis. With more, each outcome has a frame of its own.
        outcomes = 2 if povm.outcomes == 2 else 1
        axes, frame_of_row = distinct_rows(tally.elements // outcomes, povm.size // outcomes)
        self._rotations, self._responses, self._axes = [], [], []
        for effects, column in zip(evidence.effects(), axes.T, strict=True):
            used, which = np.unique(column, return_inverse=True)
            matrices = np.tensordot(effects.reshape(-1, outcomes, 4)[used], SIGMA, 1)
            kets = np.linalg.eigh(matrices[:, 0])[1]
            responses = np.einsum("asb,aost,atb->aob", kets.conj(), matrices, kets).real
            self._rotations.append(kets.conj().mT.astype(np.complex64))
            self._responses.append(responses.astype(np.float32))
            self._axes.append(which)
        self._rows = np.argsort(frame_of_row, kind="stable")
        self._starts = np.searchsorted(frame_of_row[self._rows], np.arange(len(axes) + 1))
        self._cells = flat_index(tally.elements % outcomes, outcomes)
        self._frequencies = (tally.counts / tally.shots).astype(np.float32)

    def __len__(self) -> int:
        return len(self._starts) - 1

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[list["SomeFrames"]]:
        """Without end, about so many frames at a time, in shards."""
        parts = max(1, round(len(self) / size))
        is_large = size * 2 ** len(self._axes) >= _AMPLITUDES_AT_ONCE
        while True:
            for chosen in np.array_split(rng.permutation(len(self)), parts):
                shards = np.array_split(chosen, SHARDS if is_large else 1)
                yield [SomeFrames(self, shard, parts) for shard in shards]

    def everything(self) -> "SomeFrames":
        return SomeFrames(self, np.arange(len(self)), 1)

    def piece(self, chosen: Array, scale: float) -> Piece:
        lengths = self._starts[chosen + 1] - self._starts[chosen]
        frame = np.repeat(np.arange(len(chosen)), lengths)
        place_in_frame = np.arange(len(frame)) - (np.cumsum(lengths) - lengths)[frame]
        rows = self._rows[self._starts[chosen][frame] + place_in_frame]
        rotations, responses = (
            np.array([table[axes[chosen]] for table, axes in zip(tables, self._axes, strict=True)])
            for tables in (self._rotations, self._responses)
        )
        return Piece(rotations, responses, rows, (frame, self._cells[rows]), self._frequencies[rows] * scale)


class SomeFrames(NamedTuple):
    frames: Frames
    chosen: Array
    scale: float
    """It makes the weights of a batch add up to about one."""

    def pieces(self, amplitudes: int) -> Iterator[Piece]:
        """For a model that has so many amplitudes in each frame."""
        for part in slices(len(self.chosen), max(1, _AMPLITUDES_AT_ONCE // amplitudes)):
            yield self.frames.piece(self.chosen[part], self.scale)
