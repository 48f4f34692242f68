"""The job for a disentangling run: it runs the search, which asks the station for its circuits."""

import contextlib
import math
import threading
from collections.abc import Iterator
from concurrent.futures import Future

from tomolab.analysis import InputError, Result
from tomolab.analysis._experiments import Probe, Search, run_search
from tomolab.lab._bus import Briefing, Claim, Connection
from tomolab.lab._client import Feedback
from tomolab.lab._core import ServiceError
from tomolab.lab._worker.job import Final, Live, Outcome


class Steerer:
    """After a restart the seeded search asks the same again, and so catches up from the store."""

    is_behind = False

    def __init__(self, connection: Connection, run: str, briefing: Briefing) -> None:
        request = briefing.request
        assert request is not None and request.search is not None
        self._connection = connection.another()
        self._feedback = Feedback(self._connection, run, math.inf)
        self._target = (briefing.target.name, briefing.target.array()) if briefing.target else None
        options = request.search.model_copy(update={"seed": request.seed})
        self._search = Search(request.state.qubits, options, self._keep_news)
        self._news: Result | None = None
        self._done: Future[bool] = Future()
        """Its result says whether the search came to its own end."""
        probe = Probe(self._feedback.measure, request.shots)
        threading.Thread(target=self._steer, args=(probe,), name="search", daemon=True).start()

    def step(self, claim: Claim) -> Iterator[Outcome]:
        if not self._done.done():
            if (news := self._news) is not None:
                self._news = None
                yield Live(news, claim.batches)
            return
        came_to_its_end = self._done.result()
        if claim.ended:
            yield Final(self._search.result(self._target, self._feedback.shots), claim.batches)
        elif not came_to_its_end:
            raise ServiceError(f"Run {claim.run} was resumed, so its search starts again.")

    def cancel(self) -> None:
        self._connection.close(for_good=True)  # The search then stops at its next call.

    def _keep_news(self, search: Search) -> None:
        self._news = search.result(self._target, self._feedback.shots)

    def _steer(self, probe: Probe) -> None:
        try:
            run_search(self._search, probe)
            with contextlib.suppress(InputError):  # The run has ended already.
                self._feedback.close()
        except Exception as error:  # The next step raises it, unless somebody else ended the run.
            with contextlib.suppress(ServiceError, InputError):
                if not self._connection.progress(self._feedback.run).is_open:
                    self._done.set_result(False)
                    return
            self._done.set_exception(error)
        else:
            self._done.set_result(True)
