"""Refuses data that are given twice, which would make every interval too narrow.

A fingerprint is a sum over shots, so it is the same however they are ordered, counted or cut into batches.
"""

import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaln, xlogy

from tomolab.analysis._core import (
    DATA,
    FALSE_ALARM,
    Array,
    Expectations,
    InputError,
    ProjectorCounts,
    Quadratures,
    Record,
    Shots,
    Traces,
)
from tomolab.analysis._data.shot_counts import RunningTally, ShotCounts

_WORD = 2**64
_MIXING_FACTORS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)  # those of the generator SplitMix64
_LOG_CHANCE_OF_A_VALUE = np.log(0.1)
"""A real number that is measured again comes out the same at most one time in ten."""
_FEW_COUNTS = 16
"""So does a Poisson count above this."""


@dataclass
class _Stretch:
    """The data of some records."""

    fingerprint: int = 0
    values: int = 0
    tallies: dict[int, RunningTally] = field(default_factory=dict)
    """By their number of qubits, since a family has several."""

    @classmethod
    def of(cls, record: Record) -> "_Stretch":
        if not isinstance(record, Shots):
            rows = _measured_values(record).astype(np.float32).view(np.uint32)
            return cls(_fingerprint(rows, np.ones(len(rows))), len(rows))
        tally, running = ShotCounts.of(record.heralded().with_role(DATA)), RunningTally()
        running.add(tally)
        return cls(_fingerprint(tally.elements, tally.counts), 0, {tally.qubits: running})

    def extend(self, other: "_Stretch") -> None:
        self.fingerprint = (self.fingerprint + other.fingerprint) % _WORD
        self.values += other.values
        for qubits, tally in other.tallies.items():
            self.tallies.setdefault(qubits, RunningTally()).extend(tally)

    def log_chance(self, copies: int = 1) -> float:
        """At most how likely an independent experiment gives the same. The stretch may hold several `copies` of it."""
        tallies = (running.total() for running in self.tallies.values())
        of_shots = sum(_log_chance(tally.with_counts(tally.counts // copies)) for tally in tallies)
        return float(of_shots + self.values / copies * _LOG_CHANCE_OF_A_VALUE)


class RepeatGuard:
    """Pass each source's records through `checked`. Data may be equal by chance, as a few shots often are."""

    def __init__(self) -> None:
        self._records: weakref.WeakKeyDictionary[Record, str] = weakref.WeakKeyDictionary()
        self._known: dict[int, str] = {}
        """The name of each record and of each source up to each of its records, by their fingerprints."""
        self._doubled: dict[int, str] = {}
        """The same for all data up to each record, by the fingerprint that they would have if given twice."""
        self._all = _Stretch()
        self._looks = 0

    def checked(self, records: Iterable[Record], source: str | None = None) -> Iterator[Record]:
        """Without the name of a `source`, the records are named by their number."""
        so_far = _Stretch()
        for number, record in enumerate(records, 1):
            name, own = source or f"record {number}", _Stretch.of(record)
            if own.fingerprint:  # it is 0 for a record with no data, such as one of references
                if record in self._records:
                    raise same_data_twice(self._records[record], name)
                self._records[record] = name
                so_far.extend(own)
                self._all.extend(own)
                self._look(own, so_far, name)
            yield record

    def _look(self, own: _Stretch, so_far: _Stretch, name: str) -> None:
        # The k-th look has 1 / (k (k + 1)) of the false alarms, and shares it among its k earlier records.
        looks, self._looks = max(self._looks, 1), self._looks + 1
        limit = np.log(FALSE_ALARM / (looks**2 * (looks + 1)))
        for stretch, known, copies in (
            (own, self._known, 1),
            (so_far, self._known, 1),
            (self._all, self._doubled, 2),
        ):
            earlier = known.get(stretch.fingerprint)
            if earlier is not None and stretch.log_chance(copies) < limit:
                raise same_data_twice(earlier, name)
        self._known.setdefault(own.fingerprint, name)
        self._known.setdefault(so_far.fingerprint, name)
        self._doubled[2 * self._all.fingerprint % _WORD] = name


def same_data_twice(first: str, second: str) -> InputError:
    what = f"{first} is given twice" if first == second else f"{second} repeats {first}"
    return InputError(
        f"The same shots or values are given twice: {what}. Counting them twice would make every interval too narrow. "
        "Give them once. Simulated runs with the same seed have the same shots."
    )


def _measured_values(record: Record) -> Array:
    """A row for each. Values without errors have no interval to narrow, and series may share their references."""
    if isinstance(record, Expectations) and record.sigmas is not None:
        return np.column_stack([record.paulis, record.values, record.sigmas])[record.sigmas > 0]
    if isinstance(record, Quadratures):
        return record.values[:, None]
    if isinstance(record, ProjectorCounts) and record.is_counted:
        rows = np.column_stack([record.directions.reshape(len(record.counts), -1), record.counts])
        return np.asarray(rows[record.counts > _FEW_COUNTS])
    if isinstance(record, Traces):
        return np.asarray(record.signals[record.role == DATA].real.reshape(-1, 1))
    return np.zeros((0, 1))


def _fingerprint(rows: Array, counts: Array) -> int:
    hashes = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        hashes += column.astype(np.uint64) + np.uint64(1)
        for factor in _MIXING_FACTORS:
            hashes *= np.uint64(factor)
            hashes ^= hashes >> np.uint64(32)
    return int(hashes @ counts.astype(np.uint64))


def _log_chance(tally: ShotCounts) -> float:
    """A bound on the chance to get these very counts again in the same settings, whatever the state.

    No probabilities make counts likelier than their own frequencies do. Where settings have few shots each, the
    outcomes of a single qubit give a tighter bound, since their probabilities depend on that qubit's setting alone.
    """
    if not tally.shots:
        return 0.0
    _, setting, shots = tally.by_setting
    orderings = gammaln(shots + 1).sum()
    bounds = [orderings - gammaln(tally.counts + 1).sum() + _log_likelihood(tally)]
    for qubit, outcomes in enumerate(tally.outcomes.T):
        counts = np.bincount(setting * tally.povm.outcomes + outcomes, tally.counts)
        bounds.append(orderings - gammaln(counts + 1).sum() + _log_likelihood(tally.subset([qubit])))
    return float(min(bounds))


def _log_likelihood(tally: ShotCounts) -> float:
    """Of the shots in one order, if each outcome's probability is its frequency in its setting."""
    _, setting, shots = tally.by_setting
    return float(xlogy(tally.counts, tally.counts / shots[setting]).sum())
