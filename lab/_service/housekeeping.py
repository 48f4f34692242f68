"""A thread for the service's chores, which none of the others should wait for."""

import logging
import threading
import time
from collections.abc import Callable

from tomolab.lab._service.runs import Runs
from tomolab.lab._store import SETTLED_S, read_listings

log = logging.getLogger(__name__)
_ROUND_S = 0.5
_SAVES_PER_ROUND = 100
_LISTED_TOGETHER = 50


class Housekeeping:
    """`each_round` are further chores."""

    def __init__(self, runs: Runs, *each_round: Callable[[], object]) -> None:
        self._runs = runs
        self._each_round = each_round
        self._closing = threading.Event()
        self.thread = threading.Thread(target=self._loop, name="housekeeping", daemon=True)
        self.thread.start()

    def close(self) -> None:
        self._closing.set()
        self.thread.join()

    def _loop(self) -> None:
        while not self._closing.wait(_ROUND_S):
            for chore in self._each_round:
                chore()
            self._runs.hold.save()
            self._runs.files.save(self._runs.files.unsaved()[:_SAVES_PER_ROUND])
            self._list_finished_runs()

    def _list_finished_runs(self) -> None:
        """Keep the store's list up to date, so that nobody has to open a night's runs to see it."""
        finished = self._runs.files.finished
        if (
            len(finished) >= _LISTED_TOGETHER
            and time.monotonic() - finished[_LISTED_TOGETHER - 1][0] > SETTLED_S
        ):
            runs = [finished.popleft()[1] for _ in range(_LISTED_TOGETHER)]
            read_listings(self._runs.store.folder, runs, keep_cache=True)
