"""Which worker follows which run, and what becomes of a run whose worker dies."""

import threading
import time
from collections import Counter

from tomolab.lab._bus import Claim
from tomolab.lab._service.runs import Runs

SPARE = "worker-spare"
"""A worker that is started only for ended runs whose worker has died. It takes them one at a time.

So a run that crashes its analysis keeps no other run waiting, and takes none down with it twice.
"""
_LEASE_S = 20.0
_STUCK_AFTER_S = 600.0
_RUNS_PER_WORKER = 3
_DEATHS_PER_RUN = 5
_DEATHS_ALONE = 2


class Leases:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._lock = threading.RLock()
        self._workers: dict[str, str] = {}
        """The worker that follows each run. Other workers' reports on that run are ignored."""
        self._seen_s: dict[str, float] = {}
        self._deaths: dict[str, list[str]] = {}
        """The workers that have died with each run since its analysis last got further."""

    def alive(self) -> list[str]:
        """The workers that have asked for runs lately."""
        with self._lock:
            return [name for name in self._seen_s if self._silence_s(name) < _LEASE_S]

    def worker_of(self, run: str) -> str | None:
        return self._workers.get(run)

    def got_further(self, run: str) -> None:
        with self._lock:
            self._deaths.pop(run, None)

    def claim(self, worker: str) -> list[Claim]:
        """The runs that a worker is to follow. Asking keeps them its own, and may add one."""
        with self._lock:
            self._seen_s[worker] = time.monotonic()
            self._seen_s = {
                name: at_s
                for name, at_s in self._seen_s.items()
                if self._silence_s(name) < 2 * _STUCK_AFTER_S
            }
            alive = self.alive()
            wanted = {info.run: (info, batches) for info, batches in self._runs.awaiting_analysis()}
            self._deaths = {run: workers for run, workers in self._deaths.items() if run in wanted}
            suspects = {run for run in self._deaths if not wanted[run][0].is_open}
            self._workers = {
                run: name
                for run, name in self._workers.items()
                if run in wanted and (name in alive or self._is_only_one(name, alive))
                if name != SPARE or run in suspects
            }
            load = Counter(self._workers.values())
            free = [
                info
                for run, (info, _) in wanted.items()
                if run not in self._workers and (run in suspects) == (worker == SPARE)
            ]
            # A run that is taking data comes first, and is taken even by a worker that is full.
            first = min(free, key=lambda info: (info.status != "running", info.run), default=None)
            if first is not None and self._has_room(worker, load, alive, first.status == "running"):
                self._workers[first.run] = worker
            own = [wanted[run] for run, name in self._workers.items() if name == worker]
            return [Claim(run=info.run, batches=batches, ended=not info.is_open) for info, batches in own]

    def needs(self, name: str) -> bool:
        if name != SPARE:
            return True
        with self._lock:
            files = map(self._runs.files.get, self._deaths)
            return any(file and not file.info.is_open and not file.info.is_finished for file in files)

    def is_stuck(self, name: str) -> bool:
        with self._lock:
            return name in self._seen_s and self._silence_s(name) > _STUCK_AFTER_S

    def has_gone(self, name: str, how: str | None) -> None:
        """Free a worker's runs. One that keeps killing its workers is given up."""
        given_up = {}
        with self._lock:
            self._seen_s.pop(name, None)
            for run in [run for run, worker in self._workers.items() if worker == name]:
                del self._workers[run]
                if how is not None:
                    deaths = self._deaths.setdefault(run, [])
                    deaths.append(name)
                    if len(deaths) >= _DEATHS_PER_RUN or deaths.count(SPARE) >= _DEATHS_ALONE:
                        given_up[run] = len(self._deaths.pop(run))
        for run, times in given_up.items():
            if (file := self._runs.files.get(run)) and file.info.analysis == "pending":
                self._runs.fail_analysis(run, f"Its worker died {times} times in a row. The last one {how}.")

    def _silence_s(self, name: str) -> float:
        return time.monotonic() - self._seen_s[name]

    def _is_only_one(self, name: str, alive: list[str]) -> bool:
        """Whether no other worker could take a silent one's runs. It keeps them, so that they count if it dies."""
        return name == SPARE or alive == [SPARE]

    def _has_room(self, worker: str, load: Counter[str], alive: list[str], is_urgent: bool) -> bool:
        if worker == SPARE:
            return not load[worker]
        has_fewest = all(load[worker] <= load[name] for name in alive if name != SPARE)
        return has_fewest and (is_urgent or load[worker] < _RUNS_PER_WORKER)
