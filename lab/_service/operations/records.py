"""The stored runs: listing, annotating and removing them, and handing out copies."""

import contextlib
import secrets
import shutil
import time
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from tomolab.analysis import InputError
from tomolab.lab._bus import Lane, Message
from tomolab.lab._service.operations.marking import Arrays, operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import (
    Annotation,
    Recipe,
    RunFilter,
    Summary,
    annotate,
    copy_run,
    find_runs,
    latest_entries,
    side_files,
)

_CHUNK_BYTES = 8_000_000
_KEPT_UNREAD_S = 600.0
_MOST_LISTED = 10_000
_Token = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]


class RecordOperations:
    def __init__(self, runs: Runs, station: str) -> None:
        self._runs = runs
        self._store = runs.store
        self._station = station
        self._outbox = runs.store.station_path(station, "outbox")
        """Copies wait here while a client fetches them."""
        self.close()

    def close(self) -> None:
        shutil.rmtree(self._outbox, ignore_errors=True)

    @operation(Lane.SLOW, changes=False)
    def list_runs(
        self,
        wanted: RunFilter,
        first: NonNegativeInt = 0,
        most: Annotated[int, Field(ge=1, le=_MOST_LISTED)] = _MOST_LISTED,
    ) -> dict[str, object]:
        runs, total = find_runs(self._store, wanted, first, most)
        return {"runs": runs, "total": total}

    @operation(Lane.SLOW, changes=False)
    def log(self, entries: PositiveInt) -> dict[str, object]:
        return {"station": self._station, "entries": latest_entries(self._store, self._station, entries)}

    @operation(Lane.SLOW, logged=True)
    def annotate(self, run: str, annotation: Annotation) -> dict[str, str]:
        with self._runs.files.use(run) as file:
            annotate(file, annotation)
            return {"run": file.info.run}

    @operation(Lane.SLOW, logged=True)
    def add_refit(
        self, run: str, summary: Summary, arrays: Arrays, recipe: Recipe | None = None
    ) -> dict[str, int]:
        with self._runs.files.use(run) as file:
            return {"number": file.add_refit(summary, recipe, arrays)}

    @operation(Lane.SLOW, logged=True)
    def remove(self, run: str) -> dict[str, str]:
        run = self._store.resolve(run)
        return {"run": run, "path": str(self._runs.files.remove(run))}

    @operation(Lane.SLOW, changes=False)
    def copy_run(self, run: str, with_batches: bool = True) -> dict[str, str]:
        """`read_copy` then gives the file."""
        path = self._new_copy()
        with self._runs.files.read(run) as file:
            copy_run(file, path, with_batches)
        return {"token": path.name}

    @operation(Lane.SLOW, changes=False)
    def list_side_files(self) -> dict[str, object]:
        return {"store": str(self._store.folder), "files": side_files(self._store)}

    @operation(Lane.SLOW, changes=False)
    def copy_side_file(self, name: str) -> dict[str, str]:
        """One of the store's calibrations, logs and other files beside the runs."""
        if name not in side_files(self._store):
            raise InputError(f"The store has no file {name!r}.")
        path = self._new_copy()
        shutil.copyfile(self._store.folder / name, path)
        return {"token": path.name}

    @operation(Lane.SLOW, changes=False)
    def read_copy(self, token: _Token, offset: Annotated[int, Field(ge=0, lt=2**62)]) -> Message:
        path = self._outbox / token
        try:
            with path.open("rb") as file:
                file.seek(offset)
                chunk = file.read(_CHUNK_BYTES)
            path.touch()
        except OSError:
            raise InputError("The service no longer has that copy. Ask for it again.") from None
        is_last = len(chunk) < _CHUNK_BYTES
        if is_last:
            path.unlink()
        return Message("done", {"is_last": is_last}, {"bytes": np.frombuffer(chunk, np.uint8)})

    def _new_copy(self) -> Path:
        self._outbox.mkdir(exist_ok=True)
        for path in self._outbox.iterdir():
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > _KEPT_UNREAD_S:
                    path.unlink()
        return self._outbox / secrets.token_hex(16)
