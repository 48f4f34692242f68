"""Tests whether the outcomes of a run changed as it went on, by comparing a few blocks of time."""

import numpy as np
from scipy.special import chdtrc

from tomolab.analysis._core import FALSE_ALARM, PAULI, Array, Shots, as_vector
from tomolab.analysis._data import Evidence, RunningTally, ShotCounts, distinct_rows, flat_index
from tomolab.analysis._model_free import projector_weights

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


class _Rows:
    """The rows of all blocks together."""

    def __init__(self, blocks: list[RunningTally]) -> None:
        tallies = [block.total() for block in blocks]
        self.elements = np.concatenate([tally.elements for tally in tallies])
        self.settings, self.outcomes = np.divmod(self.elements, tallies[0].povm.outcomes)
        self._counts = np.concatenate([tally.counts for tally in tallies])
        self._block = np.repeat(np.arange(len(tallies)), [len(tally.counts) for tally in tallies])

    def steadiness(self, values: Array, strata: Array, pooled: bool = False) -> float:
        """The p-value that a quantity between 0 and 1 has the same mean in all blocks, stratum by stratum.

        A stratum is a group of rows with one mean, such as those of a setting. If `pooled`, the strata's
        changes add up, which sees a small change that they share.
        """
        strata, counts = strata.astype(np.int64), self._counts
        if not len(counts):
            return 1.0
        shots = np.maximum(np.bincount(strata, counts), 1)
        residuals = values - (np.bincount(strata, counts * values) / shots)[strata]
        variances = (np.bincount(strata, counts * residuals**2) / np.maximum(shots - 1, 1))[strata]
        cells = (0 if pooled else strata) * _MOST_BLOCKS + self._block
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
    if len(timeline.data) < 2 or evidence.tally.povm != PAULI:
        return []
    data, references = _Rows(timeline.data), _Rows(timeline.references)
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
    worst = min(p_values, key=p_values.__getitem__)
    p_value = p_values[worst] * len(p_values)  # Bonferroni's correction
    if p_value >= FALSE_ALARM:
        return []
    warning = f"There was drift during the run: {worst} changed (p = {p_value:.1g}). The result is an average over it."
    if evidence.epochs:
        warning += f" Each of {len(evidence.epochs)} stretches of time is corrected with its own readout."
    return [warning]
