"""The files of a station's unfinished runs. One that waits holds no descriptor, and one that is finished is forgotten."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._store import RunFile, Store, move_to_trash

log = logging.getLogger(__name__)
_SAVE_PATIENCE_S = 0.25
"""How long a change of status waits for a locked file. It holds in memory, and is saved later."""
_MOST_KEPT_OPEN = 16
_MOST_REMEMBERED = 10_000


class RunFiles:
    def __init__(self, store: Store, station: str) -> None:
        self._store = store
        self._station = station
        self._lock = threading.Lock()
        """It is never held while the disk is waited for."""
        self._opening = threading.Lock()
        self._files: dict[str, RunFile] = {}
        self._users: Counter[str] = Counter()
        self._kept_open: dict[str, RunFile] = {}
        self._troubles: dict[str, str] = {}
        self.finished: deque[tuple[float, str]] = deque(maxlen=_MOST_REMEMBERED)
        """When each of the latest finished runs was closed, on the monotonic clock, and its id."""

    def get(self, run: str) -> RunFile | None:
        """The file of an unfinished run, for what it has in memory."""
        return self._files.get(run)

    def __getitem__(self, run: str) -> RunFile:
        return self._files[run]

    def all(self) -> list[RunFile]:
        with self._lock:
            return list(self._files.values())

    @property
    def trouble(self) -> str | None:
        """Why some run's status is not on the disk yet."""
        with self._lock:
            return next(iter(self._troubles.values()), None)

    @contextlib.contextmanager
    def use(self, run: str) -> Iterator[RunFile]:
        """A run of this station, to write."""
        file = self._take(run) or self._open(self._store.resolve(run))
        try:
            yield file
        finally:
            self._give_back(file)

    @contextlib.contextmanager
    def read(self, run: str) -> Iterator[RunFile]:
        """Any run of the store, on a connection of its own, so that no read delays a batch's commit."""
        run = self._store.resolve(run)
        known = self.get(run)
        info = known.info if known else None
        with self._store.open(run) as file:
            if info is not None:
                file.change(**dict(info))
            yield file

    def remove(self, run: str) -> Path:
        """Move a finished run to the trash. Gives its place there."""
        with self.use(run) as file:
            info = file.info
        with self._opening:
            if self.get(run) is not None:
                state = info.status if info.is_open else "being analysed"
                raise InputError(f"Run {run} is still {state}. Wait for it, or abort it, and then remove it.")
            return move_to_trash(self._store, run)

    def save(self, files: Iterable[RunFile]) -> bool:
        """Store what has changed in memory. It stops at the first file that can't be written, and gives False."""
        for file in files:
            if file.is_saved or self._take(file.info.run) is None:
                continue
            try:
                file.save(_SAVE_PATIENCE_S)
            except (sqlite3.Error, InputError) as error:
                self._note_trouble(file, error)
                return False
            finally:
                self._give_back(file)
        return True

    def unsaved(self) -> list[RunFile]:
        """Those that have failed before come last, so that they don't keep the others waiting."""
        changed = [file for file in self.all() if not file.is_saved]
        return sorted(changed, key=lambda file: file.info.run in self._troubles)

    def close(self) -> None:
        self.save(self.unsaved())
        for file in self.all():
            with contextlib.suppress(sqlite3.Error, OSError):
                file.take_in_checkpoint(_SAVE_PATIENCE_S)
            file.close()

    def _take(self, run: str) -> RunFile | None:
        with self._lock:
            if run in self._files:
                self._users[run] += 1
            return self._files.get(run)

    def _open(self, run: str) -> RunFile:
        with self._opening:
            if file := self._take(run):
                return file
            file = RunFile(self._store.path(run), writable=True)
            if (file.info.station, file.info.run) != (self._station, run):
                file.close()
                if file.info.run != run:
                    raise InputError(f"{file.path} is a copy of run {file.info.run}, so it can only be read.")
                raise InputError(
                    f"Run {run} belongs to the station {file.info.station}, not {self._station}."
                )
            with self._lock:
                self._files[run] = file
                self._users[run] += 1
            return file

    def _give_back(self, file: RunFile) -> None:
        is_lost = not file.is_saved and not file.path.exists()
        with self._lock:
            run = file.info.run
            self._users[run] -= 1
            if self._users[run]:
                return
            del self._users[run]
            self._kept_open.pop(run, None)
            if file.is_saved or is_lost:
                self._troubles.pop(run, None)
            is_finished = file.info.is_finished and (file.is_saved or is_lost)
            if is_finished:
                del self._files[run]
                self.finished.append((time.monotonic(), run))
            elif file.info.status == "running" or (file.batches and not file.is_saved):
                # More is about to be written, or a full disk might not let the file be opened again.
                self._kept_open[run] = file
                if len(self._kept_open) <= _MOST_KEPT_OPEN:
                    return
                file = self._kept_open.pop(next(iter(self._kept_open)))
        if is_finished and not is_lost:
            with contextlib.suppress(sqlite3.Error, OSError, InputError):
                file.seal(_SAVE_PATIENCE_S)
        file.database.rest()

    def _note_trouble(self, file: RunFile, error: Exception) -> None:
        text = f"The status of run {file.info.run} can't be written to the store: {error}."
        with self._lock:
            is_news = not self._troubles
            self._troubles[file.info.run] = text
        if is_news:
            log.error("%s", text)
