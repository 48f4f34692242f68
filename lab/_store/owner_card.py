"""The card that a service leaves beside a station's lock, to tell other processes who holds it."""

import json
import os
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel

_ANYBODY = 0o666


class OwnerCard(BaseModel, frozen=True):
    """It is blank if the owner hasn't written it yet, and has no address until the service listens."""

    pid: int | None = None
    user: str = ""
    host: str = ""
    since_s: float = 0.0
    data: str = ""
    """The store's folder."""
    station_file: str = ""
    """The content id of the station file."""
    ports: dict[str, int] = {}
    """The ports of the bus and the monitor, which the next service tries first."""
    address: str | None = None
    monitor: str | None = None
    keys: str = ""
    """The folder with the keys, if the service has any."""
    staying: bool = False
    """Whether the service takes other people's runs, or lasts for one command."""
    station: str = ""
    mocks: dict[str, str] | None = None
    """The addresses of the service's own mocks, so that `off` can reach them when the service hangs."""
    may_drive: bool = False
    """It is true until the service has ended in order. If a card without an owner says so, outputs may be on."""

    @classmethod
    def beside(cls, lock_path: Path) -> "OwnerCard":
        """The card of the present owner or, if there is none, of the last one."""
        try:
            return cls.model_validate(json.loads(lock_path.with_suffix(".json").read_bytes()))
        except (OSError, ValueError):
            return cls()

    def describe(self) -> str:
        if self.pid is None:
            return "another process"
        since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.since_s))
        where = f", at {self.address}" if self.address else ""
        return (
            f"process {self.pid} of {self.user} on {self.host} since {since}{where}, with data in {self.data}"
        )


def lock_at(path: Path) -> FileLock:
    return FileLock(path, thread_local=False, mode=_ANYBODY)


def machine_folder() -> Path:
    """Where all accounts of this machine keep the locks of real instruments.

    It is a folder of its own, because Linux lets nobody open another user's file for writing directly in /tmp.
    """
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    return Path(shared, "tomolab-locks")


def instrument_locks(names: Iterable[str]) -> list[Path]:
    return [machine_folder() / f"{name}.lock" for name in sorted(names)]


def holder(lock_path: Path) -> OwnerCard | None:
    """The card of the process that holds a lock, if one does."""
    if not lock_path.exists():
        return None
    try:
        with lock_at(lock_path).acquire(timeout=0):
            return None
    except Timeout:
        return OwnerCard.beside(lock_path)
    except OSError:  # A folder that can't be written has no service either.
        return None
