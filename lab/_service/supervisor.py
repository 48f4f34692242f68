"""Keeps the service's own worker and monitor processes alive."""

import logging
import threading
from collections.abc import Callable, Mapping

from tomolab.lab._core import Child

log = logging.getLogger(__name__)
_CHECK_S = 0.3


class Supervisor:
    def __init__(self, starters: Mapping[str, Callable[[], Child]], died: Callable[[str], None]) -> None:
        self._starters = starters
        self._died = died
        self._children = {name: start() for name, start in starters.items()}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="supervisor", daemon=True)
        self._thread.start()

    @property
    def pids(self) -> dict[str, int]:
        return {name: child.process.pid for name, child in self._children.items()}

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for child in self._children.values():
            child.stop()

    def _watch(self) -> None:
        while not self._closing.wait(_CHECK_S):
            for name, child in self._children.items():
                if not child.alive:
                    try:
                        child.stop()
                        self._died(name)
                        self._children[name] = self._starters[name]()
                    except Exception:  # The next round tries again.
                        log.exception("%s could not be restarted", name)
