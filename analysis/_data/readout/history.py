"""Divides a series of batches into epochs: stretches of time in which the readout stayed the same.

It looks at the reference shots alone, so the same records give the same epochs wherever they are analysed.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from tomolab.analysis._core import FALSE_ALARM, Array
from tomolab.analysis._data.readout.matrix import Readout
from tomolab.analysis._data.shot_counts import RunningTally, ShotCounts

_MOST_STRETCHES = 16
_LIKE_RATIOS = 1.5
"""Calibrations simply add if their numbers of data shots for each reference shot differ by less than this factor."""


@dataclass(frozen=True)
class Epoch:
    batches: range
    readout: Readout | None = None
    shots: int = 0
    tallies: list[list[RunningTally]] = field(default_factory=list)
    """The data of each stretch in it. A live analysis has a training and a held-out part, and others have one."""
    weights: Array = field(default_factory=lambda: np.ones(1))
    """(batches,): how much each batch's reference shots count in `readout`."""

    def joined(self, later: "Epoch") -> "Epoch":
        factor, later_factor = _pooling_factors(self, later)
        readout = self.readout or later.readout
        if self.readout is not None and later.readout is not None:
            readout = self.readout.scaled(factor) + later.readout.scaled(later_factor)
        return Epoch(
            range(self.batches.start, later.batches.stop),
            readout,
            self.shots + later.shots,
            self.tallies + later.tallies,
            np.concatenate([factor * self.weights, later_factor * later.weights]),
        )

    def parts(self) -> list[ShotCounts]:
        return [ShotCounts.merge([each.total() for each in part]) for part in zip(*self.tallies, strict=True)]


class ReadoutHistory:
    """It keeps a few stretches, and makes room by joining the two neighbours that are most alike.

    So a sudden change keeps its exact place, however long the run is.
    """

    def __init__(self) -> None:
        self._stretches: list[Epoch] = []
        self._batches = 0
        self._references_follow = False

    def add(self, readout: Readout | None, parts: list[ShotCounts], shots: int = 0) -> None:
        """Data with no references of their own go with the latest ones, or with the next if data came first of all.

        A caller that needs no tallies gives no `parts`, and the number of data `shots` instead.
        """
        shots += sum(part.shots for part in parts)
        tallies = [RunningTally() for _ in parts]
        for tally, part in zip(tallies, parts, strict=True):
            tally.add(part)
        self._stretches.append(Epoch(range(self._batches, self._batches + 1), readout, shots, [tallies]))
        self._references_follow |= not self._batches and readout is None
        self._batches += 1
        if len(self._stretches) > 1:
            previous = self._stretches[-2]
            if previous.readout is None or (readout is None and not self._references_follow):
                self._join(len(self._stretches) - 2)
        if len(self._stretches) > _MOST_STRETCHES:
            self._join(
                int(_changes(self._stretches[:-1]).argmin())
            )  # the last may still wait for its references

    def epochs(self) -> list[Epoch]:
        """The stretches, joined wherever the readout didn't clearly change. Any batch might have been the place."""
        epochs = list(self._stretches)
        if len(epochs) > 1 and epochs[-1].readout is None:
            epochs[-2:] = [epochs[-2].joined(epochs[-1])]
        while len(epochs) > 1:
            changes = _changes(epochs)
            at = int(changes.argmin())
            if changes[at] > np.log(self._batches / FALSE_ALARM):
                break
            epochs[at : at + 2] = [epochs[at].joined(epochs[at + 1])]
        return epochs

    def _join(self, at: int) -> None:
        earlier, later = self._stretches[at : at + 2]
        for kept, added in zip(earlier.tallies[0], later.tallies[0], strict=True):
            kept.extend(added)
        self._stretches[at : at + 2] = [earlier.joined(replace(later, tallies=[]))]


def _pooling_factors(earlier: Epoch, later: Epoch) -> tuple[float, float]:
    """Each calibration counts by the data that it stands for, which is right even if they differ unnoticeably."""
    if earlier.readout is None or later.readout is None:
        return 1.0, 1.0
    references = np.array([earlier.readout.counts.sum(), later.readout.counts.sum()])
    ratios = np.array([earlier.shots, later.shots]) / references
    if not ratios.all() or ratios.max() < _LIKE_RATIOS * ratios.min():
        return 1.0, 1.0
    factors = (
        ratios * (ratios @ references) / (ratios**2 @ references)
    )  # the total is Kish's effective sample size
    return float(factors[0]), float(factors[1])


def _changes(epochs: list[Epoch]) -> Array:
    """For each two neighbours, the evidence that their readouts differ, as a log-likelihood ratio.

    It looks at the one error rate that changed most, and at all rates together. An epoch with too few references to
    correct anything differs from none.
    """
    readouts = [epoch.readout for epoch in epochs if epoch.readout is not None]
    counts = np.array([readout.counts for readout in readouts])
    shots = counts.sum(2).reshape(len(counts), -1)
    errors = counts[:, :, [1, 0], [0, 1]].reshape(len(counts), -1)
    worst_rate = _log_ratio(errors, shots).max(1) - np.log(shots.shape[1])
    changes = np.maximum(worst_rate, _log_ratio(errors.sum(1), shots.sum(1)))
    for at, (earlier, later) in enumerate(pairwise(readouts)):
        if not np.array_equal(earlier.thermal_or_zero, later.thermal_or_zero):
            changes[at] = np.inf
    is_whole = shots.all(1)
    return np.where(is_whole[:-1] & is_whole[1:], changes, -np.inf)


def _log_ratio(errors: Array, shots: Array) -> Array:
    """Of two binomial rates against one, for each row and the next."""

    def likelihood(errors: Array, shots: Array) -> Array:
        return np.asarray(xlogy(errors, errors) + xlogy(shots - errors, shots - errors) - xlogy(shots, shots))

    apart = likelihood(errors, shots)
    together = likelihood(errors[:-1] + errors[1:], shots[:-1] + shots[1:])
    return np.asarray(apart[:-1] + apart[1:] - together)
