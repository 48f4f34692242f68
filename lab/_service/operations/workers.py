"""The service's side of analysis: which worker follows which run, and what they send back."""

import math
import threading
import time
from collections import Counter
from typing import Annotated, Literal

from pydantic import Field

from tomolab.analysis._experiments import parse_result
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._bus import Briefing, Claim, Claims, Message
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.operations.marking import Arrays, operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import RunFile, Summary, latest_result

_Outcome = Literal["live", "final", "failed"]
_LEASE_S = 20.0
_RUNS_PER_WORKER = 3
_DEATHS_PER_RUN = 5
_MARGIN = 0.99
"""The shots that are still on their way may move the estimated spread a little."""
_FEWEST_SHOTS_TO_STOP = 500
"""The anytime interval rests on a normal approximation, which a handful of shots doesn't bear out."""


def _half_width(result: ExperimentResult) -> float:
    """The half-width of the model-free fidelity, which is infinite while there is none."""
    return math.inf if result.fidelity is None else result.fidelity.half_width


class WorkerOperations:
    """Acquisition never waits for a worker, and ends early only when `until_error` asks for that."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._lock = threading.RLock()
        self._leases: dict[str, str] = {}
        """The worker that follows each run. Other workers' reports on that run are ignored."""
        self._seen_s: dict[str, float] = {}
        self._deaths: Counter[str] = Counter()

    def alive(self) -> list[str]:
        """The workers that have asked for runs lately."""
        with self._lock:
            now_s = time.monotonic()
            self._seen_s = {name: at_s for name, at_s in self._seen_s.items() if now_s - at_s < _LEASE_S}
            return list(self._seen_s)

    @operation()
    def claim(self, worker: Annotated[str, Field(max_length=200)]) -> Claims:
        """The runs that a worker is to follow. Asking keeps them its own, and may add one."""
        with self._lock:
            self._seen_s[worker] = time.monotonic()
            alive = self.alive()
            wanted = self._runs.awaiting_analysis()
            claims = {
                info.run: Claim(run=info.run, batches=batches, ended=not info.is_open)
                for info, batches in wanted
            }
            self._leases = {
                run: name for run, name in self._leases.items() if run in claims and name in alive
            }
            load = Counter(self._leases.values())
            free = [info for info, _ in wanted if info.run not in self._leases]
            if free and all(load[worker] <= load[name] for name in alive):
                # A run that is taking data comes first, and is taken even by a worker that is full.
                first = min(free, key=lambda info: (info.status != "running", info.run))
                if first.status == "running" or load[worker] < _RUNS_PER_WORKER:
                    self._leases[first.run] = worker
            return Claims(runs=[claims[run] for run, name in self._leases.items() if name == worker])

    def worker_died(self, worker: str) -> None:
        """Free its runs. One that keeps killing its workers is given up."""
        with self._lock:
            self._seen_s.pop(worker, None)
            for run in [run for run, name in self._leases.items() if name == worker]:
                self._deaths[run] += 1
                if self._deaths[run] >= _DEATHS_PER_RUN:
                    self._runs.fail_analysis(run, f"Its worker died {self._deaths.pop(run)} times in a row.")

    @operation()
    def briefing(self, run: str) -> Message:
        """The entries go as they were stored, and the worker checks them."""
        with self._runs.read(run) as file:
            return Message("done", {key: file.get(key) for key in Briefing.model_fields}, file.live_arrays())

    @operation()
    def report(
        self, worker: str, run: str, kind: _Outcome, batches: int, summary: Summary, arrays: Arrays
    ) -> None:
        with self._lock, self._runs.use(run) as file:
            if self._leases.get(run) != worker:
                return
            if kind == "live":
                self._keep_estimate(file, parse_result(summary), arrays)
            elif kind == "final":
                self._runs.finish_analysis(run, batches, parse_result(summary).as_summary(), arrays)
            else:
                self._runs.fail_analysis(run, str(summary.get("why")))

    def _keep_estimate(self, file: RunFile, result: ExperimentResult, arrays: Arrays) -> None:
        self._deaths.pop(file.info.run, None)
        if result.amount < latest_result(file).amount:
            return  # A restarted worker is still catching up.
        # A model that hasn't been trained since a restart keeps its checkpoint.
        file.add_estimate(result, file.live_arrays() | arrays)
        goal = file.options.until_error
        if goal and result.amount >= _FEWEST_SHOTS_TO_STOP and _half_width(result) <= goal * _MARGIN:
            self._runs.apply(Event.REACH_PRECISION, file.info.run)
