"""The job for a tomography run: it feeds the run's batches to `Analysis`, and yields what that finds."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, Future

from tomolab.analysis import Analysis, Result
from tomolab.lab._bus import Claim, Feed
from tomolab.lab._worker.job import Final, Live, Outcome

_REPORT_EVERY_S = 0.1
_QUIET_S = 0.4
"""Training alone is reported this seldom, so that new shots don't wait behind its reports."""
_REPORTING_SHARE = 1 / 3
"""The largest share of the time that goes into reports. Training shares the interpreter, and gets the rest."""
_LIVE_STATE_QUBITS = 6
"""Larger states are sent only with the final result."""


class Follower:
    """It starts from the run's first batch in the store, so each shot counts once even after a restart."""

    def __init__(self, analysis: Analysis, feed: Feed, trainer: Executor, finisher: Executor) -> None:
        self.is_behind = False
        self._analysis = analysis
        self._feed = feed
        self._trainer = trainer
        self._finisher = finisher
        self._training: Future[bool] | None = None
        self._training_batches = 0
        self._final: Future[Result] | None = None
        self._final_batches = 0
        self._converged = False
        self._has_news = False
        self._report_due_s = 0.0

    def step(self, claim: Claim) -> Iterator[Outcome]:
        if self._feed.position < claim.batches:
            for batch in self._feed.take():
                self._analysis.add(batch.record())
                self._converged = False
                self._has_news = True
        batches = self._feed.position
        self.is_behind = batches < claim.batches
        if self._training is not None and self._training.done():
            self._converged = self._training.result() and self._training_batches == batches
            self._training = None
            self._has_news |= self._converged or time.monotonic() > self._report_due_s + _QUIET_S
        if not self._analysis.size:
            return
        if self._has_news and time.monotonic() >= self._report_due_s:
            started_s = time.monotonic()
            result = self._analysis.current()
            yield Live(result, batches, with_states=(result.summary["qubits"] or 0) <= _LIVE_STATE_QUBITS)
            self._has_news = False
            took_s = time.monotonic() - started_s
            self._report_due_s = started_s + max(_REPORT_EVERY_S, took_s / _REPORTING_SHARE)
        if not claim.ended and self._training is None and not self._converged:
            self._training = self._trainer.submit(self._analysis.work)
            self._training_batches = batches
        elif claim.ended and not self.is_behind:
            if self._final is None or self._final_batches != batches:  # The run may have been resumed.
                self._final = self._finisher.submit(self._analysis.finish)
                self._final_batches = batches
            if self._final.done():
                yield Final(self._final.result(), batches)

    def cancel(self) -> None:
        self._feed.close()
        for future in (self._training, self._final):
            if future is not None:
                future.cancel()
