"""What a kind of experiment consists of: the analyser of its records, its result, and how that is shown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from tomolab.analysis._core import Array, FitOptions, Mapper, Record
from tomolab.analysis._data import Readout
from tomolab.analysis._estimators import Estimate, Estimator, make_estimator
from tomolab.analysis._experiments.quantities import Quantities
from tomolab.analysis._results import (
    EstimateSummary,
    ExperimentResult,
    Figure,
    HistoryPoint,
    Plots,
    Table,
    Tile,
)
from tomolab.analysis._states import State

_Evidence = TypeVar("_Evidence")
_Result = TypeVar("_Result", bound=ExperimentResult)


@dataclass(frozen=True)
class FinalFit:
    """The estimators after their fit to all the data. An analyser may add an estimate, such as a mixture."""

    estimators: dict[str, Estimator]
    estimates: dict[str, Estimate]
    mapper: Mapper = map


class Analyser(ABC, Generic[_Evidence, _Result]):
    """Gathers one kind of record into evidence for the estimators, and makes the result. `Analysis` calls it."""

    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        self.options, self.target = options, target

    @property
    @abstractmethod
    def size(self) -> int:
        """How much has been added, in the records' own unit."""

    @abstractmethod
    def add(self, record: Record) -> None: ...

    @abstractmethod
    def evidence(self, final: bool) -> tuple[_Evidence | None, list[str]]:
        """What the estimators take, and warnings about it. Until it is `final`, it may be None for too few data."""

    @abstractmethod
    def default_models(self, evidence: _Evidence) -> tuple[str, ...]: ...

    def estimator(self, name: str) -> Estimator:
        return make_estimator(name, self.options)

    @abstractmethod
    def measured(self, evidence: _Evidence | None, final: bool) -> _Result:
        """The result with the figures that need no estimator."""

    def with_estimates(self, result: _Result, estimates: dict[str, Estimate]) -> _Result:
        summaries = {
            name: EstimateSummary.model_validate({"shots": each.shots} | each.figures)
            for name, each in estimates.items()
        }
        return result.updated(estimates=summaries)

    def conclude(self, result: _Result, evidence: _Evidence, fit: FinalFit) -> _Result:
        """Add to the final result what costs too much live: checks, intervals and the choice of `best`."""
        return result

    def quantities(self, evidence: _Evidence) -> Quantities | None:
        """What gives a result's further observables and measures, if it is a state of qubits."""
        return None

    @property
    def target_array(self) -> Array | None:
        return None

    def curves(self) -> dict[str, Array]:
        """Measured signals, cut down for plotting."""
        return {}


@dataclass(frozen=True)
class PlotData:
    """What figures need besides the result's own fields."""

    estimates: dict[str, Estimate]
    target: Array | None
    curves: dict[str, Array]
    history: Sequence[HistoryPoint]
    preview: dict[str, Array]
    """Some IQ points of the latest batch, if the run has any."""


@dataclass(frozen=True)
class Experiment(Generic[_Result]):
    """Register one in the entry point group `tomolab.experiments`, under its name and under its kinds of record."""

    result: type[_Result]
    headline: Callable[[_Result], str]
    tables: Callable[[_Result], list[Table]]
    figures: Callable[[_Result, PlotData], list[Figure]]
    analyser: Callable[[FitOptions, State | None, Readout | None, bool], Analyser[Any, Any]] | None = None
    """None for an experiment that makes its result in a way of its own."""
    records: tuple[type[Record], ...] = ()
    plots: Callable[[_Result, PlotData], Plots] = lambda result, data: {}
    tiles: Callable[[_Result], list[Tile]] | None = None
    """Its headline numbers. By default that is the fidelity."""
    methods: Callable[[_Result], str] = lambda result: ""
    """A paragraph for a paper."""
    parse_target: Callable[[Any], State] = State.parse
    """Makes the target of what a user has written."""
