"""One analysis of a growing set of records. A live worker and an offline fit both run this."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from tomolab.analysis._core import (
    Array,
    Expectations,
    FitOptions,
    InputError,
    Mapper,
    Record,
    Shots,
    software_versions,
)
from tomolab.analysis._data import Readout, RepeatGuard
from tomolab.analysis._estimators import Estimate, Estimator, check_model_names
from tomolab.analysis._experiments.labels import Labels
from tomolab.analysis._experiments.protocol import Analyser, FinalFit
from tomolab.analysis._experiments.quantities import Quantities
from tomolab.analysis._experiments.registry import find_experiment
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._results import ExperimentResult
from tomolab.analysis._states import State

_BREAKDOWNS = (ArithmeticError, LookupError, RuntimeError, ValueError)
"""What a model that diverges, or a checkpoint that is damaged, leads to in NumPy and torch."""


@dataclass
class _Snapshot:
    """The evidence of the records so far. It is kept until the next record comes."""

    evidence: object
    warnings: list[str]
    measured: ExperimentResult | None = None


class Analysis:
    """`add` batches, `work` between them and read `current()`; `finish()` fits everything afresh.

    The kind of the first record decides which experiment analyses them all. One other thread may do the `work`,
    so that `current()` never waits for training.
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
        self._target, self._readout, self._live = target, readout, live
        self._lock = threading.Lock()
        self._chosen: Analyser[Any, Any] | None = None
        self._labels: Labels | None = None
        self._snapshot: _Snapshot | None = None
        self._estimators: dict[str, Estimator] = {}
        self._estimates: dict[str, Estimate] = {}
        self._checkpoints: dict[str, dict[str, Array]] = {}
        self._last_observed: dict[str, object] = {}
        self._breakdowns: dict[str, str] = {}
        self._idle: set[str] = set()
        """The estimators that can do no more until new records come."""

    @property
    def size(self) -> int:
        """How many data shots, expectation values, scans or quadratures have been added."""
        return 0 if self._chosen is None else self._chosen.size

    def add(self, record: Record) -> None:
        with self._lock:
            if self._chosen is None or self._labels is None:
                self._labels = Labels(record, self._options, self._readout)
                self._options = self._labels.spelled_out(self._options)
                self._chosen = self._analyser_for(record)
            self._labels.check(record)
            self._chosen.add(record)
            self._labels.add(record)
            self._snapshot = None

    def restore(self, checkpoints: dict[str, dict[str, Array]]) -> None:
        """Start models from the weights of earlier estimates, by name."""
        self._checkpoints = dict(checkpoints)

    def work(self, steps: int = 20) -> bool:
        """Give each estimator some steps. True means that none can do more until new records come."""
        evidence = self._latest().evidence
        names = self._model_names(evidence)
        for name in names:
            try:
                self._advance(name, evidence, steps)
            except InputError:  # more records may cure it; if not, finish() says why
                self._idle.add(name)
            except _BREAKDOWNS as error:
                self._estimators.pop(name, None)
                self._estimates.pop(name, None)
                self._idle.add(name)
                self._breakdowns[name] = f"{name} broke down ({error}), and started afresh."
        return self._idle.issuperset(names)

    def current(self) -> Result:
        """Model-free figures from every record so far, with the estimators' latest."""
        snapshot = self._latest()
        if snapshot.measured is None:
            snapshot.measured = self._analyser.measured(snapshot.evidence, final=False)
        estimates = dict(self._estimates)
        warnings = [*snapshot.warnings, *self._breakdowns.values()]
        return self._packed(self._with_estimates(snapshot.measured, estimates, warnings), estimates)

    def finish(self, mapper: Mapper = map) -> Result:
        """`mapper` runs the bootstrap's fits, and may spread them over processes."""
        with self._lock:
            evidence, warnings = self._analyser.evidence(final=True)
        measured = self._analyser.measured(evidence, final=True)
        fit = FinalFit({}, {}, mapper)
        for name in self._model_names(evidence):
            try:
                estimator = self._analyser.estimator(name)
                fit.estimates[name] = _finite(estimator.fit(evidence))
                fit.estimators[name] = estimator
            except InputError as error:
                if self._options.models or self._options.graph:  # the user asked for it
                    raise
                warnings.append(f"{name} was left out. {error}")
            except _BREAKDOWNS as error:
                warnings.append(f"{name} broke down ({error}), and was left out.")
        result = self._with_estimates(measured, fit.estimates, warnings)
        result = self._analyser.conclude(result, evidence, fit)
        result = result.updated(seed=self._options.seed, software=software_versions())
        return replace(self._packed(result, fit.estimates), _data=self._analyser.quantities(evidence))

    def _quantities(self) -> Quantities | None:
        """Of all records so far, with no fit."""
        with self._lock:
            return self._analyser.quantities(self._analyser.evidence(final=True)[0])

    def _advance(self, name: str, evidence: object, steps: int) -> None:
        if self._last_observed.get(name) is not evidence:
            self._last_observed[name] = evidence
            self._idle.discard(name)
            if name not in self._estimators:
                self._estimators[name] = self._analyser.estimator(name)
                self._estimators[name].restore(self._checkpoints.pop(name, {}))
            self._estimators[name].observe(evidence)
        if name not in self._idle:
            is_done = self._estimators[name].work(steps)
            self._estimates[name] = _finite(self._estimators[name].estimate())
            if is_done:
                self._idle.add(name)

    def _analyser_for(self, record: Record) -> Analyser[Any, Any]:
        if self._readout is not None and not isinstance(record, Shots | Expectations):
            raise InputError(f"A readout calibration applies to shots, not to {record.kind}. Leave it out.")
        analyser = find_experiment(record.kind).analyser
        if analyser is None:
            raise InputError(f"No estimator takes a {record.kind}.")
        return analyser(self._options, self._target, self._readout, self._live)

    @property
    def _analyser(self) -> Analyser[Any, Any]:
        if self._chosen is None:
            raise InputError("There are no records to analyse.")
        return self._chosen

    def _model_names(self, evidence: object) -> list[str]:
        if evidence is None:
            return []
        return list(dict.fromkeys(self._options.models or self._analyser.default_models(evidence)))

    def _latest(self) -> _Snapshot:
        with self._lock:
            if self._snapshot is None:
                self._snapshot = _Snapshot(*self._analyser.evidence(final=False))
            return self._snapshot

    def _with_estimates(
        self, measured: ExperimentResult, estimates: dict[str, Estimate], warnings: list[str]
    ) -> ExperimentResult:
        result: ExperimentResult = self._analyser.with_estimates(measured, estimates)
        return result.warned(
            *warnings, *(text for estimate in estimates.values() for text in estimate.warnings)
        )

    def _packed(self, result: ExperimentResult, estimates: dict[str, Estimate]) -> Result:
        assert self._labels is not None
        return Result(
            self._labels.put_on(result).as_summary(),
            estimates,
            self._analyser.target_array,
            self._analyser.curves(),
        )


