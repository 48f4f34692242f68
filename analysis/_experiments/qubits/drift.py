"""Tests whether the outcomes of a run changed as it went on, by comparing a few blocks of time."""

import numpy as np
from scipy.special import chdtrc

from tomolab.analysis._core import (
    BASES,
    FALSE_ALARM,
    PAULI,
    STANDARD_ERRORS_FIXED,
    Array,
    Measured,
    Shots,
    as_vector,
)
from tomolab.analysis._data import Evidence, RunningTally, ShotCounts, distinct_rows, flat_index
from tomolab.analysis._model_free import direct_expectation, direct_fidelity, projector_weights

_MOST_BLOCKS = 8
_FEWEST_EVENTS = 5
"""Cochran's rule: a block's sum is about normal once its variance is that of so many rare events."""
_SPREADS_IN_A_RANGE = 4


class Timeline:
    """A run in a few blocks of time, which double in length as it grows."""

    def __init__(self) -> None:
        self.data: list[RunningTally] = []
        self.references: list[RunningTally] = []
        """With the prepared bit in the place of the setting."""
        self.changes: list[int] = []
        """The batches with which a new epoch of the readout begins."""
        self._batches = 0
        self._batches_per_block = 1

    def add(self, data: ShotCounts, references: Shots) -> None:
        if self._batches == _MOST_BLOCKS * self._batches_per_block:
            self._batches_per_block *= 2
            for blocks in (self.data, self.references):
                for earlier, later in zip(blocks[::2], blocks[1::2], strict=True):
                    earlier.add(later.total())
                del blocks[1::2]
        if self._batches % self._batches_per_block == 0:
            self.data.append(RunningTally())
            self.references.append(RunningTally())
        prepared = references.outcomes if references.prepared is None else references.prepared
        self.data[-1].add(data)
        self.references[-1].add(
            ShotCounts.count(PAULI, 2 * prepared + references.outcomes, references.counts)
        )
        self._batches += 1

    def readouts(self) -> Array:
        """For each block, a number that it shares with the blocks that have the same readout throughout."""
        firsts = np.arange(len(self.data)) * self._batches_per_block
        ends = firsts + self._batches_per_block
        epochs = np.searchsorted(self.changes, firsts, "right") + np.searchsorted(self.changes, ends, "left")
        return np.unique(epochs, return_inverse=True)[1]


