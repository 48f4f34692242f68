"""Detects a change in the readout errors during a run, by a likelihood-ratio test on the reference shots."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from tomolab.analysis._core import Array, Record, Shots
from tomolab.analysis._data.readout.matrix import Readout

_FALSE_ALARM = 1e-4
"""For a whole run, however long: the k-th look may spend 1 / (k (k + 1)) of it."""
_SMALLEST_CHANGE = 0.01
_MOST_BLOCKS = 64


class ReadoutChange(NamedTuple):
    qubit: int
    error_before: float
    error_since: float


class ReadoutWatch:
    def __init__(self) -> None:
        self._blocks: list[Array] = []
        self._looks = 0

    def add(self, record: Record) -> ReadoutChange | None:
        """Take a batch, and test every earlier boundary between batches as the moment of a change."""
        if not isinstance(record, Shots) or record.role is None or not record.role.any():
            return None
        self._blocks.append(Readout.from_shots(record.heralded()).counts)
        if len(self._blocks) > _MOST_BLOCKS:  # the oldest are joined, so that recent ones stay sharp
            half = _MOST_BLOCKS // 2
            self._blocks[:half] = map(np.add, self._blocks[:half:2], self._blocks[1:half:2])
        if len(self._blocks) < 2:
            return None
        self._looks += 1
        sums = np.cumsum(self._blocks, 0)
        before, since = sums[:-1], sums[-1] - sums[:-1]
        statistic = 2 * (_log_likelihood(before) + _log_likelihood(since) - _log_likelihood(sums[-1]))
        statistic *= np.abs(_errors(before) - _errors(since)).max(-1) >= _SMALLEST_CHANGE
        split, qubit = np.unravel_index(statistic.argmax(), statistic.shape)
        # A qubit has two error rates, so two degrees of freedom. Bonferroni's bound covers all splits and qubits.
        p_value = chdtrc(2, statistic.max()) * statistic.size
        if p_value * self._looks * (self._looks + 1) > _FALSE_ALARM:
            return None
        errors = (float(_errors(counts)[split, qubit].mean()) for counts in (before, since))
        return ReadoutChange(int(qubit), *errors)


def _shares(counts: Array) -> Array:
    return np.asarray(counts / np.maximum(counts.sum(-2, keepdims=True), 1))


def _errors(counts: Array) -> Array:
    """P(read 1 | prepared 0) and P(read 0 | prepared 1), from counts (..., read, prepared)."""
    return np.asarray(_shares(counts)[..., [1, 0], [0, 1]])


def _log_likelihood(counts: Array) -> Array:
    return np.asarray(xlogy(counts, _shares(counts)).sum((-2, -1)))
