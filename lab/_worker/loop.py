"""The analysis worker: it claims runs from the service, steps a job for each, and sends back the outcomes."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from tomolab.analysis import Analysis, FitOptions, InputError
from tomolab.analysis._estimators import preload_estimators
from tomolab.lab._bus import Briefing, Claim, Claims, Connection, Feed
from tomolab.lab._core import ServiceError, unnest
from tomolab.lab._store import arrays_of, weights_in
from tomolab.lab._worker.follower import Follower
from tomolab.lab._worker.job import Failed, Final, Job, Live, Outcome
from tomolab.lab._worker.steerer import Steerer

log = logging.getLogger(__name__)
_IDLE_S = 0.03
_REPORT_TIMEOUT_S = 30.0
_SWITCH_INTERVAL_S = 0.001
_LOWEST_PRIORITY = 19
_FIRST_VICTIM = 1000


class Worker:
    """The worker's logic, apart from its loop and its threads. `start_job` makes the job for a run."""

    def __init__(self, connection: Connection, name: str, start_job: Callable[[str], Job]) -> None:
        self._connection = connection
        self._name = name
        self._start_job = start_job
        self._jobs: dict[str, Job] = {}
        self._has_warned = False

    def step(self) -> bool:
        """Give each claimed run one step, and say whether more work is waiting."""
        try:
            claims = Claims.model_validate(self._connection.call("claim", worker=self._name).body).runs
            self._has_warned = False
            for run in set(self._jobs) - {claim.run for claim in claims}:
                self._jobs.pop(run).cancel()
            for claim in claims:
                self._step_job(claim)
        except ServiceError as error:
            if not self._has_warned:
                log.warning("%s Waiting for it.", error)
            self._has_warned = True
            self.cancel_jobs()
        return any(job.is_behind for job in self._jobs.values())

    def cancel_jobs(self) -> None:
        while self._jobs:
            self._jobs.popitem()[1].cancel()

    def _step_job(self, claim: Claim) -> None:
        try:
            if claim.run not in self._jobs:
                self._jobs[claim.run] = self._start_job(claim.run)
            for outcome in self._jobs[claim.run].step(claim):
                self._report(claim.run, outcome)
        except ServiceError:
            raise
        except Exception as error:  # One run's analysis must not end the others'.
            if not isinstance(error, InputError):
                log.exception("The analysis of run %s failed", claim.run)
            why = f"It ran out of memory. {error}" if isinstance(error, MemoryError) else str(error)
            self._report(claim.run, Failed(why.strip() or type(error).__name__))

    def _report(self, run: str, outcome: Outcome) -> None:
        send = partial(
            self._connection.call, "report", timeout_s=_REPORT_TIMEOUT_S, worker=self._name, run=run
        )
        match outcome:
            case Live(result, batches, with_states):
                send(arrays_of(result, with_states), kind="live", batches=batches, summary=result.summary)
            case Final(result, batches):
                send(arrays_of(result), kind="final", batches=batches, summary=result.summary)
            case Failed(why):
                send(kind="failed", batches=0, summary={"why": why})


def _lower_priority() -> None:
    """Training yields the processor to acquisition and to the quick estimates. Only Linux can rank one thread."""
    if sys.platform == "linux":
        os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), _LOWEST_PRIORITY)


def _go_first_if_memory_runs_out() -> None:
    """Linux is to kill a worker before the process that holds the instruments."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(str(_FIRST_VICTIM), "ascii")


def work(connection: Connection, name: str, stop: threading.Event, device: str | None = None) -> None:
    """Follow runs until told to stop. A service that goes away is waited for."""
    trainer = ThreadPoolExecutor(1, "train", _lower_priority)
    finisher = ThreadPoolExecutor(1, "finish", _lower_priority)

    def start_job(run: str) -> Job:
        reply = connection.call("briefing", run=run)
        briefing = Briefing.model_validate(reply.body)
        if briefing.request is not None and briefing.request.kind == "disentangle":
            return Steerer(connection, run, briefing)
        options = briefing.options
        if device:
            options = FitOptions.model_validate(options.model_dump(exclude_unset=True) | {"device": device})
        analysis = Analysis(
            options, briefing.target, briefing.readout.readout() if briefing.readout else None
        )
        analysis.restore({model: weights_in(arrays) for model, arrays in unnest(reply.arrays).items()})
        return Follower(analysis, Feed(connection, run), trainer, finisher)

    _go_first_if_memory_runs_out()
    worker = Worker(connection, name, start_job)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with threadpool_limits(1), trainer, finisher:
        trainer.submit(preload_estimators)
        while not stop.is_set():
            stop.wait(0 if worker.step() else _IDLE_S)
        worker.cancel_jobs()
