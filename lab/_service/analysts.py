"""The service's side of analysis: which worker follows which run, and what they send back."""

import math
import threading
import time
from collections import Counter

from tomolab.analysis._core import Array
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._bus import Claim
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import latest_result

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


class Analysts:
    """Acquisition never waits for a worker, and ends early only when `until_error` asks for that."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._lock = threading.RLock()
        self._leases: dict[str, str] = {}
        """The worker that follows each run. Other workers' reports on that run are ignored."""
        self._seen_s: dict[str, float] = {}
        self._deaths: Counter[str] = Counter()

    def workers(self) -> list[str]:
        """The workers that have asked for runs lately."""
        with self._lock:
            now_s = time.monotonic()
            self._seen_s = {name: at_s for name, at_s in self._seen_s.items() if now_s - at_s < _LEASE_S}
            return list(self._seen_s)

    def claim(self, worker: str) -> list[Claim]:
        """The runs that a worker is to follow. Asking keeps them its own, and may add one."""
        with self._lock:
            self._seen_s[worker] = time.monotonic()
            alive = self.workers()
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
            return [claims[run] for run, name in self._leases.items() if name == worker]

    def worker_died(self, worker: str) -> None:
        """Free its runs. One that keeps killing its workers is given up."""
        with self._lock:
            self._seen_s.pop(worker, None)
            for run in [run for run, name in self._leases.items() if name == worker]:
                self._deaths[run] += 1
                if self._deaths[run] >= _DEATHS_PER_RUN:
                    self.failed(worker, run, f"Its worker died {self._deaths.pop(run)} times in a row.")

    def estimate(self, worker: str, run: str, result: ExperimentResult, arrays: dict[str, Array]) -> None:
        if self._leases.get(run) != worker:
            return
        with self._runs.use(run) as file:
            self._deaths.pop(run, None)
            if result.amount < latest_result(file).amount:
                return  # A restarted worker is still catching up.
            # A model that hasn't been trained since a restart keeps its checkpoint.
            file.add_estimate(result, file.live_arrays() | arrays)
            goal = file.options.until_error
            if goal and result.amount >= _FEWEST_SHOTS_TO_STOP and _half_width(result) <= goal * _MARGIN:
                self._runs.apply(Event.REACH_PRECISION, run)

    def final(
        self, worker: str, run: str, batches: int, result: ExperimentResult, arrays: dict[str, Array]
    ) -> None:
        with self._lock, self._runs.use(run) as file:
            if self._leases.get(run) == worker:
                goal = file.options.until_error
                warning = None
                if goal and _half_width(result) > goal:
                    warning = f"The run ended before its fidelity was known to \u00b1{goal:g}."
                self._runs.finish_analysis(run, batches, result.as_summary(), arrays, warning)

    def failed(self, worker: str, run: str, why: str) -> None:
        with self._lock, self._runs.use(run):
            if self._leases.get(run) == worker:
                self._runs.fail_analysis(run, why)