class _Rows:
    """The rows of all blocks together. Only blocks with the same number in `readouts` are compared."""

    def __init__(self, blocks: list[RunningTally], readouts: Array) -> None:
        tallies = [block.total() for block in blocks]
        self.elements = np.concatenate([tally.elements for tally in tallies])
        self.settings, self.outcomes = np.divmod(self.elements, tallies[0].povm.outcomes)
        self._counts = np.concatenate([tally.counts for tally in tallies])
        self._block = np.repeat(np.arange(len(tallies)), [len(tally.counts) for tally in tallies])
        self._readouts = readouts

    def steadiness(self, values: Array, strata: Array, pooled: bool = False) -> float:
        """The p-value that a quantity between 0 and 1 has the same mean in all blocks, stratum by stratum.

        A stratum is a group of rows with one mean, such as those of a setting. If `pooled`, the strata's
        changes add up, which sees a small change that they share.
        """
        readouts, counts = self._readouts[self._block], self._counts
        strata = strata.astype(np.int64) * (self._readouts.max() + 1) + readouts
        if not len(counts):
            return 1.0
        shots = np.maximum(np.bincount(strata, counts), 1)
        residuals = values - (np.bincount(strata, counts * values) / shots)[strata]
        variances = (np.bincount(strata, counts * residuals**2) / np.maximum(shots - 1, 1))[strata]
        cells = (readouts if pooled else strata) * _MOST_BLOCKS + self._block
        size = (int(cells.max()) // _MOST_BLOCKS + 1) * _MOST_BLOCKS
        sums, spreads = (
            np.bincount(cells, counts * each, size).reshape(-1, _MOST_BLOCKS)
            for each in (residuals, variances)
        )
        usable = spreads >= _FEWEST_EVENTS
        usable &= usable.sum(1, keepdims=True) > 1
        # A stratum's residuals add up to zero. If all of its blocks are used, that takes a degree of freedom away.
        is_tested = usable.any(1)
        is_whole = is_tested & (usable == (spreads > 0)).all(1)
        degrees_of_freedom = int(usable.sum() - is_whole.sum())
        if not degrees_of_freedom:
            return 1.0
        any_change = chdtrc(degrees_of_freedom, (sums[usable] ** 2 / spreads[usable]).sum())
        # Most drift is a steady trend, and the Cochran-Armitage test for that alone sees it sooner.
        sums, spreads = sums[is_tested], spreads[is_tested]
        times = np.arange(_MOST_BLOCKS)
        offsets = times - (spreads @ times / spreads.sum(1))[:, None]
        trend = chdtrc(len(sums), ((sums * offsets).sum(1) ** 2 / (spreads * offsets**2).sum(1)).sum())
        return float(2 * min(any_change, trend))  # Bonferroni's correction for the two tests


def drift_warnings(timeline: Timeline, evidence: Evidence, target: Array | None) -> list[str]:
    warnings = []
    if evidence.epochs:
        warnings.append(
            f"The readout calibration is not the same for all shots, so each of {len(evidence.epochs)} stretches of them "
            "is corrected with its own."
        )
    if evidence.tally.povm != PAULI:
        return warnings
    p_values = _within_epochs(timeline, evidence, target) | _between_epochs(evidence, target)
    worst = min(p_values, key=p_values.__getitem__, default=None)
    if (
        worst is not None and (p_value := p_values[worst] * len(p_values)) < FALSE_ALARM
    ):  # Bonferroni's correction
        warnings.append(
            f"There was drift during the run, or between merged runs: {worst} changed (p = {p_value:.1g}). "
            "The result is an average over it."
        )
    return warnings


def _within_epochs(timeline: Timeline, evidence: Evidence, target: Array | None) -> dict[str, float]:
    if len(timeline.data) < 2:
        return {}
    readouts = timeline.readouts()
    data, references = _Rows(timeline.data, readouts), _Rows(timeline.references, readouts)
    setting = distinct_rows(data.settings, 3)[1]
    p_values = {"the outcomes' parities": data.steadiness(data.outcomes.sum(1) % 2, setting)}
    for qubit in range(evidence.qubits):
        for name, rows in (("outcomes", data), ("readout", references)):
            p_values[f"the {name} of qubit {qubit}"] = rows.steadiness(
                rows.outcomes[:, qubit], rows.settings[:, qubit]
            )
    if target is not None and (vector := as_vector(target)) is not None:
        scores = evidence.raw.averages.contributions(projector_weights(vector), None)[
            flat_index(data.elements, 6)
        ]
        # Most shots add little to a fidelity and a few add much, so it is scaled by its spread, not its range.
        p_values["the fidelity"] = data.steadiness(
            scores / (_SPREADS_IN_A_RANGE * scores.std() + 1e-300), setting, pooled=True
        )
    return p_values


def _between_epochs(evidence: Evidence, target: Array | None) -> dict[str, float]:
    """Where the readout changed, the outcomes change with it, so only corrected figures can be compared."""
    if not evidence.epochs:
        return {}
    p_values = {}
    for qubit in range(evidence.qubits):
        epochs = evidence.per_qubit.subset([qubit]).epochs
        for letter in BASES:
            p_values[f"<{letter}> of qubit {qubit}"] = _agreement(
                [direct_expectation(each, letter) for each in epochs]
            )
    if target is not None and (vector := as_vector(target)) is not None:
        p_values["the corrected fidelity"] = _agreement(
            [direct_fidelity(each, vector) for each in evidence.epochs]
        )
    return p_values


def _agreement(estimates: list[Measured | None]) -> float:
    """The p-value that they have one mean, by Cochran's Q."""
    known = [each for each in estimates if each is not None]
    if len(known) < 2:
        return 1.0
    values = np.array([each.value for each in known])
    weights = np.array([max(each.margins()) / STANDARD_ERRORS_FIXED for each in known]) ** -2
    return float(chdtrc(len(known) - 1, weights @ (values - np.average(values, weights=weights)) ** 2))
