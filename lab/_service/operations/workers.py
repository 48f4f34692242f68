"""What workers ask and report."""

from typing import Annotated, Literal

from pydantic import Field

from tomolab.analysis._experiments import parse_result
from tomolab.lab._bus import Briefing, Claims, Message
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.operations.marking import Arrays, operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import Summary


class WorkerOperations:
    def __init__(self, runs: Runs, analysts: Analysts) -> None:
        self._runs = runs
        self._analysts = analysts

    @operation()
    def claim(self, worker: Annotated[str, Field(max_length=200)]) -> Claims:
        return Claims(runs=self._analysts.claim(worker))

    @operation()
    def briefing(self, run: str) -> Message:
        """The entries go as they were stored, and the worker checks them."""
        with self._runs.read(run) as file:
            return Message("done", {key: file.get(key) for key in Briefing.model_fields}, file.live_arrays())

    @operation()
    def report(
        self,
        worker: str,
        run: str,
        kind: Literal["live", "final", "failed"],
        batches: int,
        summary: Summary,
        arrays: Arrays,
    ) -> None:
        if kind == "live":
            self._analysts.estimate(worker, run, parse_result(summary), arrays)
        elif kind == "final":
            self._analysts.final(worker, run, batches, parse_result(summary), arrays)
        else:
            self._analysts.failed(worker, run, str(summary.get("why")))
