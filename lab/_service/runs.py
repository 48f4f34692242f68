"""The runs of one station, and their queue. The run files hold all of this, so it outlives the process.

Only this module writes a status, and only it takes the lock that guards them. `life_cycle` decides each change.
"""

import contextlib
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.lab._bus import QueueStatus
from tomolab.lab._service.life_cycle import ACTIVE, STOPS, Event, Run, Stage, StationState, advance
from tomolab.lab._store import OPEN, RunFile, RunInfo, Status, Store, Summary, row_of

MAX_QUEUE = 500


class Runs:
    """Keeps open the files of the runs that still have acquisition or analysis before them."""

    def __init__(self, store: Store, station: str, catch_up: bool = True) -> None:
        self.store = store
        self._station = station
        self._lock = threading.RLock()
        self._state = StationState({})
        self._files: dict[str, RunFile] = {}
        self._users: Counter[str] = Counter()
        self.active: RunFile | None = None
        """The run that has the instruments."""
        self.wake_up = threading.Event()
        """It is set whenever the station's thread may have something new to do."""
        self._recover()
        self.inherited = set() if catch_up else set(self._files)
        """Earlier runs whose analysis is left to a service that stays, unless they are resumed."""

    @property
    def held(self) -> bool:
        return self._state.is_held

    def create(self, entries: Mapping[str, object], **fields: Any) -> str:
        """Store a new run, with some fields of RunInfo. One that asks for shots goes to the end of the queue."""
        with self._lock:
            if sum(file.info.is_open for file in self._files.values()) >= MAX_QUEUE:
                raise InputError(f"The queue is full, with {MAX_QUEUE} runs. Cancel some, or wait.")
            run = self.store.new_id()
            info = RunInfo(
                run=run,
                station=self._station,
                created_s=time.time(),
                status="running" if fields["requested_shots"] is None else "queued",
                position=self._last_position() + 1,
                **fields,
            )
            entries = {**entries, "version": version("tomolab")}
            self._files[run] = RunFile.create(self.store.path(run), info, entries)
        self.wake_up.set()
        return run

    @contextlib.contextmanager
    def use(self, run: str) -> Iterator[RunFile]:
        """A run of this station, to write. Its file closes once it is finished and nobody is using it."""
        with self._lock:
            if run not in self._files:
                run = self.store.resolve(run)
            if run not in self._files:
                self._files[run] = self._open(run)
            file = self._files[run]
            self._users[run] += 1
        try:
            yield file
        finally:
            with self._lock:
                self._users[run] -= 1
                if not self._users[run] and file.info.is_finished:
                    del self._users[run]
                    self._files.pop(run).close()

    @contextlib.contextmanager
    def read(self, run: str) -> Iterator[RunFile]:
        """Any run of the store."""
        with contextlib.ExitStack() as stack:
            with self._lock:
                file = stack.enter_context(self.use(run)) if run in self._files else None
            yield file or stack.enter_context(self.store.open(run))

    def close(self) -> None:
        with self._lock:
            while self._files:
                self._files.popitem()[1].close()

    def queue(self) -> list[RunFile]:
        """The runs that have the instruments or wait for them, in order."""
        with self._lock:
            files = [file for file in self._files.values() if file.info.is_open and not file.info.is_pushed]
            return sorted(files, key=lambda file: (file is not self.active, file.info.position))

    def queue_status(self) -> QueueStatus:
        with self._lock:
            return QueueStatus(
                held=self.held,
                active=self.active.info.run if self.active else None,
                queue=[row_of(file) for file in self.queue()],
                pushed=self._present_state().runs_in({Stage.RECEIVING}),
            )

    def move(self, run: str, place: int) -> None:
        """Put a run at a place among those that wait, 0 being next."""
        with self._lock, self.use(run) as file:
            waiting = [other for other in self.queue() if other is not self.active]
            if file not in waiting:
                raise InputError(
                    f"Run {file.info.run} is not waiting in the queue: it is {file.info.status}."
                )
            waiting.remove(file)
            waiting.insert(place, file)
            for position, other in enumerate(waiting, 1):
                if other.info.position != position:
                    other.update(position=position)

    def apply(self, event: Event, run: str | None = None, error: str | None = None) -> None:
        """Have an event happen to one run or to the station, and store the statuses that it changes."""
        with self._lock, contextlib.ExitStack() as stack:
            if run is not None:
                run = stack.enter_context(self.use(run)).info.run
                if event is Event.RESUME:
                    self.inherited.discard(run)
            before = self._present_state()
            after = advance(before, event, run)
            # The event's own run comes first, in case the disk refuses the others.
            for name in sorted(after.runs, key=lambda name: name != run):
                if after.runs[name].status != before.runs[name].status:
                    self._store_status(self._files[name], after.runs[name].status, event, error)
            self._state = after
            self.active = next((self._files[name] for name in after.runs_in(ACTIVE)), None)
        self.wake_up.set()

    def abort(self, run: str | None) -> str:
        """Abort a run, by default the one that has the instruments or was paused while it had them."""
        with self._lock:
            if run is None:
                under_way = [file for file in self.queue() if file is self.active or file.batches]
                if not under_way:
                    raise InputError("No run is under way. Name the one that you mean.")
                run = under_way[0].info.run
            run = self.store.resolve(run)
            self.apply(Event.ABORT, run)
            return run

    def off(self) -> str | None:
        """Stop everything that could turn the drives on again. Gives the run that this aborts."""
        with self._lock:
            self.apply(Event.OFF)
            return self.active.info.run if self.active else None

    def next_up(self) -> RunFile | None:
        queued = (file for file in self.queue() if file.info.status == "queued")
        return None if self.held else next(queued, None)

    def start_next(self) -> str | None:
        with self._lock:
            if (file := self.next_up()) is None:
                return None
            self.apply(Event.START, file.info.run)
            return file.info.run

    def wait_for_work(self, timeout_s: float | None = None) -> None:
        """For the station's thread, which must afterwards look at everything that could have woken it."""
        self.wake_up.wait(timeout_s)
        self.wake_up.clear()

    def requested_stop(self) -> Event | None:
        """If the active run is to stop at this batch boundary, what the station's thread must then report."""
        # The state is replaced whole, so it can be read without making each batch wait for the lock.
        return next((STOPS[run.stage] for run in self._state.runs.values() if run.stage in STOPS), None)

    def awaiting_analysis(self) -> list[tuple[RunInfo, int]]:
        """The runs that need a worker, each with its number of batches at the same moment."""
        with self._lock:
            return [
                (file.info, file.batches)
                for run, file in self._files.items()
                if file.info.analysis == "pending"
                and (file.shots or file.info.status == "running")
                and run not in self.inherited
            ]

    def finish_analysis(self, run: str, batches: int, summary: Summary, arrays: dict[str, Array]) -> None:
        """A result counts only if the run hasn't been resumed since the worker began it."""
        with self._lock, self.use(run) as file:
            if not file.info.is_open and batches == file.batches:
                file.put_arrays("final", arrays)
                file.add_result("final", summary)
                file.update(analysis="done")

    def fail_analysis(self, run: str, why: str) -> None:
        with self._lock, self.use(run) as file:
            file.warn(f"The analysis failed, and the data are kept for `tomolab fit`. {why}")
            if file.info.is_adaptive and file.info.is_open:  # Nobody is left to steer it.
                self.apply(Event.ABORT, run)
            file.update(analysis="failed")

    def _recover(self) -> None:
        """Take up the runs that the last service left unfinished. None of them starts by itself."""
        for run in self.store.ids():
            with contextlib.suppress(InputError):  # A damaged file must not keep the service from starting.
                with RunFile(self.store.path(run)) as file:
                    info = file.info
                if info.station == self._station and not info.is_finished:
                    self.apply(Event.RESTART, run)

    def _open(self, run: str) -> RunFile:
        file = RunFile(self.store.path(run), writable=True)
        if file.info.station != self._station:
            file.close()
            raise InputError(f"Run {run} belongs to the station {file.info.station}, not {self._station}.")
        return file

    def _last_position(self) -> float:
        return max((file.info.position for file in self.queue()), default=0)

    def _present_state(self) -> StationState:
        """The files know each run's status. Only the hold and the active run's stage are kept in memory."""
        runs = {}
        for name, file in self._files.items():
            if file.info.status != "running":
                stage = Stage(file.info.status)
            elif file is self.active:
                stage = self._state.runs[name].stage
            else:
                stage = Stage.RECEIVING if file.info.is_pushed else Stage.STRANDED
            runs[name] = Run(stage, file.batches, file.shots, file.info.is_pushed)
        return replace(self._state, runs=runs)

    def _store_status(self, file: RunFile, status: Status, event: Event, error: str | None) -> None:
        """Write a run's new status, with the fields that follow from it."""
        info = file.info
        if status not in OPEN:
            stays_failed = info.is_adaptive and info.analysis == "failed"
            analysis = "failed" if stays_failed else info.analysis_to_come(has_data=file.shots > 0)
            file.update(status=status, error=error, doing=None, analysis=analysis)
        elif event not in (Event.RESUME, Event.RESUME_ALL):
            file.update(status=status)
        elif info.is_pushed:
            file.update(status=status, analysis="pending")
        else:
            self.inherited.discard(info.run)
            if info.status != "paused":
                position = self._last_position() + 1
            else:  # A run that was paused half way goes on before all others.
                position = 0 if file.batches else info.position
            analysis = info.analysis_to_come(has_data=True)
            file.update(status=status, analysis=analysis, error=None, position=position)
