"""Reading runs."""

from typing import Annotated

from pydantic import Field

from tomolab.lab._bus import Background, Lane, Message
from tomolab.lab._service.operations.marking import operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._store import (
    RunProgress,
    arrays_of,
    progress_of,
    provenance,
    result_history,
    step_figures,
    stored_result,
)


class RunOperations:
    def __init__(self, runs: Runs, thread: StationThread) -> None:
        self._runs = runs
        self._thread = thread

    @operation(Lane.PROGRESS, changes=False)
    def progress(self, run: str) -> RunProgress:
        if (file := self._runs.files.get(run)) is None:
            with self._runs.files.read(run) as stored:
                progress = progress_of(stored)
        else:
            progress = progress_of(file)
            self._runs.files.save(
                [file]
            )  # The caller may go on to open the file, and expects the same there.
        active = self._runs.active
        hold = self._runs.hold_status
        return progress.model_copy(
            update={
                "rate_hz": self._thread.rate_hz if active and active.info.run == progress.run else None,
                "held": hold is not None,
                "hold": hold.text if hold else None,
            }
        )

    @operation(Lane.SLOW, changes=False)
    def result(self, run: str, with_arrays: bool = False) -> Message:
        with self._runs.files.read(run) as file:
            result = stored_result(file)
        return Message("done", result.summary, arrays_of(result) if with_arrays else {})

    @operation(Lane.SLOW, changes=False)
    def background(self, run: str) -> Background:
        with self._runs.files.read(run) as file:
            return Background(
                history=result_history(file), provenance=provenance(file), figures=step_figures(file)
            )

    @operation(Lane.READ, changes=False)
    def replay(self, run: str, first: Annotated[int, Field(ge=0, lt=2**62)]) -> Message:
        with self._runs.files.read(run) as file:
            return Message.of_batches(file.read(first))
