"""What an analysis needs to know of one kind of experiment. The loop around it is the same for all."""

from typing import Any, Protocol

from tomolab.analysis._core import Mapper, Record
from tomolab.analysis._estimators import Estimate, Estimator
from tomolab.analysis._experiments.result import Result

Fields = dict[str, Any]


class Subject(Protocol):
    @property
    def size(self) -> int:
        """How much has been added, in the records' own unit."""

    def add(self, record: Record) -> None: ...

    def evidence(self, final: bool) -> tuple[Any, list[str]]:
        """What the estimators take, and warnings about it. Live, it is None while they have nothing to take."""

    def default_models(self, evidence: Any) -> tuple[str, ...]: ...

    def measured(self, evidence: Any, final: bool) -> Fields:
        """The result's fields that need no estimator."""

    def result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result: ...

    def conclude(
        self, evidence: Any, result: Result, estimators: dict[str, Estimator], mapper: Mapper
    ) -> None:
        """Add to the final result's summary what costs too much live: checks, intervals and the choice of `best`."""
