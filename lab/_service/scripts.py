"""Notices when the script that pushes a run's records has died. A live one says so every second."""

import threading
import time

from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.runs import Runs

LONGEST_SILENCE_S = 8.0
_SILENT = "Its script ended without closing it, or has lost the service. Client.resume_push goes on with it."


class Scripts:
    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._lock = threading.Lock()
        self._heard_s: dict[str, float] = {}
        """Only of scripts that have shown that they give signs of life."""

    def heard_from(self, run: str, will_speak_again: bool = False) -> None:
        """A script that was only silent for a while goes on as if nothing had happened."""
        with self._lock, self._runs.files.use(run) as file:
            if file.info.status == "interrupted" and file.info.error == _SILENT:
                self._runs.apply(Event.FIND_SCRIPT, file.info.run)
            if file.info.is_pushed and (will_speak_again or file.info.run in self._heard_s):
                self._heard_s[file.info.run] = time.monotonic()

    def interrupt_the_silent(self) -> None:
        with self._lock:
            for run, heard_s in list(self._heard_s.items()):
                if time.monotonic() - heard_s > LONGEST_SILENCE_S:
                    del self._heard_s[run]
                    if self._runs.files.get(run) is not None:
                        self._runs.apply(Event.LOSE_SCRIPT, run, _SILENT)
