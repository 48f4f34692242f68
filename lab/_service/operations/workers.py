"""What workers ask and report."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tomolab.analysis._experiments import parse_result
from tomolab.lab._bus import Message
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.operations.marking import Body, operation
from tomolab.lab._service.runs import Runs


class WorkerOperations:
    def __init__(self, runs: Runs, analysts: Analysts) -> None:
        self._runs, self._analysts = runs, analysts

    @operation()
    def claim(self, worker: Annotated[str, Field(max_length=200)]) -> Body:
        return {"runs": self._analysts.claim(worker)}

    @operation()
    def briefing(self, run: str) -> Message:
        """How to analyse a run, with its models' latest weights."""
        with self._runs.read(run) as file:
            return Message(
                "done", {key: file.get(key) for key in ("options", "target", "request")}, file.live_arrays()
            )

    @operation()
    def report(
        self,
        worker: str,
        run: str,
        kind: Literal["live", "final", "failed"],
        batches: int,
        summary: Body,
        arrays: dict[str, Any],
    ) -> None:
        if kind == "live":
            self._analysts.estimate(worker, run, parse_result(summary), arrays)
        elif kind == "final":
            self._analysts.final(worker, run, batches, parse_result(summary), arrays)
        else:
            self._analysts.failed(worker, run, str(summary.get("why")))
