"""A worker's part in a disentangling run: it runs the search, which asks the station for its circuits."""

import contextlib
import math
import threading
from concurrent.futures import Future
from typing import Any

from tomolab.analysis import InputError, Result, State
from tomolab.analysis._experiments import Probe, Search, run_search
from tomolab.lab._bus import Connection
from tomolab.lab._client import Feedback
from tomolab.lab._core import RunRequest, ServiceError
from tomolab.lab._store import OPEN


class Steerer:
    """After a restart the seeded search asks the same again, and so catches up from the store."""

    def __init__(self, connection: Connection, run: str, briefing: dict[str, Any]) -> None:
        request = RunRequest.model_validate(briefing["request"])
        assert request.search is not None
        self._connection, self._run = connection.another(), run
        self._feedback = Feedback(self._connection, run, math.inf)
        target = briefing["target"] and State.model_validate(briefing["target"])
        self._target = (target.name, target.array()) if target else None
        self._search = Search(
            request.state.qubits, request.search.model_copy(update={"seed": request.seed}), self._show
        )
        self._news: Result | None = None
        self._done: Future[bool] = Future()
        """Whether the search came to its own end."""
        probe = Probe(self._feedback.measure, request.shots, briefing["options"]["thermal_population"])
        threading.Thread(target=self._steer, args=(probe,), name="search", daemon=True).start()

    def step(self, batches: int, ended: bool) -> tuple[str, Result, int] | None:
        """What there is to report: live or final, the result, and the batches that it stands for."""
        if self._done.done():
            if not self._done.result() and not ended:
                raise ServiceError(f"Run {self._run} was resumed, so its search starts again.")
            return (
                ("final", self._search.result(self._target, self._feedback.shots), batches) if ended else None
            )
        news, self._news = self._news, None
        return ("live", news, batches) if news else None

    def close(self) -> None:
        self._connection.close(for_good=True)

    def _show(self, search: Search) -> None:
        self._news = search.result(self._target, self._feedback.shots)

    def _steer(self, probe: Probe) -> None:
        try:
            run_search(self._search, probe)
            with contextlib.suppress(InputError):  # it has ended already
                self._feedback.close()
        except Exception as error:  # the worker's loop reports it, unless the run was ended by somebody else
            with contextlib.suppress(ServiceError, InputError):
                if self._connection.call("progress", run=self._run).body["status"] not in OPEN:
                    return self._done.set_result(False)
            return self._done.set_exception(error)
        return self._done.set_result(True)
