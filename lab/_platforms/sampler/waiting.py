"""Waiting for a provider. Its calls have no deadline, so they run in threads that can be left behind."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple, TypeVar

_Value = TypeVar("_Value")
_CHECK_EVERY_S = 0.1
"""How soon a wait notices that the run is to stop."""
_SHORTEST_POLL_S = 0.01
_LONGEST_POLL_S = 5.0
_POLL_SHARE = 1 / 20
"""The time between two polls, as a share of the time waited so far."""
LONGEST_OUTAGE_S = 300.0
"""For how long every poll may fail before the wait is given up."""


class Ending(NamedTuple):
    """How a job has ended: with a result, or with a failure."""

    result: Any = None
    failure: str | None = None
    """What happened, as in "was cancelled"."""


def in_background(call: Callable[[], _Value]) -> Future[_Value]:
    future: Future[_Value] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:  # It is raised in the thread that asks for the result.
            future.set_exception(error)

    threading.Thread(target=run, name="provider", daemon=True).start()
    return future


def wait_for(future: Future[Any], check: Callable[[], None]) -> None:
    """Wait until it is done. `check` is called meanwhile, and raises to end the wait."""
    while not wait([future], _CHECK_EVERY_S).done:
        check()


def poll(job: Any, abandoned: threading.Event) -> Ending | None:
    """Ask after a job until it has ended. Gives None if the wait is abandoned before that."""
    started_s = answered_s = time.monotonic()
    while True:
        try:
            if job.in_final_state():
                return _ending_of(job)
            answered_s = time.monotonic()
        except Exception:  # providers' errors have no common base
            if time.monotonic() - answered_s > LONGEST_OUTAGE_S:
                raise
        pause_s = _POLL_SHARE * (time.monotonic() - started_s)
        if abandoned.wait(min(max(pause_s, _SHORTEST_POLL_S), _LONGEST_POLL_S)):
            return None


def _ending_of(job: Any) -> Ending:
    """Only the job's status says that it failed. Any other error may be the network's, and is raised."""
    try:
        return Ending(result=job.result())
    except Exception as error:
        status = job.status()
        name = getattr(status, "name", status)  # Qiskit's statuses are an enumeration, and IBM's are text.
        if name == "CANCELLED":
            return Ending(failure="was cancelled")
        if name == "ERROR":
            return Ending(failure=f"failed ({str(error).rstrip('.')})")
        raise
