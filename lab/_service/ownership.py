"""One process at a time owns a station. The operating system frees the lock if that process dies."""

import contextlib
import json
import logging
import os
import secrets
import socket
import threading
import time
from pathlib import Path

from filelock import FileLock, Timeout

from tomolab.lab._core import ServiceError, this_user
from tomolab.lab._station import Station
from tomolab.lab._store import OwnerCard, Store, holder, instrument_locks, lock_at, machine_folder

log = logging.getLogger(__name__)
_ANYBODY_WRITES = 0o777
_ANYBODY_READS = 0o644


class Ownership:
    """Locks the station in its store and, for real instruments, each address across all stores of the machine."""

    def __init__(self, store: Store, station: Station) -> None:
        store.station_folder(station.name)
        self._paths = [store.lock_path(station.name), *instrument_locks(station.lock_names)]
        self._locks: list[FileLock] = []
        self._writing = threading.Lock()
        if station.lock_names:
            with contextlib.suppress(FileExistsError):
                machine_folder().mkdir()
                machine_folder().chmod(_ANYBODY_WRITES)
        try:
            for path in self._paths:
                self._locks.append(_acquired(path, station.name))
            self.was_left_driving = any(OwnerCard.beside(path).may_drive for path in self._paths)
            """Whether the last owner was killed, or could not confirm that the outputs were off."""
            self.card = OwnerCard(
                pid=os.getpid(),
                user=this_user(),
                host=socket.gethostname(),
                since_s=time.time(),
                data=str(store.folder),
                station=station.name,
                station_file=station.identity,
                ports=OwnerCard.beside(self._paths[0]).ports,
                may_drive=self.was_left_driving,
            )
            self.announce()
        except BaseException:
            self.release()
            raise

    def announce(self, **changes: object) -> None:
        """Write the card, with some fields changed, beside each lock. A full disk doesn't stop the service."""
        with self._writing:
            self.card = self.card.model_copy(update=changes)
            for path in self._paths:
                draft = path.with_suffix(f".{secrets.token_hex(8)}")
                try:
                    with draft.open("x", encoding="utf-8") as file:
                        json.dump(self.card.model_dump(exclude_unset=True), file)
                    draft.chmod(_ANYBODY_READS)
                    draft.replace(path.with_suffix(".json"))
                except OSError as error:
                    log.error("Other commands can't be told where this service is: %s", error)
                    draft.unlink(missing_ok=True)

    def release(self) -> None:
        while self._locks:
            self._locks.pop().release()


def _acquired(path: Path, station: str) -> FileLock:
    lock = lock_at(path)
    try:
        lock.acquire(timeout=1)  # A process that only looks for the owner holds it for a moment.
    except Timeout:
        raise ServiceError(
            f"The station {station} is held by {(holder(path) or OwnerCard()).describe()}."
        ) from None
    except OSError as error:
        raise ServiceError(
            f"The lock {path} can't be taken: {error.strerror}. Let this account write to its folder."
        ) from None
    return lock
