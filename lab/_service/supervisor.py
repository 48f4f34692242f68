"""Keeps the service's own worker processes alive."""

import threading
from collections.abc import Callable

from tomolab.lab._children import Child

_CHECK_S = 0.3


class Supervisor:
    def __init__(self, address: str, count: int, died: Callable[[str], None]) -> None:
        self._address, self._died = address, died
        self._children = {name: self._start(name) for name in (f"local-{index}" for index in range(count))}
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

    def _start(self, name: str) -> Child:
        return Child("tomolab.lab._worker", self._address, name)

    def _watch(self) -> None:
        while not self._closing.wait(_CHECK_S):
            for name, child in self._children.items():
                if not child.alive:
                    child.stop()
                    self._died(name)
                    self._children[name] = self._start(name)