def _finite(estimate: Estimate) -> Estimate:
    numbers = [value for value in estimate.figures.values() if isinstance(value, float)]
    for array in (
        estimate.rho,
        estimate.vector,
        numbers,
        *estimate.weights.values(),
        *estimate.others.values(),
    ):
        if array is not None and not np.isfinite(array).all():
            raise FloatingPointError("its numbers are no longer finite")
    return estimate


def fit(
    records: Record | Iterable[Record],
    target: State | str | Array | None = None,
    readout: Readout | None = None,
    **options: Any,
) -> Result:
    """Analyse records to the end. The keywords are the fields of `FitOptions`."""
    stream = iter([records] if isinstance(records, Record) else RepeatGuard().checked(records))
    fit_options, first = FitOptions(**options), next(stream, None)
    if first is None:
        raise InputError("There are no records to analyse.")
    analysis = Analysis(fit_options, target_for(first, target), readout, live=False)
    for record in chain([first], stream):
        analysis.add(record)
    return analysis.finish()


def target_for(record: Record, given: Any) -> State | None:
    """A target means a state or a gate, as the record's experiment says."""
    return None if given is None else find_experiment(record.kind).parse_target(given)


def fit_family(records: Iterable[Record], **options: Any) -> Result:
    """Train one transformer on shots of different sizes. The keywords are the fields of `FitOptions`."""
    from tomolab.analysis._experiments.qubits.family import train_family

    return train_family(RepeatGuard().checked(records), FitOptions(**options))
