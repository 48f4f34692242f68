"""The service's cutout. Any thread can trip it, and work on the instruments that was under way then counts for nothing."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator


class Cutout:
    def __init__(self) -> None:
        self.tripped = threading.Event()
        """While it is set, the rack lets no output be switched on."""
        self.tripped_s = -math.inf
        """When it was last tripped, on the monotonic clock."""
        self._resets = 0
        self._shutdowns = 0
        self._changed = threading.Condition()

    @contextlib.contextmanager
    def tripping(self) -> Iterator[Callable[[], bool]]:
        """For turning the outputs off. Gives a function that says whether they are still meant to be off."""
        with self._changed:
            self.tripped.set()
            self.tripped_s = time.monotonic()
            self._shutdowns += 1
            resets = self._resets
        try:
            yield lambda: self._resets == resets
        finally:
            with self._changed:
                self._shutdowns -= 1
                self._changed.notify_all()

    def reset(self, is_allowed: Callable[[], bool]) -> bool:
        """Let outputs be switched on again, once they have gone off. No trip can come between the question and that."""
        with self._changed:
            self._changed.wait_for(lambda: not self._shutdowns)
            if not is_allowed():
                return False
            self.tripped.clear()
            self._resets += 1
            return True
