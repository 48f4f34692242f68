"""Reads the parameters under the station file's `watch`, and says which are out of range."""

import logging
import math
import time

from tomolab.lab._service.hardware import Hardware
from tomolab.lab._station import cause_of

log = logging.getLogger(__name__)
IDLE_EVERY_S = 1.0
_LARGEST_SHARE = 0.05
"""Of a run's time. A slow thermometer is read less often than after each batch."""


class Watch:
    """Only the station's thread may `read`."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._ranges = hardware.station.watched
        self._read_s = -math.inf
        self._took_s = 0.0
        self.problem: str | None = None
        """What the last reading found wrong."""

    @property
    def is_active(self) -> bool:
        return bool(self._ranges)

    def read_if_due(self) -> bool:
        """For use between batches. Says whether it has read."""
        if not self.is_active:
            return False
        has_rested = time.monotonic() - self._read_s >= self._took_s / _LARGEST_SHARE
        if is_due := self._hardware.is_due("a reading of the watched parameters", has_rested):
            self.read()
        return is_due

    def read(self) -> str | None:
        """A parameter that can't be read counts as out of range."""
        started_s = time.monotonic()
        problems = [self._problem_of(path, low, high) for path, (low, high) in self._ranges.items()]
        self._read_s = time.monotonic()
        self._took_s = self._read_s - started_s
        problem = " ".join(filter(None, problems)) or None
        if bool(problem) != bool(self.problem):
            log.warning("%s", problem or "The watched parameters are in range again.")
        self.problem = problem
        return problem

    def _problem_of(self, path: str, low: float, high: float) -> str | None:
        try:
            value = self._hardware.rack().get(path)
            if low <= float(value) <= high:
                return None
        except Exception as error:  # A lab's driver may raise anything.
            self._hardware.doubt_the_links()
            return f"{path} can't be read: {cause_of(error)}"
        return f"{path} is {float(value):.6g}, outside its watched range of {low:g} to {high:g}."
