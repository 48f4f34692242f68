"""A batch's job: submitted once, stored with the run before it is waited for, and collected after any stop."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from tomolab.drivers import InstrumentError
from tomolab.lab._platforms.sampler.provider import Connection, Provider
from tomolab.lab._platforms.sampler.waiting import Ending, in_background, poll, wait_for
from tomolab.lab._store import RunFile, StoredJob

log = logging.getLogger(__name__)
_SUBMISSIONS_PER_BATCH = 2
"""A job that fails may be charged for. So the run fails after this many in a row, until somebody resumes it."""
_CANCEL_WITHIN_S = 3.0
"""It is shorter than the time that a stopping service gives the station's thread."""


class Order(NamedTuple):
    """What one batch asks of the provider."""

    connection: Connection
    pubs: Sequence[Any]
    content: str
    """A hash of all that decides what the job's bits mean."""


class _Timeout(Exception):
    """The station file's `timeout_s` has passed."""


class Jobs:
    """Only the station's thread uses it."""

    def __init__(self, provider: Provider, timeout_s: float | None) -> None:
        self._provider = provider
        self._timeout_s = timeout_s
        self._latest: dict[str, Any] = {}
        """Each run's latest job. While this process lasts, it can be collected even if it can't be found by its id."""

    def result(self, order: Order, file: RunFile, check: Callable[[], None]) -> Any:
        """The result for the run's next batch. `check` is called while it waits, and may raise to stop the run."""
        if found := self._earlier_job(order, file, check):
            ending = self._wait(*found, order, file, check)
            if ending.failure is None:
                return ending.result
        for _ in range(_SUBMISSIONS_PER_BATCH):
            check()
            stored, job = self._submit(order, file)
            ending = self._wait(stored, job, order, file, check)
            if ending.failure is None:
                return ending.result
        raise InstrumentError(
            f"{_SUBMISSIONS_PER_BATCH} jobs in a row gave no result. The last, {stored.id}, {ending.failure}. "
            f"`tomolab resume {file.info.run}` submits the batch again."
        )

    def result_without_a_run(self, order: Order) -> Any:
        """For a script that drives the platform itself. There is nowhere to store an id."""
        with self._provider.as_instrument_error():
            job = order.connection.sampler.run(order.pubs)
            if self._timeout_s is not None:
                deadline_s = time.monotonic() + self._timeout_s
                try:
                    self._poll(job, partial(_require_before, deadline_s))
                except _Timeout:
                    job.cancel()
                    raise TimeoutError(
                        f"its job was not done after {self._timeout_s:g} s, and was cancelled"
                    ) from None
            return job.result()

    def cancel(self, file: RunFile) -> None:
        """Cancel the job of the run's next batch, if there is one. What goes wrong becomes a warning."""
        known = self._latest.pop(file.info.run, None)
        stored = _open_job(file)
        if stored is None or stored.id is None:
            return
        job_id = stored.id

        def ask_provider() -> bool:
            job = known if _has_id(known, job_id) else self._find(job_id)
            return not job.in_final_state() and job.cancel() is not False

        cancelling = in_background(ask_provider)
        try:
            was_cancelled = cancelling.result(_CANCEL_WITHIN_S)
        except Exception as error:  # providers' errors have no common base
            cause = (
                str(error).rstrip(".") if cancelling.done() else f"no answer within {_CANCEL_WITHIN_S:g} s"
            )
            _warn(file, f"Job {job_id} could not be cancelled: {cause}. Cancel it at the provider.")
            return
        if was_cancelled:
            file.put_job(stored.model_copy(update={"failure": "was cancelled"}))
            log.info("Run %s: job %s is cancelled.", file.info.run, job_id)
        else:
            log.info("Run %s: job %s is past being cancelled.", file.info.run, job_id)

    def _find(self, job_id: str) -> Any:
        find_job = self._provider.connect(seed=0).find_job
        if find_job is None or (job := find_job(job_id)) is None:
            raise LookupError("it can't be found by its id")
        return job

    def _earlier_job(
        self, order: Order, file: RunFile, check: Callable[[], None]
    ) -> tuple[StoredJob, Any] | None:
        """The job that was submitted for this batch before the run stopped. A warning says why one can't be used."""
        stored = _open_job(file)
        if stored is None:
            return None
        find_job = order.connection.find_job
        job = self._latest.get(file.info.run)
        if stored.id is None:
            why = "The run stopped while it submitted a job, so the provider may have one whose id is unknown"
        elif stored.content != order.content:
            why = f"Job {stored.id} is for another backend or other settings, and is left as it is"
        elif _has_id(job, stored.id):
            return stored, job
        elif find_job is None:
            why = f"Job {stored.id} can't be collected, since the station's sampler gives no way to find a job by its id"
        else:
            finding = in_background(partial(find_job, stored.id))
            wait_for(finding, check)
            if error := finding.exception():
                raise _out_of_reach(stored, file, error) from error
            if (job := finding.result()) is not None:
                log.info("Run %s: collecting job %s for batch %d.", file.info.run, stored.id, stored.batch)
                self._latest[file.info.run] = job
                return stored, job
            why = f"The provider no longer has job {stored.id}"
        _warn(file, f"{why}. Batch {stored.batch} is submitted again.")
        return None

    def _submit(self, order: Order, file: RunFile) -> tuple[StoredJob, Any]:
        """The attempt is stored first, so that a kill before the id is known leaves a trace."""
        stored = StoredJob(batch=file.batches, attempt=len(file.jobs(file.batches)), content=order.content)
        file.put_job(stored)
        with self._provider.as_instrument_error():
            job = order.connection.sampler.run(order.pubs)
            stored = stored.model_copy(update={"id": str(job.job_id())})
        self._latest[file.info.run] = job
        log.info("Run %s: batch %d is job %s.", file.info.run, stored.batch, stored.id)
        file.put_job(stored)
        return stored, job

    def _wait(
        self, stored: StoredJob, job: Any, order: Order, file: RunFile, check: Callable[[], None]
    ) -> Ending:
        deadline_s = None if self._timeout_s is None else time.monotonic() + self._timeout_s

        def check_with_deadline() -> None:
            check()
            if deadline_s is not None:
                _require_before(deadline_s)

        if not file.info.simulated:
            file.update(doing=f"waiting for job {stored.id}")
        try:
            polling = self._poll(job, check_with_deadline)
        except _Timeout:
            raise self._too_late(stored, order, file) from None
        finally:
            if file.info.doing:
                file.change(doing=None)
        if error := polling.exception():
            raise _out_of_reach(stored, file, error) from error
        ending = polling.result()
        assert ending is not None, "the wait was not abandoned"
        if ending.failure is not None:
            file.put_job(stored.model_copy(update={"failure": ending.failure}))
            _warn(file, f"Job {stored.id} {ending.failure}, so batch {stored.batch} must be submitted again.")
        return ending

    @staticmethod
    def _poll(job: Any, check: Callable[[], None]) -> Future[Ending | None]:
        abandoned = threading.Event()
        polling = in_background(partial(poll, job, abandoned))
        try:
            wait_for(polling, check)
        finally:
            abandoned.set()
        return polling

    def _too_late(self, stored: StoredJob, order: Order, file: RunFile) -> InstrumentError:
        """A job that no later process could collect is cancelled, so that it isn't paid for in vain."""
        late = (
            f"Job {stored.id} was not done after {self._timeout_s:g} s, the station's acquisition.timeout_s."
        )
        if order.connection.find_job is not None:
            return InstrumentError(f"{late} It is kept, and `tomolab resume {file.info.run}` collects it.")
        self.cancel(file)
        return InstrumentError(
            f"{late} The provider was asked to cancel it, since the station's sampler gives no way to find a job by its id."
        )


def _open_job(file: RunFile) -> StoredJob | None:
    """The latest job for the run's next batch, unless it is known to have ended without a result."""
    jobs = file.jobs(file.batches)
    return jobs[-1] if jobs and jobs[-1].failure is None else None


def _has_id(job: Any, job_id: str) -> bool:
    return job is not None and str(job.job_id()) == job_id


def _require_before(deadline_s: float) -> None:
    if time.monotonic() > deadline_s:
        raise _Timeout


def _out_of_reach(stored: StoredJob, file: RunFile, error: BaseException) -> InstrumentError:
    return InstrumentError(
        f"The provider could not be asked about job {stored.id}: {str(error).rstrip('.')}. "
        f"The job is kept, and `tomolab resume {file.info.run}` asks again."
    )


def _warn(file: RunFile, text: str) -> None:
    log.warning("Run %s: %s", file.info.run, text)
    file.warn(text)
