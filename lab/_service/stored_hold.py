"""Keeps the station's hold and its file in step."""

import logging
import threading

from tomolab.lab._store import Hold, HoldFile

log = logging.getLogger(__name__)


class StoredHold:
    def __init__(self, file: HoldFile) -> None:
        self._file = file
        self._lock = threading.Lock()
        self._found = self._saved = self._lasting = file.read()
        self.current = self._found
        self.trouble: str | None = None
        """Why the file is not up to date."""

    def change(self, hold: Hold | None, lasts: bool) -> None:
        """In memory, until `save`. A hold that `lasts` is still there after a restart."""
        self.current = hold
        self._lasting = hold if lasts else None

    def save(self) -> None:
        if self._lasting == self._saved and self.trouble is None:
            return
        with self._lock:
            hold = self._lasting
            try:
                self._file.write(hold)
            except OSError as error:
                if self.trouble is None:
                    log.error("The hold can't be stored: %s", error)
                self.trouble = f"The hold can't be stored, so a restart may lose it: {error}."
            else:
                self._saved = hold
                self.trouble = None
            self._found = self._file.read()

    def from_outside(self) -> Hold | None:
        """A hold that somebody else has written since the last call, as `off` does when the service is silent."""
        if not self._lock.acquire(blocking=False):
            return None
        try:
            before = self._found
            self._found = self._file.read()
            return self._found if self._found != before else None
        finally:
            self._lock.release()
