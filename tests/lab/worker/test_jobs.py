"""The worker and its jobs, one step at a time, with no thread and no socket."""

from concurrent.futures import Future

import numpy as np
import pytest

from tomolab.analysis import Analysis, FitOptions, InputError, Shots
from tomolab.lab._bus import Claim, Message
from tomolab.lab._core import Batch, BatchHeader, ServiceError
from tomolab.lab._worker.follower import Follower
from tomolab.lab._worker.job import Failed, Final, Live
from tomolab.lab._worker.loop import Worker


class FakeService:
    """Stands in for the connection. It hands out `runs`, and keeps the reports."""

    def __init__(self, *runs):
        self.runs = runs
        self.is_up = True
        self.reports = []

    def call(self, op, arrays=None, timeout_s=None, **body):
        if not self.is_up:
            raise ServiceError("The service is away.")
        if op == "report":
            self.reports.append(body)
        return Message("done", {"runs": [{"run": run, "batches": 1, "ended": False} for run in self.runs]})


class FakeJob:
    def __init__(self, run):
        self.run = run
        self.is_behind = run == "behind"
        self.steps = 0
        self.cancelled = False

    def step(self, claim):
        self.steps += 1
        if self.run == "broken":
            raise InputError("No model fits.")
        if self.run == "giving-up":
            yield Failed("I give up.")

    def cancel(self):
        self.cancelled = True


def worker_for(service):
    """A worker, and the list of the jobs that it starts."""
    jobs = []

    def start_job(run):
        jobs.append(FakeJob(run))
        return jobs[-1]

    return Worker(service, "worker", start_job), jobs


def test_a_job_lives_as_long_as_its_claim():
    service = FakeService("idle", "behind")
    worker, jobs = worker_for(service)
    assert worker.step()
    service.runs = ("idle",)
    assert not worker.step()
    assert [(job.run, job.steps, job.cancelled) for job in jobs] == [("idle", 2, False), ("behind", 1, True)]


def test_a_failure_is_reported_and_spares_the_other_runs():
    service = FakeService("broken", "giving-up", "idle")
    worker, jobs = worker_for(service)
    worker.step()
    assert [(report["run"], report["kind"], report["summary"]) for report in service.reports] == [
        ("broken", "failed", {"why": "No model fits."}),
        ("giving-up", "failed", {"why": "I give up."}),
    ]
    assert jobs[-1].steps == 1


def test_jobs_begin_anew_after_the_service_was_away(caplog):
    service = FakeService("behind")
    worker, jobs = worker_for(service)
    worker.step()
    service.is_up = False
    assert [worker.step(), worker.step()] == [False, False]
    service.is_up = True
    worker.step()
    assert [job.cancelled for job in jobs] == [True, False]
    assert caplog.messages == ["The service is away. Waiting for it."]


class FakeFeed:
    """Gives one batch of 300 shots of the state 0 at a time."""

    position = 0
    closed = False

    def take(self):
        rng = np.random.default_rng(self.position)
        bases = rng.integers(3, size=(300, 1))
        record = Shots(bases, np.where(bases == 0, 0, rng.integers(2, size=bases.shape)))
        self.position += 1
        return [
            Batch(BatchHeader(sequence=self.position - 1, kind=record.kind, time_s=0), record.to_arrays())
        ]

    def close(self):
        self.closed = True


class ManualExecutor:
    """Does its work only when told to."""

    def __init__(self):
        self.waiting = []

    def submit(self, task):
        self.waiting.append((task, Future()))
        return self.waiting[-1][1]

    def catch_up(self):
        while self.waiting:
            task, future = self.waiting.pop()
            future.set_result(task())


@pytest.fixture
def following():
    feed, executor = FakeFeed(), ManualExecutor()
    return Follower(Analysis(FitOptions(models=("linear",))), feed, executor, executor), feed, executor


def outcomes(follower, kind, batches, ended):
    steps = follower.step(Claim(run="run", batches=batches, ended=ended))
    return [(each.batches, each.result.summary["shots"]) for each in steps if isinstance(each, kind)]


def test_a_follower_reports_at_once_and_finishes_only_with_every_batch(following):
    follower, _, executor = following
    assert outcomes(follower, Live, batches=2, ended=True) == [(1, 300)]
    assert (follower.is_behind, executor.waiting) == (True, [])
    assert outcomes(follower, Final, batches=2, ended=True) == []
    executor.catch_up()
    assert outcomes(follower, Final, batches=2, ended=True) == [(2, 600)]
    # The run is resumed and ends again, so the earlier result must not be given for it.
    assert outcomes(follower, Final, batches=3, ended=True) == []
    executor.catch_up()
    assert outcomes(follower, Final, batches=3, ended=True) == [(3, 900)]


def test_cancelling_a_follower_withdraws_the_work_that_waits(following):
    follower, feed, executor = following
    outcomes(follower, Live, batches=1, ended=False)
    follower.cancel()
    assert ([future.cancelled() for _, future in executor.waiting], feed.closed) == ([True], True)
