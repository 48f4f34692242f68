"""The folder that holds the runs, and says which service owns each station."""

import contextlib
import json
import os
import re
import secrets
import time
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tomolab.analysis._core import InputError
from tomolab.lab._store.run_file import RunFile
from tomolab.lab._store.views import listing

_RUN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}")


class Store:
    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder or os.environ.get("TOMOLAB_DATA") or "tomolab-data").absolute()
        self._runs = self.folder / "runs"

    def station_folder(self, station: str) -> Path:
        folder = self.folder / "stations" / station
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._runs.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't keep data in {self.folder}: {error.strerror}. Choose another with --data."
            ) from None
        return folder

    def lock_path(self, station: str) -> Path:
        return self.folder / "stations" / station / "owner.lock"

    def owner(self, station: str) -> dict[str, Any] | None:
        """What the process that holds a station says of itself, if one does."""
        return holder(self.lock_path(station))

    def owners(self) -> dict[str, dict[str, Any]]:
        stations = sorted(path.parent.name for path in self.folder.glob("stations/*/owner.lock"))
        return {station: owner for station in stations if (owner := self.owner(station)) is not None}

    def ids(self) -> list[str]:
        """Newest first."""
        return sorted((path.stem for path in self._runs.glob("*.sqlite")), reverse=True)

    def new_id(self) -> str:
        seconds, milliseconds = divmod(time.time_ns() // 10**6, 1000)
        return (
            f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime(seconds))}-{milliseconds:03d}{secrets.token_hex(1)}"
        )

    def path(self, run: str) -> Path:
        return self._runs / f"{run}.sqlite"

    def has(self, run: str) -> bool:
        return bool(_RUN_ID.fullmatch(run)) and self.path(run).exists()

    def resolve(self, run: str) -> str:
        """A run's id, from itself or from `last`."""
        if run == "last" and (ids := self.ids()):
            return ids[0]
        if not self.has(run):
            raise InputError(
                f"There is no run {run!r} in {self.folder}. `tomolab runs` lists them; --data picks the store."
            )
        return run

    def open(self, run: str) -> RunFile:
        """Open a run to read. One that was left running by a service that has died shows as interrupted."""
        file = RunFile(self.path(self.resolve(run)))
        begun = file.info.status == "running" or (file.info.status == "paused" and file.batches)
        if begun and self.owner(file.info.station) is None:
            file.info = file.info.model_copy(update={"status": "interrupted"})
        return file

    def describe(self, run: str) -> dict[str, Any]:
        """A run's row in the list of runs. A damaged file gets one too."""
        try:
            with self.open(run) as file:
                return listing(file)
        except InputError as error:
            return {"run": run, "status": "damaged", "shots": 0, "taken": 0, "error": str(error)}


def holder(lock_path: Path) -> dict[str, Any] | None:
    if not lock_path.exists():
        return None
    try:
        with FileLock(lock_path, timeout=0):
            return None
    except Timeout:
        with contextlib.suppress(OSError, ValueError):
            return dict(json.loads(lock_path.with_suffix(".json").read_text("utf-8")))
        return {}
    except OSError:  # a folder that can't be written has no service either
        return None
