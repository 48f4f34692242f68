"""The station's thread. It alone talks to the instruments: it takes runs in turn, and tasks between batches."""

import logging
import sqlite3
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from tomolab.drivers import InstrumentError
from tomolab.lab._bus import BusServer
from tomolab.lab._core import ServiceError
from tomolab.lab._service.admission import admit
from tomolab.lab._service.calibrating import Stopped
from tomolab.lab._service.executor import RunExecutor
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs

log = logging.getLogger(__name__)
_Value = TypeVar("_Value")


class StationThread:
    def __init__(self, hardware: Hardware, runs: Runs, bus: BusServer, questions: Questions) -> None:
        self._hardware = hardware
        self._runs = runs
        self._executor = RunExecutor(hardware, runs, bus, questions, self._between_batches)
        self._tasks: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._closing = False
        self._closing_lock = threading.Lock()  # No task may be added after the last ones have been done.
        self._thread = threading.Thread(target=self._loop, name="station", daemon=True)
        self._thread.start()

    @property
    def rate_hz(self) -> float | None:
        return self._executor.rate_hz

    def run_task(self, task: Callable[[], _Value]) -> _Value:
        """Have something done with the instruments at the next batch boundary, and wait for it."""
        future: Future[_Value] = Future()
        with self._closing_lock:
            if self._closing:
                raise ServiceError("The service is stopping.")
            self._tasks.append((task, future))
        self._runs.wake_up.set()
        return future.result()

    def close(self) -> None:
        """The active run ends as interrupted after its current batch, with the drives off."""
        with self._closing_lock:
            self._closing = True
        self._runs.wake_up.set()
        self._thread.join()

    def _loop(self) -> None:
        while not self._closing:
            self._do_tasks()
            try:
                self._update_calibration()
                if self._closing or (run := self._runs.start_next()) is None:
                    self._runs.wait_for_work()
                    continue
                with self._runs.use(run) as file:
                    event, error = self._executor.execute(file)
                    self._runs.apply(event, run, error)
            except sqlite3.Error:
                log.exception("The store refused a run's status")
                self._runs.apply(Event.STORE_FAILED)
        self._do_tasks()

    def _update_calibration(self) -> None:
        """A run takes the calibration that is current when it starts, and then keeps it."""
        waiting = self._runs.next_up()
        if waiting is None or waiting.batches or waiting.info.kind != "tomography":
            return
        with self._runs.use(waiting.info.run) as file:
            try:
                version = self._hardware.versions.current()
                if version.number != file.calibration_version:
                    file.put(**admit(self._hardware.platform, file.request, version).entries())
            except Exception as error:  # Whatever it is, the station's thread must go on.
                file.warn(f"This run keeps the calibration with which it was submitted. {error}")

    def _between_batches(self) -> None:
        self._do_tasks()
        stop = Event.INTERRUPTED if self._closing else self._runs.requested_stop()
        if stop is not None:
            raise Stopped(stop)

    def _do_tasks(self) -> None:
        while self._tasks:
            task, future = self._tasks.popleft()
            try:
                future.set_result(task())
            except Exception as error:  # It is raised in the thread that asked for the task.
                if isinstance(error, InstrumentError):
                    self._hardware.fault = str(error)
                future.set_exception(error)
