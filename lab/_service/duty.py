"""A run's duty: the time for which it plays, over the time for which it has the station."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator

from tomolab.lab._service.hardware import Hardware
from tomolab.lab._store import RunFile


class DutyMeter:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._planned_s = 0.0

    def count(self, planned_s: float) -> None:
        """What a plan's cost says of the batches just taken. It stands in for a platform that keeps no count."""
        self._planned_s += planned_s

    @contextlib.contextmanager
    def of(self, file: RunFile) -> Iterator[None]:
        """Add a stretch of work to a run's times. A resumed run has several."""
        started_s = time.monotonic()
        before_s = self._playing_s()
        yield
        if self._hardware.takes_real_time:
            with contextlib.suppress(sqlite3.Error):  # the run has failed for that already
                file.update(
                    playing_s=file.info.playing_s + self._playing_s() - before_s,
                    taken_s=file.info.taken_s + time.monotonic() - started_s,
                )

    def _playing_s(self) -> float:
        return float(getattr(self._hardware.platform, "playing_s", self._planned_s))
