"""One analysis of a growing set of records. A live worker and an offline fit both run this."""

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, FitOptions, InputError, Mapper, Quadratures, Record, Traces
from tomolab.analysis._data import Readout
from tomolab.analysis._estimators import Estimate, Estimator, check_model_names, make_estimator
from tomolab.analysis._experiments.protocol import Fields, Subject
from tomolab.analysis._experiments.qubits.experiment import Qubits
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._states import State

_BREAKDOWNS = (ArithmeticError, LookupError, RuntimeError, ValueError)
"""What a model that diverges, or a checkpoint that is damaged, leads to in NumPy and torch."""


class Analysis:
    """`add` batches, `work` between them and read `current()`; `finish()` fits everything afresh.

    One other thread may do the `work`, so that `current()` never waits for training.
    """

    def __init__(
        self,
        options: FitOptions | None = None,
        target: State | None = None,
        readout: Readout | None = None,
        live: bool = True,
    ) -> None:
        self._options = options or FitOptions()
        check_model_names(self._options.models)
        self._given = self._options, target, readout, live
        self._lock = threading.Lock()
        self._chosen: Subject | None = None
        self._estimators: dict[str, Estimator] = {}
        self._estimates: dict[str, Estimate] = {}
        self._checkpoints: dict[str, dict[str, Array]] = {}
        self._observed: dict[str, Any] = {}
        self._broken: dict[str, str] = {}
        self._resting: set[str] = set()
        self._cached: tuple[Any, list[str], Fields] | None = None

    @property
    def size(self) -> int:
        """How many data shots, expectation values, scans or quadratures have been added."""
        return 0 if self._chosen is None else self._chosen.size

    def add(self, record: Record) -> None:
        with self._lock:
            if self._chosen is None:
                self._chosen = _subject_of(record, *self._given)
            self._chosen.add(record)
            self._cached = None

    def restore(self, checkpoints: dict[str, dict[str, Array]]) -> None:
        """Start models from the weights of earlier estimates, by name."""
        self._checkpoints = dict(checkpoints)

    def work(self, steps: int = 20) -> bool:
        """Give each estimator a turn. True means that none can do more until new records come."""
        evidence = self._live_evidence()[0]
        names = list(self._names(evidence))
        for name in names:
            try:
                self._turn(name, evidence, steps)
            except InputError:  # more records may cure it; if not, finish() says why
                self._resting.add(name)
            except _BREAKDOWNS as error:
                self._estimators.pop(name, None)
                self._estimates.pop(name, None)
                self._resting.add(name)
                self._broken[name] = f"{name} broke down ({error}), and started afresh."
        return self._resting.issuperset(names)

    def _turn(self, name: str, evidence: Any, steps: int) -> None:
        if self._observed.get(name) is not evidence:
            self._observed[name] = evidence
            self._resting.discard(name)
            if name not in self._estimators:
                self._estimators[name] = make_estimator(name, self._options)
                self._estimators[name].restore(self._checkpoints.pop(name, {}))
            self._estimators[name].observe(evidence)
        if name not in self._resting:
            done = self._estimators[name].work(steps)
            self._estimates[name] = _finite(self._estimators[name].estimate())
            self._resting.update([name] * done)

    def current(self) -> Result:
        """Model-free figures from every record so far, with the estimators' latest."""
        evidence, warnings, fields = self._live_evidence()
        if not fields:
            fields |= self._subject.measured(evidence, final=False)
        return self._result(fields, dict(self._estimates), [*warnings, *self._broken.values()])

    def finish(self, mapper: Mapper = map) -> Result:
        """`mapper` runs the bootstrap's fits, and may spread them over processes."""
        with self._lock:
            evidence, warnings = self._subject.evidence(final=True)
        fields = self._subject.measured(evidence, final=True)
        estimators, estimates = {}, {}
        for name in self._names(evidence):
            try:
                estimator = make_estimator(name, self._options)
                estimates[name], estimators[name] = _finite(estimator.fit(evidence)), estimator
            except InputError as error:
                if self._options.models or self._options.graph:
                    raise
                warnings.append(f"{name} was left out. {error}")
            except _BREAKDOWNS as error:
                warnings.append(f"{name} broke down ({error}), and was left out.")
        result = self._result(fields, estimates, warnings)
        self._subject.conclude(evidence, result, estimators, mapper)
        return result

    @property
    def _subject(self) -> Subject:
        if self._chosen is None:
            raise InputError("There are no records to analyse.")
        return self._chosen

    def _names(self, evidence: Any) -> Iterable[str]:
        if evidence is None:
            return ()
        return dict.fromkeys(self._options.models or self._subject.default_models(evidence))

    def _live_evidence(self) -> tuple[Any, list[str], Fields]:
        with self._lock:
            if self._cached is None:
                self._cached = *self._subject.evidence(final=False), {}
            return self._cached

    def _result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        own = [text for estimate in estimates.values() for text in estimate.warnings]
        return self._subject.result(fields, estimates, warnings + own)


def _finite(estimate: Estimate) -> Estimate:
    numbers = [value for value in estimate.figures.values() if isinstance(value, float)]
    for array in (estimate.rho, estimate.vector, numbers, *estimate.weights.values()):
        if array is not None and not np.isfinite(array).all():
            raise FloatingPointError("its numbers are no longer finite")
    return estimate


def _subject_of(
    record: Record, options: FitOptions, target: State | None, readout: Readout | None, live: bool
) -> Subject:
    if readout is not None and isinstance(record, Traces | Quadratures):
        raise InputError(f"A readout calibration applies to shots, not to {record.kind}. Leave it out.")
    if isinstance(record, Traces):
        from tomolab.analysis._experiments.nmr.experiment import Ensemble

        return Ensemble(options, target)
    if isinstance(record, Quadratures):
        from tomolab.analysis._experiments.light.experiment import Light

        return Light(options, target)
    return Qubits(options, target, readout, live)


def fit(
    records: Record | Iterable[Record],
    target: State | str | Array | None = None,
    readout: Readout | None = None,
    **options: Any,
) -> Result:
    """Analyse records to the end. The keywords are the fields of `FitOptions`."""
    state = None if target is None else State.parse(target)
    analysis = Analysis(FitOptions(**options), state, readout, live=False)
    for record in [records] if isinstance(records, Record) else records:
        analysis.add(record)
    return analysis.finish()


def fit_family(records: Iterable[Record], **options: Any) -> Result:
    """Train one transformer on shots of different sizes. The keywords are the fields of `FitOptions`."""
    from tomolab.analysis._experiments.qubits.family import train_family

    return train_family(records, FitOptions(**options))
