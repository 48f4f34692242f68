"""One process at a time owns a station. The operating system frees the lock if that process dies."""

import getpass
import json
import os
import socket
import tempfile
import time
from pathlib import Path

from filelock import FileLock, Timeout

from tomolab.lab._core import ServiceError
from tomolab.lab._station import Station, content_id
from tomolab.lab._store import OwnerCard, Store, holder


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
        self.card = OwnerCard(
            pid=os.getpid(),
            user=_user(),
            host=socket.gethostname(),
            since_s=time.time(),
            data=str(store.folder),
            station_file=station.identity,
            ports=OwnerCard.beside(self._paths[0]).ports,
        )
        self._locks: list[FileLock] = []
        for path in self._paths:
            lock = FileLock(path, thread_local=False, mode=0o666)
            try:
                lock.acquire(timeout=1)  # A process that only looks for the owner holds it for a moment.
            except (Timeout, PermissionError):
                self.release()
                owner = holder(path) or OwnerCard()
                raise ServiceError(f"The station {station.name} is held by {owner.describe()}.") from None
            self._locks.append(lock)
        self.announce()

    def announce(self, **changes: object) -> None:
        """Write the card, with some fields changed, beside each lock."""
        self.card = self.card.model_copy(update=changes)
        for path in self._paths:
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(self.card.model_dump(exclude_unset=True)), "utf-8")
            try:
                draft.replace(path.with_suffix(".json"))
            except PermissionError:  # The card in the shared temporary folder is another user's.
                draft.unlink()

    def release(self) -> None:
        while self._locks:
            self._locks.pop().release()
