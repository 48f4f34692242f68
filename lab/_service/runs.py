"""The runs of one station, and their queue. The run files hold all of this, so it outlives the process.

Only this module changes a status, and `life_cycle` decides each change. A change takes effect in memory at once and
is saved afterwards, so a slow, locked or full store never keeps a run from being stopped.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from tomolab.analysis import InputError
from tomolab.analysis._core import software_versions
from tomolab.lab._bus import HoldStatus, QueueStatus
from tomolab.lab._service.life_cycle import ACTIVE, ENDED, STOPS, Event, Run, Stage, StationState, advance
from tomolab.lab._service.run_files import RunFiles
from tomolab.lab._service.stored_hold import StoredHold
from tomolab.lab._store import (
    OPEN,
    Hold,
    HoldFile,
    RunFile,
    RunInfo,
    Status,
    Store,
    add_runs,
    read_listings,
    row_of,
    settle_submission,
)

log = logging.getLogger(__name__)
MAX_QUEUE = 10_000
_SAVED_AT_ONCE = 20
"""An event that changes more runs than this leaves the rest to the housekeeping."""


class NewRun(NamedTuple):
    entries: Mapping[str, object]
    fields: Mapping[str, Any]
    """Some fields of RunInfo."""


class Runs:
    def __init__(self, store: Store, station: str, catch_up: bool = True) -> None:
        self.store = store
        self.files = RunFiles(store, station)
        self.hold = StoredHold(HoldFile(store, station))
        self._station = station
        self._lock = threading.RLock()
        self._submitting = threading.Lock()
        self._state = StationState({}, self.hold.current.cause if self.hold.current else None)
        """It has the runs that haven't ended."""
        self._last_position = 0.0
        self._last_id = ""
        self.active: RunFile | None = None
        """The run that has the instruments."""
        self.requested_stop: Event | None = None
        """If the active run is to stop at the next batch boundary, what the station's thread must then report."""
        self.wake_up = threading.Event()
        """It is set whenever the station's thread may have something new to do."""
        self.inherited: set[str] = set()
        """Earlier runs whose analysis is left to a service that stays, unless they are resumed."""
        self._recover()
        if not catch_up:
            self.inherited = {file.info.run for file in self.files.all()}

    @property
    def hold_status(self) -> HoldStatus | None:
        if (hold := self.hold.current) is None:
            return None
        return HoldStatus(cause=hold.cause, by=hold.by, time_s=hold.time_s, text=hold.describe(self._station))

    @property
    def waits_for_the_watch(self) -> bool:
        state = self._state
        return state.hold == "watch" or bool(state.runs_in({Stage.SUSPENDED}))

    def create(self, new: Sequence[NewRun], last_check: Callable[[], None] = lambda: None) -> list[str]:
        """Store new runs, all or none. Those that ask for shots go to the end of the queue."""
        with self._submitting:
            if len(self._state.runs) + len(new) > MAX_QUEUE:
                raise InputError(f"The queue is full, as it takes {MAX_QUEUE:,} runs. Cancel some, or wait.")
            software = software_versions()
            stamp = {"version": software["tomolab"], "software": software}
            stored = [(self._new_info(each.fields), {**each.entries, **stamp}) for each in new]
            add_runs(self.store, self._station, stored, last_check)
            runs = [info.run for info, _ in stored]
            self._take_up(runs)
        for info, _ in stored:
            log.info("Run %s is %s: %s", info.run, info.status, info.state)
        self.wake_up.set()
        return runs

    def close(self) -> None:
        self.hold.save()
        self.files.close()

    def queue(self) -> list[RunFile]:
        """The runs that have the instruments or wait for them, in order."""
        with self._lock:
            files = [self.files[name] for name, run in self._state.runs.items() if not run.is_pushed]
            return sorted(files, key=lambda file: (file is not self.active, file.info.position))

    def queue_status(self, first: int = 0, most: int | None = None) -> QueueStatus:
        with self._lock:
            queue = self.queue()
            return QueueStatus(
                held=self._state.hold is not None,
                hold=self.hold_status,
                active=self.active.info.run if self.active else None,
                queue=[row_of(file) for file in queue[first:][:most]],
                queue_length=len(queue),
                pushed=[name for name, run in self._state.runs.items() if run.is_pushed],
            )

    def move(self, run: str, place: int) -> None:
        """Put a run at a place among those that wait, 0 being next."""
        with self.files.use(run) as file:
            with self._lock:
                waiting = [other for other in self.queue() if other is not self.active]
                if file not in waiting:
                    raise InputError(
                        f"Run {file.info.run} is not waiting in the queue: it is {file.info.status}."
                    )
                waiting.remove(file)
                place = min(place, len(waiting))
                before = waiting[place - 1].info.position if place else 0
                after = waiting[place].info.position if place < len(waiting) else self._next_position()
                if before < (middle := (before + after) / 2) < after:
                    file.change(position=middle)
                else:
                    for other in [*waiting[:place], file, *waiting[place:]]:
                        other.change(position=self._next_position())
            self.files.save([file, *waiting[:_SAVED_AT_ONCE]])

    def apply(self, event: Event, run: str | None = None, error: str | None = None, by: str = "") -> None:
        """Have an event happen to one run or to the station, and store what it changes."""
        with contextlib.ExitStack() as stack:
            file = None if run is None else stack.enter_context(self.files.use(run))
            changed = self._decide(event, file, error, by)
            self.hold.save()
            self.files.save(changed[:_SAVED_AT_ONCE])

    def off(self, by: str) -> str | None:
        """Stop everything that could turn the drives on again, without touching the disk. Gives the run that this aborts."""
        with self._lock:
            self._decide(Event.OFF, None, None, by)
            return self.active.info.run if self.active else None

    def under_way(self) -> str:
        """The run that has the instruments, or was paused while it had them."""
        for file in self.queue():
            if file is self.active or file.batches:
                return file.info.run
        raise InputError("No run is under way. Name the one that you mean.")

    def next_up(self) -> RunFile | None:
        with self._lock:
            queued = [] if self._state.hold else self._state.runs_in({Stage.QUEUED})
            return min((self.files[run] for run in queued), key=lambda file: file.info.position, default=None)

    def start(self, file: RunFile) -> bool:
        """Give a run the instruments, unless something has happened since it was next."""
        with self._lock:
            if self.next_up() is file:
                self._decide(Event.START, file, None, "")
            return self.active is file

    def wait_for_work(self, timeout_s: float | None = None) -> None:
        """For the station's thread, which must afterwards look at everything that could have woken it."""
        self.wake_up.wait(timeout_s)
        self.wake_up.clear()

    def awaiting_analysis(self) -> list[tuple[RunInfo, int]]:
        """The runs that need a worker, each with its number of batches at the same moment."""
        with self._lock:
            return [
                (file.info, file.batches)
                for file in self.files.all()
                if (file.shots or file.info.status == "running")
                and file.info.analysis == "pending"
                and file.info.run not in self.inherited
            ]

    def finish_analysis(self, file: RunFile, batches: int) -> None:
        """A result counts only if the run hasn't been resumed since the worker began it."""
        with self._lock:
            if not file.info.is_open and batches == file.batches:
                file.change(analysis="done")
        self.files.save([file])

    def fail_analysis(self, run: str, why: str) -> None:
        log.error("The analysis of run %s failed. %s", run, why)
        with self.files.use(run) as file:
            with self._lock:
                file.note_warning(f"The analysis failed, and the data are kept for `tomolab fit`. {why}")
                if file.info.is_adaptive and file.info.is_open:  # Nobody is left to steer it.
                    self._decide(Event.ABORT, file, None, "")
                file.change(analysis="failed")
            self.files.save([file])

    def _recover(self) -> None:
        """Take up the runs that the last service left unfinished. None of them starts by itself."""
        settle_submission(self.store, self._station)
        ids = self.store.ids()
        self._take_up(
            [
                run
                for run, row in zip(ids, read_listings(self.store.folder, ids), strict=True)
                if row.get("station") == self._station
                and (row["status"] in OPEN or row["analysis"] == "pending")
            ]
        )
        self.apply(Event.RESTART)

    def _take_up(self, runs: Sequence[str]) -> None:
        found = {}
        for run in runs:
            try:
                with self.files.use(run) as file:
                    found[run] = file
            except InputError as error:  # A damaged file must not keep the other runs out.
                log.error("%s", error)
        with self._lock:
            new = {run: _as_stored(file) for run, file in found.items() if file.info.is_open}
            self._state = replace(self._state, runs=new | dict(self._state.runs))
            self._last_position = max([self._last_position, *(found[run].info.position for run in new)])

    def _new_info(self, fields: Mapping[str, Any]) -> RunInfo:
        run = self.store.new_id()
        if run[:-2] == self._last_id[:-2]:  # Within one millisecond, ids would not sort by time.
            time.sleep(0.001)
            return self._new_info(fields)
        self._last_id = run
        return RunInfo(
            run=run,
            station=self._station,
            created_s=time.time(),
            status="running" if fields["requested_shots"] is None else "queued",
            position=self._next_position(),
            **fields,
        )

    def _next_position(self) -> float:
        with self._lock:
            self._last_position += 1
            return self._last_position

    def _decide(self, event: Event, file: RunFile | None, error: str | None, by: str) -> list[RunFile]:
        """Apply an event in memory. Gives the files whose status it has changed, its own run's first."""
        with self._lock:
            before = self._state
            run = None if file is None else file.info.run
            if file is not None:
                known = before.runs.get(file.info.run) or _as_stored(file)
                present = known._replace(batches=file.batches, shots=file.shots)
                before = replace(before, runs={**before.runs, file.info.run: present})
                if event is Event.RESUME:
                    self.inherited.discard(file.info.run)
            after = advance(before, event, run)
            moved = [name for name, now in after.runs.items() if now is not before.runs[name]]
            changed = [
                self.files[name] for name in moved if after.runs[name].status != before.runs[name].status
            ]
            for each in changed:
                self._change_status(each, after.runs[each.info.run].status, event, error)
            if event is Event.OFF or (after.hold, after.held_for) != (before.hold, before.held_for):
                self._change_hold(after, by, error)
            self._state = replace(
                after, runs={name: now for name, now in after.runs.items() if now.stage not in ENDED}
            )
            active = next(iter(self._state.runs_in(ACTIVE)), None)
            self.active = None if active is None else self.files[active]
            self.requested_stop = None if active is None else STOPS.get(after.runs[active].stage)
        self.wake_up.set()
        changed.sort(key=lambda each: each is not file)
        for each in changed[:_SAVED_AT_ONCE]:
            log.info("Run %s is %s, with %d %s.", each.info.run, each.info.status, each.shots, each.info.unit)
        return changed

    def _change_hold(self, state: StationState, by: str, error: str | None) -> None:
        hold = None
        if state.hold is not None:
            binds = state.hold == "off"
            hold = Hold(
                cause=state.hold, by=by, time_s=time.time(), detail=error or "", binds_single_runs=binds
            )
        self.hold.change(hold, lasts=state.held_for is None and state.hold != "watch")
        log.info("%s", hold.describe(self._station) if hold else "The station is released.")

    def _change_status(self, file: RunFile, status: Status, event: Event, error: str | None) -> None:
        """Give a run its new status, with the fields that follow from it."""
        info = file.info
        if status not in OPEN:
            stays_failed = info.is_adaptive and info.analysis == "failed"
            analysis = "failed" if stays_failed else info.analysis_to_come(has_data=file.shots > 0)
            file.change(status=status, error=error, doing=None, analysis=analysis)
        elif event not in (Event.RESUME, Event.RESUME_ALL, Event.FIND_SCRIPT):
            file.change(status=status)
        elif info.is_pushed:
            file.change(status=status, analysis="pending", error=None, adopted=None)
        else:
            self.inherited.discard(info.run)
            if info.status != "paused":
                position = self._next_position()
            else:  # A run that was paused half way goes on before all others.
                position = 0 if file.batches else info.position
            analysis = info.analysis_to_come(has_data=True)
            file.change(status=status, analysis=analysis, error=None, position=position, adopted=None)


def _as_stored(file: RunFile) -> Run:
    if file.info.status != "running":
        stage = Stage(file.info.status)
    else:
        stage = Stage.RECEIVING if file.info.is_pushed else Stage.STRANDED
    return Run(stage, file.batches, file.shots, file.info.is_pushed)
