"""Reading runs."""

from typing import Annotated

from pydantic import Field

from tomolab.lab._bus import Background, Message
from tomolab.lab._service.operations.marking import operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._store import (
    RunProgress,
    Summary,
    arrays_of,
    progress_of,
    provenance,
    step_figures,
    stored_result,
)


class RunOperations:
    def __init__(self, runs: Runs, thread: StationThread) -> None:
        self._runs = runs
        self._thread = thread

    @operation(changes=False)
    def progress(self, run: str) -> RunProgress:
        with self._runs.read(run) as file:
            rate_hz = self._thread.rate_hz if file is self._runs.active else None
            return progress_of(file).model_copy(update={"rate_hz": rate_hz, "held": self._runs.held})

    @operation(slow=True, changes=False)
    def result(self, run: str, with_arrays: bool = False) -> Message:
        with self._runs.read(run) as file:
            result = stored_result(file)
        return Message("done", result.summary, arrays_of(result) if with_arrays else {})

    @operation(slow=True, changes=False)
    def background(self, run: str) -> Background:
        with self._runs.read(run) as file:
            return Background(history=file.history(), provenance=provenance(file), figures=step_figures(file))

    @operation(changes=False)
    def replay(self, run: str, first: Annotated[int, Field(ge=0, lt=2**62)]) -> Message:
        with self._runs.read(run) as file:
            return Message.of_batches(file.read(first))

    @operation(slow=True)
    def add_refit(self, run: str, summary: Summary) -> None:
        with self._runs.use(run) as file:
            file.add_result("refit", summary)
