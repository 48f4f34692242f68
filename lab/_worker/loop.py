"""The analysis worker: a thin loop that feeds runs from the bus to `Analysis` and sends back what it finds."""

import logging
import os
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from tomolab.analysis import Analysis, FitOptions, InputError, Result, State
from tomolab.analysis._estimators import preload_estimators
from tomolab.lab._bus import Connection, Feed, Message
from tomolab.lab._core import ServiceError, unnest
from tomolab.lab._store import arrays_of, weights_in
from tomolab.lab._worker.steerer import Steerer

log = logging.getLogger(__name__)
_REPORT_EVERY_S = 0.1
_QUIET_S = 0.4
"""Training alone is reported this seldom, so that new shots don't wait behind its reports."""
_REPORTING_SHARE = 1 / 3
"""Of the time, at most. Training shares the interpreter with it, and gets the rest."""
_IDLE_S = 0.03
_LIVE_STATE_QUBITS = 6


class Follower:
    """One run's analysis. It rebuilds itself from the store's batches, so each shot counts once."""

    def __init__(
        self, connection: Connection, worker: str, run: str, briefing: Message, device: str | None
    ) -> None:
        self._connection, self._worker, self._run = connection, worker, run
        options = FitOptions.model_validate(briefing.body["options"] | ({"device": device} if device else {}))
        target = briefing.body["target"]
        self._analysis = Analysis(options, target and State.model_validate(target))
        self._analysis.restore({name: weights_in(arrays) for name, arrays in unnest(briefing.arrays).items()})
        self._feed = Feed(connection, run)
        self._training: Future[bool] | None = None
        self._final: tuple[int, Future[Result]] | None = None
        self._resting = self._has_news = False
        self._report_due_s, self._trained_on = 0.0, 0

    def step(self, batches: int, ended: bool, trainer: Executor, finisher: Executor) -> bool:
        """Take what has arrived, report, and hand out the slow work. Says whether more is waiting."""
        if self._feed.position < batches:
            for batch in self._feed.take():
                self._analysis.add(batch.record())
                self._resting, self._has_news = False, True
        if self._training is not None and self._training.done():
            self._resting = self._training.result() and self._trained_on == self._feed.position
            self._training = None
            self._has_news |= self._resting or time.monotonic() > self._report_due_s + _QUIET_S
        behind = self._feed.position < batches
        if not self._analysis.size:
            return behind
        if self._has_news and time.monotonic() >= self._report_due_s:
            started_s = time.monotonic()
            result = self._analysis.current()
            self._report("live", result, (result.summary["qubits"] or 0) <= _LIVE_STATE_QUBITS)
            self._has_news = False
            self._report_due_s = started_s + max(
                _REPORT_EVERY_S, (time.monotonic() - started_s) / _REPORTING_SHARE
            )
        if not ended and self._training is None and not self._resting:
            self._training, self._trained_on = trainer.submit(self._analysis.work), self._feed.position
        elif ended and not behind:
            self._finish(finisher)
        return behind

    def close(self) -> None:
        self._feed.close()

    def _finish(self, finisher: Executor) -> None:
        if self._final is None or self._final[0] != self._feed.position:
            self._final = self._feed.position, finisher.submit(self._analysis.finish)
        if self._final[1].done():
            self._report("final", self._final[1].result(), True)

    def _report(self, kind: str, result: Result, with_states: bool) -> None:
        _report(self._connection, self._worker, self._run, kind, result, self._feed.position, with_states)


def _report(
    connection: Connection,
    worker: str,
    run: str,
    kind: str,
    result: Result,
    batches: int,
    with_states: bool = True,
) -> None:
    body = {"worker": worker, "run": run, "kind": kind, "batches": batches, "summary": result.summary}
    connection.call("report", arrays_of(result, with_states), timeout_s=30, **body)


def _take_up(connection: Connection, worker: str, run: str, device: str | None) -> "Follower | Steerer":
    briefing = connection.call("briefing", run=run)
    if (briefing.body["request"] or {}).get("search"):
        return Steerer(connection, run, briefing.body)
    return Follower(connection, worker, run, briefing, device)


def _give_way() -> None:
    """Training yields the processor to acquisition and to the quick estimates. Only Linux can rank one thread."""
    if sys.platform == "linux":
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 19)


def work(connection: Connection, name: str, stop: threading.Event, device: str | None = None) -> None:
    """Follow runs until told to stop. A service that goes away is waited for."""
    followers: dict[str, Follower | Steerer] = {}
    lost = False
    sys.setswitchinterval(0.001)
    with (
        threadpool_limits(1),
        ThreadPoolExecutor(1, "train", _give_way) as trainer,
        ThreadPoolExecutor(1, "finish", _give_way) as finisher,
    ):
        trainer.submit(preload_estimators)
        while not stop.is_set():
            try:
                claims = {
                    claim.pop("run"): claim for claim in connection.call("claim", worker=name).body["runs"]
                }
                lost, busy = False, False
                for run in set(followers) - set(claims):
                    followers.pop(run).close()
                for run, claim in claims.items():
                    try:
                        if run not in followers:
                            followers[run] = _take_up(connection, name, run, device)
                        if isinstance(follower := followers[run], Follower):
                            busy |= follower.step(claim["batches"], claim["ended"], trainer, finisher)
                        elif news := follower.step(claim["batches"], claim["ended"]):
                            _report(connection, name, run, *news)
                    except ServiceError:
                        raise
                    except Exception as error:  # one run's analysis must not end the others'
                        if not isinstance(error, InputError):
                            log.exception("The analysis of run %s failed", run)
                        connection.call(
                            "report",
                            worker=name,
                            run=run,
                            kind="failed",
                            batches=0,
                            summary={"why": str(error)},
                        )
            except ServiceError as error:
                if not lost:
                    log.warning("%s Waiting for it.", error)
                lost, busy = True, False
                while followers:
                    followers.popitem()[1].close()
            stop.wait(0 if busy else _IDLE_S)
    for follower in followers.values():
        follower.close()
