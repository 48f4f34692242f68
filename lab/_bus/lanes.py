"""The service answers requests in lanes, each with its own threads, so that none waits behind a slower kind."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from enum import Enum, auto

from tomolab.lab._bus.message import MAX_MESSAGE_BYTES
from tomolab.lab._core import ServiceError

MOST_WAITING = 256
_MOST_WAITING_BYTES = 4 * MAX_MESSAGE_BYTES


class Lane(Enum):
    OFF = auto()
    CONTROL = auto()
    """Steering the queue, which is decided in memory."""
    PROGRESS = auto()
    PUSH = auto()
    """What a lab's script writes to its run."""
    ANALYSIS = auto()
    """What workers send back."""
    READ = auto()
    SLOW = auto()
    """Compiling circuits, and putting results together."""
    INSTRUMENTS = auto()
    """What waits for the end of a batch."""


_THREADS = {Lane.OFF: 4, Lane.PROGRESS: 2, Lane.READ: 2, Lane.SLOW: 8, Lane.INSTRUMENTS: 4}
"""A lane that isn't listed has one thread, and so takes its requests in order."""


class Lanes:
    def __init__(self) -> None:
        self._pools = {lane: ThreadPoolExecutor(_THREADS.get(lane, 1), lane.name.lower()) for lane in Lane}
        self._lock = threading.Lock()
        self._requests: Counter[Lane] = Counter()
        self._bytes: Counter[Lane] = Counter()

    def submit(self, lane: Lane, size: int, work: Callable[[], None]) -> None:
        """Raises ServiceError if the lane is full, which bounds the memory that waiting requests take."""

        def leave(_: object) -> None:
            with self._lock:
                self._requests[lane] -= 1
                self._bytes[lane] -= size

        with self._lock:
            if self._requests[lane] >= MOST_WAITING or self._bytes[lane] + size > _MOST_WAITING_BYTES:
                raise ServiceError("The service has too many such requests waiting. Try again later.")
            self._requests[lane] += 1
            self._bytes[lane] += size
        try:
            self._pools[lane].submit(work).add_done_callback(leave)
        except RuntimeError:
            leave(None)
            raise ServiceError("The service is stopping.") from None

    def close(self) -> None:
        for pool in self._pools.values():
            pool.shutdown(cancel_futures=True)
