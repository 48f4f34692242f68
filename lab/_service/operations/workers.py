"""What workers ask of the service, and what they send back."""

import contextlib
import math
import sqlite3
from typing import Annotated, Literal

from pydantic import Field

from tomolab.analysis import InputError
from tomolab.analysis._experiments import parse_result
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._bus import Briefing, Claims, Lane, Message
from tomolab.lab._service.leases import Leases
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.operations.marking import Arrays, operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import RunFile, Summary, latest_result

_Outcome = Literal["live", "final", "failed"]
_MARGIN = 0.99
"""The shots that are still on their way may move the estimated spread a little."""
_FEWEST_SHOTS_TO_STOP = 500
"""The anytime interval rests on a normal approximation, which a handful of shots doesn't bear out."""


def _half_width(result: ExperimentResult) -> float:
    """The half-width of the model-free fidelity, which is infinite while there is none."""
    return math.inf if result.fidelity is None else result.fidelity.half_width


class WorkerOperations:
    """Acquisition never waits for a worker, and ends early only when `until_error` asks for that."""

    def __init__(self, runs: Runs, leases: Leases) -> None:
        self._runs = runs
        self._leases = leases

    @operation(Lane.PROGRESS)
    def claim(self, worker: Annotated[str, Field(max_length=200)]) -> Claims:
        return Claims(runs=self._leases.claim(worker))

    @operation(Lane.READ)
    def briefing(self, run: str) -> Message:
        """The entries go as they were stored, and the worker checks them."""
        with self._runs.files.read(run) as file:
            return Message("done", {key: file.get(key) for key in Briefing.model_fields}, file.live_arrays())

    @operation(Lane.ANALYSIS)
    def report(
        self, worker: str, run: str, kind: _Outcome, batches: int, summary: Summary, arrays: Arrays
    ) -> None:
        if self._leases.worker_of(run) != worker:
            return
        with self._runs.files.use(run) as file:
            if kind == "live":
                self._keep_estimate(file, parse_result(summary), arrays)
            elif kind == "final":
                self._keep_result(file, batches, parse_result(summary), arrays)
            else:
                self._runs.fail_analysis(run, str(summary.get("why")))

    def _keep_estimate(self, file: RunFile, result: ExperimentResult, arrays: Arrays) -> None:
        # An estimate that the store refuses is only lost. The next batch or the final result brings that to light.
        with contextlib.suppress(sqlite3.Error, OSError, InputError):
            known = latest_result(file).amount
            if result.amount < known:
                return  # A restarted worker is still catching up.
            # A model that hasn't been trained since a restart keeps its checkpoint.
            file.add_estimate(result, file.live_arrays() | arrays)
            if result.amount > known and file.info.is_open:
                self._leases.got_further(file.info.run)
        goal = file.options.until_error
        if goal and result.amount >= _FEWEST_SHOTS_TO_STOP and _half_width(result) <= goal * _MARGIN:
            self._runs.apply(Event.REACH_PRECISION, file.info.run)
            if file.info.is_pushed and not file.info.until_error_reached:
                file.change(until_error_reached=True)

    def _keep_result(self, file: RunFile, batches: int, result: ExperimentResult, arrays: Arrays) -> None:
        if file.info.is_open or batches != file.batches:
            return
        try:
            file.put_arrays("final", arrays)
            file.add_result("final", result.as_summary())
            file.take_in_checkpoint()
        except (sqlite3.Error, OSError) as error:
            self._runs.fail_analysis(file.info.run, f"The store can't take its result: {error}.")
        else:
            self._runs.finish_analysis(file, batches)
