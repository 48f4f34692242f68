"""One process at a time owns a station. The operating system frees the lock if that process dies."""

import contextlib
import getpass
import json
import os
import socket
import tempfile
import time
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tomolab.lab._core import ServiceError
from tomolab.lab._station import Station, content_id
from tomolab.lab._store import Store, holder


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "an unknown user"


class Ownership:
    """Locks the station in its store and, for real instruments, each address across all stores of the machine."""

    def __init__(self, store: Store, station: Station) -> None:
        store.station_folder(station.name)
        self._paths = [store.lock_path(station.name)]
        if station.file.simulation is None:
            addresses = sorted({str(entry.address).upper() for entry in station.file.instruments.values()})
            self._paths += [Path(tempfile.gettempdir(), f"tomolab-{content_id(a)}.lock") for a in addresses]
        self._locks: list[FileLock] = []
        self._card = {
            "pid": os.getpid(),
            "user": _user(),
            "host": socket.gethostname(),
            "since_s": time.time(),
        }
        self._card |= {"data": str(store.folder), "station_file": station.identity}
        self.previous: dict[str, Any] = {}
        """What the last owner had announced."""
        with contextlib.suppress(OSError, ValueError):
            self.previous = json.loads(self._paths[0].with_suffix(".json").read_text("utf-8"))
        for path in self._paths:
            lock = FileLock(path, thread_local=False, mode=0o666)
            try:
                lock.acquire(timeout=1)  # whoever only looks holds it for a moment
            except (Timeout, PermissionError):
                self.release()
                raise ServiceError(
                    f"The station {station.name} is held by {describe(holder(path) or {})}."
                ) from None
            self._locks.append(lock)
        self.announce(ports=self.previous.get("ports", {}))

    def announce(self, **addresses: Any) -> None:
        """Tell other processes who holds the station and, once it listens, where."""
        self._card |= addresses
        for path in self._paths:
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(self._card), "utf-8")
            try:
                draft.replace(path.with_suffix(".json"))
            except PermissionError:  # another user's card in the shared temporary folder
                draft.unlink()

    def release(self) -> None:
        while self._locks:
            self._locks.pop().release()


def describe(card: dict[str, Any]) -> str:
    if "pid" not in card:
        return "another process"
    since = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(card["since_s"]))
    where = f", at {card['address']}" if "address" in card else ""
    return f"process {card['pid']} of {card['user']} on {card['host']} since {since}{where}, with data in {card['data']}"
