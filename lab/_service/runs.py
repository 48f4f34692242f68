"""The runs of one station, and their queue. The run files hold all of this, so it outlives the process."""

import contextlib
import threading
import time
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from tomolab.analysis import InputError
from tomolab.lab._store import OPEN, RunFile, RunInfo, Store

MAX_QUEUE = 500


class Runs:
    """Keeps open the files of the runs that still have acquisition or analysis before them."""

    def __init__(self, store: Store, station: str, catch_up: bool = True) -> None:
        self.store, self._station = store, station
        self.changed = threading.Condition()
        """Guards every change of status, and is notified after each."""
        self.held = False
        """While set, no run starts."""
        self.active: RunFile | None = None
        """The run that has the instruments."""
        self._after_batch: str | None = None
        self._held_for: str | None = None
        self._files: dict[str, RunFile] = {}
        self._users: dict[str, int] = {}
        self._recover()
        self.inherited = set() if catch_up else set(self._files)
        """Earlier runs whose analysis is left to a service that stays, unless they are resumed."""

    def _recover(self) -> None:
        """After a restart nothing starts by itself."""
        for run in self.store.ids():
            with contextlib.suppress(InputError):
                with RunFile(self.store.path(run)) as file:
                    info = file.info
                if info.station == self._station and (info.status in OPEN or info.analysis == "pending"):
                    with self.use(run) as file:
                        if info.status == "running" or (info.status == "paused" and file.batches):
                            self._end(file, "interrupted")
                        elif info.status == "queued":
                            file.update(status="paused")

    def create(self, meta: dict[str, Any], **fields: Any) -> str:
        with self.changed:
            if sum(file.info.status in OPEN for file in self._files.values()) >= MAX_QUEUE:
                raise InputError(f"The queue is full, with {MAX_QUEUE} runs. Cancel some, or wait.")
            while self.store.has(run := self.store.new_id()):
                pass
            position = max((file.info.position for file in self.queue()), default=0) + 1
            info = RunInfo(run=run, station=self._station, created_s=time.time(), position=position, **fields)
            self._files[run] = RunFile.create(
                self.store.path(run), info, meta | {"version": version("tomolab")}
            )
            self.changed.notify_all()
        return run

    @contextlib.contextmanager
    def use(self, run: str) -> Iterator[RunFile]:
        """A run of this station, to write. Its file closes once it is finished and nobody is using it."""
        with self.changed:
            if (run := run if run in self._files else self.store.resolve(run)) not in self._files:
                opened = RunFile(self.store.path(run), writable=True)
                if opened.info.station != self._station:
                    opened.close()
                    raise InputError(
                        f"Run {run} belongs to the station {opened.info.station}, not {self._station}."
                    )
                self._files[run] = opened
            file, self._users[run] = self._files[run], self._users.get(run, 0) + 1
        try:
            yield file
        finally:
            with self.changed:
                self._users[run] -= 1
                if not self._users[run]:
                    del self._users[run]
                    if file.info.status not in OPEN and file.info.analysis != "pending":
                        self._files.pop(run).close()

    @contextlib.contextmanager
    def read(self, run: str) -> Iterator[RunFile]:
        """Any run of the store."""
        with contextlib.ExitStack() as stack:
            with self.changed:
                file = stack.enter_context(self.use(run)) if run in self._files else None
            yield file or stack.enter_context(self.store.open(run))

    def unfinished(self) -> list[RunFile]:
        with self.changed:
            return list(self._files.values())

    def queue(self) -> list[RunFile]:
        """The runs that have the instruments or wait for them, in order."""
        waiting = [
            f for f in self.unfinished() if f.info.status in OPEN and f.info.requested_shots is not None
        ]
        return sorted(waiting, key=lambda file: (file is not self.active, file.info.position))

    def current(self) -> str:
        """The run that has the instruments, or that was paused while it had them."""
        file = next((file for file in self.queue() if file is self.active or file.batches), None)
        if file is None:
            raise InputError("No run is under way. Name the one that you mean.")
        return file.info.run

    def next_up(self) -> RunFile | None:
        return (
            None if self.held else next((file for file in self.queue() if file.info.status == "queued"), None)
        )

    def start_next(self) -> str | None:
        with self.changed:
            if (file := self.next_up()) is None:
                return None
            self.active, self._after_batch = file, None
            file.update(status="running")
            return file.info.run

    def stop_requested(self) -> str | None:
        """The status that the active run is to take at the next batch boundary."""
        return self._after_batch

    def finish_active(self, status: str, error: str | None = None) -> None:
        with self.changed:
            file, self.active = self.active, None
            assert file is not None
            if status == "paused":  # the pause may have been lifted or overtaken while the drives went off
                status = self._after_batch or "queued"
            if status in OPEN:
                file.update(status=status)
            else:
                self._end(file, status, error)
            if status not in OPEN and self._held_for == file.info.run:
                self.held = False
            if status == "failed":
                self.pause_waiting()
            self.changed.notify_all()

    def end(self, run: str, status: str) -> None:
        """End a run at its next batch boundary. One that has taken nothing and isn't running is cancelled."""
        with self.changed, self.use(run) as file:
            if file.info.status not in OPEN:
                raise InputError(f"Run {file.info.run} has already ended: it is {file.info.status}.")
            # A hold ends with the run that it was for. One on the station lasts while others wait behind it.
            under_way = file is self.active or (file.info.status == "paused" and file.batches)
            if under_way and (self._held_for == file.info.run or self.queue() == [file]):
                self.held = False
            if file is self.active:
                self._after_batch = status
            else:
                self._end(file, "cancelled" if status == "aborted" and not file.batches else status)
            self.changed.notify_all()

    def pause(self, run: str | None) -> None:
        """Pausing the active run, or none, holds the whole station. A paused run that waits is passed over."""
        with self.changed:
            if run is None or (self.active is not None and self.store.resolve(run) == self.active.info.run):
                self.held, self._after_batch = True, self._after_batch or "paused"
                self._held_for = run and self.store.resolve(run)
                return
            with self.use(run) as file:
                if file not in self.queue():
                    raise InputError(
                        f"Run {file.info.run} can't be paused: it is {file.info.status} and not in the queue."
                    )
                file.update(status="paused")

    def pause_waiting(self) -> None:
        with self.changed:
            for file in self.queue():
                if file.info.status == "queued":
                    file.update(status="paused")

    def resume(self, run: str | None) -> None:
        """Let one run go on, also one that ended early; or, with none named, all that are paused."""
        with self.changed:
            paused = [file.info.run for file in self.queue() if file.info.status == "paused"]
            for name in paused if run is None else [run]:
                with self.use(name) as file:
                    self._requeue(file)
            self.held = False
            if self._after_batch == "paused":
                self._after_batch = None
            self.changed.notify_all()

    def move(self, run: str, place: int) -> None:
        """Put a run at a place among those that wait, 0 being next."""
        with self.changed, self.use(run) as file:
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

    def close(self) -> None:
        with self.changed:
            while self._files:
                self._files.popitem()[1].close()

    def _requeue(self, file: RunFile) -> None:
        info = file.info
        self.inherited.discard(info.run)
        if info.status in ("running", "queued"):
            return
        if info.status == "complete":
            raise InputError(
                f"Run {info.run} is complete, with {file.shots} shots. There is nothing to resume."
            )
        if info.requested_shots is None:
            file.update(status="running", analysis="pending")
        else:
            ahead = file.batches and info.status == "paused"
            last = max((other.info.position for other in self.queue()), default=0)
            position = 0 if ahead else info.position if info.status == "paused" else last + 1
            file.update(status="queued", analysis=info.analysis_to_come(True), error=None, position=position)

    @staticmethod
    def _end(file: RunFile, status: str, error: str | None = None) -> None:
        info = file.info
        analysis = (
            "failed"
            if info.is_adaptive and info.analysis == "failed"
            else info.analysis_to_come(file.shots > 0)
        )
        file.update(status=status, error=error, doing=None, analysis=analysis)
