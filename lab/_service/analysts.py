"""The service's side of analysis: which worker follows which run, and what they send back."""

import contextlib
import math
import time
from collections import Counter
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import OPEN, latest_result

_LEASE_S = 20.0
_RUNS_PER_WORKER = 3
_DEATHS_PER_RUN = 5
_MARGIN = 0.99
"""The shots that are still on their way may move the estimated spread a little."""
_FEWEST_SHOTS_TO_STOP = 500
"""The anytime interval rests on a normal approximation, which a handful of shots doesn't bear out."""


def _half_width(result: ExperimentResult) -> float:
    """That of the model-free fidelity, which is infinite while there is none."""
    return math.inf if result.fidelity is None else result.fidelity.half_width


class Analysts:
    """Acquisition never waits for a worker, and ends early only when `until_error` asks for that."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._leases: dict[str, str] = {}
        self._seen_s: dict[str, float] = {}
        self._deaths: Counter[str] = Counter()

    def workers(self) -> list[str]:
        with self._runs.changed:
            self._seen_s = {
                name: seen_s for name, seen_s in self._seen_s.items() if time.monotonic() - seen_s < _LEASE_S
            }
            return list(self._seen_s)

    def claim(self, worker: str) -> list[dict[str, Any]]:
        """The runs that a worker is to follow. Asking keeps them its own, and may add one."""
        with self._runs.changed:
            self._seen_s[worker] = time.monotonic()
            alive = self.workers()
            wanted = {
                file.info.run: file
                for file in self._runs.unfinished()
                if file.info.analysis == "pending"
                and (file.shots or file.info.status == "running")
                and file.info.run not in self._runs.inherited
            }
            self._leases = {
                run: name for run, name in self._leases.items() if run in wanted and name in alive
            }
            load = Counter(self._leases.values())
            free = sorted(
                set(wanted) - set(self._leases), key=lambda run: (wanted[run].info.status != "running", run)
            )
            has_room = free and (load[worker] < _RUNS_PER_WORKER or wanted[free[0]].info.status == "running")
            if has_room and all(load[worker] <= load[name] for name in alive):
                self._leases[free[0]] = worker
            return [
                {"run": run, "batches": wanted[run].batches, "ended": wanted[run].info.status not in OPEN}
                for run, name in self._leases.items()
                if name == worker
            ]

    def worker_died(self, worker: str) -> None:
        """Free its runs. One that keeps killing its workers is given up."""
        with self._runs.changed:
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
                return  # a restarted worker is still catching up
            # A model that hasn't had its first turn since a restart keeps its checkpoint.
            file.add_estimate(result, file.live_arrays() | arrays)
            goal = file.options.until_error
            if goal and result.amount >= _FEWEST_SHOTS_TO_STOP and _half_width(result) <= goal * _MARGIN:
                with contextlib.suppress(InputError):  # it has ended already
                    if file is self._runs.active and self._runs.stop_requested() is None:
                        self._runs.end(run, "complete")

    def final(
        self, worker: str, run: str, batches: int, result: ExperimentResult, arrays: dict[str, Array]
    ) -> None:
        """A result counts only if the run hasn't been resumed since the worker began it."""
        with self._runs.changed, self._runs.use(run) as file:
            if self._leases.get(run) == worker and file.info.status not in OPEN and batches == file.batches:
                file.put_arrays("final", arrays)
                goal = file.options.until_error
                if goal and _half_width(result) > goal:
                    file.warn(f"The run ended before its fidelity was known to \u00b1{goal:g}.")
                file.add_result("final", result.as_summary())
                file.update(analysis="done")

    def failed(self, worker: str, run: str, why: str) -> None:
        with self._runs.changed, self._runs.use(run) as file:
            if self._leases.get(run) == worker:
                file.warn(f"The analysis failed, and the data are kept for `tomolab fit`. {why}")
                if file.info.is_adaptive and file.info.status in OPEN:  # nobody is left to steer it
                    self._runs.end(run, "aborted")
                file.update(analysis="failed")
