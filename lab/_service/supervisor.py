"""Keeps the service's own worker and monitor processes alive."""

import logging
import signal
import threading
from collections.abc import Callable, Mapping
from typing import Protocol

from tomolab.lab._core import Child

log = logging.getLogger(__name__)
_CHECK_S = 0.3


class Employer(Protocol):
    def needs(self, name: str) -> bool: ...

    def is_stuck(self, name: str) -> bool: ...

    def has_gone(self, name: str, how: str | None) -> None:
        """`how` says how a child died, and is None for one that was no longer needed."""


class Supervisor:
    def __init__(self, starters: Mapping[str, Callable[[], Child]], employer: Employer) -> None:
        self._starters = starters
        self._employer = employer
        self._children = {name: start() for name, start in starters.items() if employer.needs(name)}
        self._failing: set[str] = set()
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._watch, name="supervisor", daemon=True)
        self.thread.start()

    @property
    def pids(self) -> dict[str, int]:
        return {name: child.process.pid for name, child in self._children.copy().items()}

    def close(self) -> None:
        self._closing.set()
        self.thread.join()
        for child in self._children.values():
            child.stop()

    def _watch(self) -> None:
        while not self._closing.wait(_CHECK_S):
            for name in self._starters:
                try:
                    self._tend(name)
                    self._failing.discard(name)
                except Exception:  # The next round tries again.
                    if name not in self._failing:
                        log.exception("%s could not be restarted.", name)
                    self._failing.add(name)

    def _tend(self, name: str) -> None:
        if (child := self._children.get(name)) is not None:
            how = None
            if not child.alive:
                how = _manner_of(child.process.returncode)
            elif self._employer.is_stuck(name):
                how = "stopped answering"
            elif self._employer.needs(name):
                return
            if how is not None:
                log.error("%s %s.", name, how)
            self._children.pop(name).stop()
            self._employer.has_gone(name, how)
        if self._employer.needs(name):
            self._children[name] = self._starters[name]()


def _manner_of(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    if -status == getattr(signal, "SIGKILL", None):
        return "was killed, as happens when memory runs out"
    return f"crashed with signal {-status}"
