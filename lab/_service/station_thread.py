"""The station's thread. It takes runs in turn, and tasks between batches. Only `off` reaches the instruments without it."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from tomolab.drivers import InstrumentError
from tomolab.lab._bus import BusServer, Caller
from tomolab.lab._core import BATCH_GRACE_S, ServiceError
from tomolab.lab._platforms import SubmitsJobs
from tomolab.lab._service.admission import admit
from tomolab.lab._service.calibrating import Stopped
from tomolab.lab._service.executor import RunExecutor
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.settings import RunSettings
from tomolab.lab._service.watch import IDLE_EVERY_S, Watch
from tomolab.lab._station import cause_of
from tomolab.lab._store import RunFile

log = logging.getLogger(__name__)
_Value = TypeVar("_Value")
LOOK_EVERY_S = 10.0
"""How often the outputs of an idle rack are read."""
_POLL_S = 0.1
_END_AFTER_CUT_S = 1.0
_ENDS_FOR_GOOD = (Event.STOPPED_TO_ABORT, Event.COMPLETED)
"""After any other stop a run is expected to go on, and keeps the job that it has in a provider's queue."""


class StationThread:
    def __init__(self, hardware: Hardware, runs: Runs, bus: BusServer, questions: Questions) -> None:
        self._hardware = hardware
        self._runs = runs
        self._settings = RunSettings(hardware)
        self._executor = RunExecutor(
            hardware, runs, bus, questions, self._settings, self._between_batches, self._require_uncut
        )
        self.watch = Watch(hardware)
        self._batches_in_range = 0
        """How many batches the active run had when the watched parameters were last found in range."""
        self._tasks: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._closing = False
        self._look_due_s = time.monotonic() + LOOK_EVERY_S
        self.hurry = threading.Event()
        """Once it is set, closing doesn't wait for the end of a batch."""
        self.thread = threading.Thread(target=self._loop, name="station", daemon=True)
        self.thread.start()

    @property
    def rate_hz(self) -> float | None:
        return self._executor.rate_hz

    def run_task(self, task: Callable[[], _Value], caller: Caller) -> _Value:
        """Have something done with the instruments at the next batch boundary, if the caller still waits by then."""
        future: Future[_Value] = Future()

        def if_wanted() -> _Value:
            caller.require_waiting()
            return task()

        self._tasks.put((if_wanted, future))
        self._runs.wake_up.set()
        try:
            while not wait([future], _POLL_S).done:
                caller.require_waiting()
                if self._closing:
                    raise ServiceError("The service is stopping.")
        finally:
            future.cancel()
        return future.result()

    def cancel_job_of(self, run: str) -> None:
        """A paused run that is ended may have a job in a provider's queue. Have that cancelled, without waiting."""

        def unless_resumed() -> None:
            with self._runs.files.use(run) as file:
                if not file.info.is_open:
                    self._cancel_job(file)

        active = self._runs.active
        stops_by_itself = active is not None and active.info.run == run
        if isinstance(self._hardware.platform, SubmitsJobs) and not stops_by_itself:
            self._tasks.put((unless_resumed, Future()))
            self._runs.wake_up.set()

    def notice_off_from_outside(self) -> bool:
        """`off` goes past a service that doesn't answer in time, and leaves a hold for it to find."""
        if (hold := self._runs.hold.from_outside()) is None:
            return False
        self._runs.off(hold.by)
        self._hardware.turn_off()
        return True

    def close(self) -> None:
        """The active run ends as interrupted. A batch that doesn't end soon is cut short, and is lost."""
        self._closing = True
        self._runs.wake_up.set()
        deadline_s = time.monotonic() + BATCH_GRACE_S
        while self.thread.is_alive() and time.monotonic() < deadline_s and not self.hurry.is_set():
            self.thread.join(_POLL_S)
        if self.thread.is_alive():
            self._hardware.turn_off()
            self.thread.join(_END_AFTER_CUT_S)
        if (file := self._runs.active) is not None:
            self._runs.apply(self._runs.requested_stop or Event.INTERRUPTED, file.info.run)

    def _loop(self) -> None:
        while not self._closing:
            try:
                with self._hardware.in_use:
                    took_a_run = self._work()
            except BaseException as error:  # The station is held, and the thread stays to serve it.
                log.exception("The station's thread failed.")
                self._stop_for(f"The service failed with {type(error).__name__}: {cause_of(error)}")
                took_a_run = False
            if not took_a_run:
                idle_s = IDLE_EVERY_S if self.watch.is_active else self._look_due_s - time.monotonic()
                self._runs.wait_for_work(max(idle_s, _POLL_S))
        with self._hardware.in_use:
            self._settings.restore()

    def _work(self) -> bool:
        self._do_tasks()
        self.notice_off_from_outside()
        self._follow_the_watch()
        if (file := self._runs.next_up()) is None:
            if self.watch.problem is None:
                self._settings.restore()
            if time.monotonic() >= self._look_due_s:
                self._hardware.look()
                self._look_due_s = time.monotonic() + LOOK_EVERY_S
            return False
        with self._runs.files.use(file.info.run):
            self._update_calibration(file)
            if not self._closing and self._runs.start(file):
                self._take(file)
        self._look_due_s = time.monotonic() + LOOK_EVERY_S
        return True

    def _follow_the_watch(self) -> None:
        """While no run is active: hold the station if a watched parameter is out of range, or end that hold."""
        if not self.watch.is_active:
            return
        hold = self._runs.hold.current
        if problem := self.watch.read():
            if hold is None:
                self._runs.apply(Event.OUT_OF_RANGE, error=problem)
        elif self._runs.waits_for_the_watch:
            self._runs.apply(Event.BACK_IN_RANGE)

    def _mark_batches(self, file: RunFile) -> None:
        """After a reading: if it was out of range, so may all batches have been since the one before."""
        if self.watch.problem is not None and file.batches > self._batches_in_range:
            file.mark(range(self._batches_in_range, file.batches), self.watch.problem)
        self._batches_in_range = file.batches

    def _take(self, file: RunFile) -> None:
        self._batches_in_range = file.batches
        if self._hardware.cutout.reset(lambda: self._stop is None):
            event, error = self._executor.execute(file)
            if event is not Event.FAILED and self.watch.is_active and file.batches > self._batches_in_range:
                self.watch.read()
                self._mark_batches(file)
            if event is Event.STOPPED_FOR_WATCH:
                self._runs.apply(Event.OUT_OF_RANGE, error=self.watch.problem)
        else:
            event, error = self._stop or Event.STOPPED_TO_PAUSE, None
        if event in _ENDS_FOR_GOOD or self._runs.requested_stop in _ENDS_FOR_GOOD:
            self._cancel_job(file)
        if event is Event.FAILED and self._hardware.needs_attention:
            self._runs.apply(Event.FAULT, error=error)
        self._runs.apply(event, file.info.run, error)

    def _cancel_job(self, file: RunFile) -> None:
        if isinstance(platform := self._hardware.platform, SubmitsJobs):
            try:
                platform.cancel_job(file)
            except Exception:  # Not even a store that can't be written may keep a run from ending.
                log.exception("Run %s may still have a job at the provider.", file.info.run)

    def _stop_for(self, cause: str) -> None:
        with self._hardware.in_use:
            cause = self._hardware.after_fault(cause)
        self._runs.apply(Event.FAULT, error=cause)
        if (file := self._runs.active) is not None:
            self._runs.apply(Event.FAILED, file.info.run, cause)

    def _update_calibration(self, file: RunFile) -> None:
        """A run takes the calibration that is current when it starts, and then keeps it."""
        if file.batches or file.info.kind != "tomography":
            return
        try:
            version = self._hardware.versions.current()
            if version.number != file.calibration_version:
                file.put(
                    **admit(self._hardware.station, self._hardware.platform, file.request, version).entries()
                )
        except Exception as error:  # Whatever it is, the run itself will fail if it matters.
            file.note_warning(f"This run keeps the calibration with which it was submitted. {error}")

    @property
    def _stop(self) -> Event | None:
        """What to report if the active run is to stop now."""
        requested = self._runs.requested_stop
        if self._closing and requested is not Event.STOPPED_TO_ABORT:
            return Event.INTERRUPTED
        return requested

    def _between_batches(self) -> None:
        self._require_uncut()
        self._do_tasks()
        if (stop := self._stop) is not None:
            raise Stopped(stop)
        if (file := self._runs.active) is not None and self.watch.read_if_due():
            self._mark_batches(file)
            if self.watch.problem is not None:
                raise Stopped(Event.STOPPED_FOR_WATCH)

    def _require_uncut(self) -> None:
        """What was measured while the outputs went off is no data."""
        if self.notice_off_from_outside() or self._hardware.cutout.tripped.is_set():
            raise Stopped(self._stop or Event.INTERRUPTED)

    def _do_tasks(self) -> None:
        with contextlib.suppress(queue.Empty):
            while not self._closing:
                task, future = self._tasks.get_nowait()
                if not future.set_running_or_notify_cancel():
                    continue
                try:
                    future.set_result(task())
                except BaseException as error:  # It is raised in the thread that asked for the task.
                    if isinstance(error, InstrumentError):
                        self._hardware.fault = str(error)
                    future.set_exception(error)
