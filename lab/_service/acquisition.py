"""The station's thread. It alone talks to the instruments: it takes runs in turn, and errands between batches."""

import contextlib
import logging
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NoReturn, TypeVar

from tomolab.analysis import InputError, Record
from tomolab.analysis._data import ReadoutWatch
from tomolab.drivers import InstrumentError, MissedTrigger
from tomolab.lab._bus import BusServer
from tomolab.lab._core import RunRequest, ServiceError
from tomolab.lab._platforms import KeepsFiles, Plan
from tomolab.lab._service.admission import admit
from tomolab.lab._service.calibrating import Calibrator, Stopped
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._station import content_id
from tomolab.lab._store import RunFile

log = logging.getLogger(__name__)
_Value = TypeVar("_Value")
_ATTEMPTS = 4
_MOST_WARNINGS = 20
_CHECK_SETTINGS_S = 5.0
_LONGEST_SILENCE_S = 600.0


class Acquisition:
    def __init__(self, hardware: Hardware, runs: Runs, bus: BusServer, questions: Questions) -> None:
        self._hardware, self._runs, self._bus, self._questions = hardware, runs, bus, questions
        self._errands: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._recent: deque[tuple[float, int]] = deque(maxlen=12)
        self._closing = False
        self._checked: tuple[float, int] | None = None
        """When the active run's settings were last found unchanged, and its shots then."""
        self._calibrator = Calibrator(hardware, self._between)
        self._thread = threading.Thread(target=self._loop, name="station", daemon=True)
        self._thread.start()

    def errand(self, task: Callable[[], _Value]) -> _Value:
        """Have something done with the instruments at the next batch boundary, and wait for it."""
        future: Future[_Value] = Future()
        with self._runs.changed:
            if self._closing:
                raise ServiceError("The service is stopping.")
            self._errands.append((task, future))
            self._runs.changed.notify_all()
        return future.result()

    @property
    def rate_hz(self) -> float | None:
        """The active run's recent shots a second."""
        recent = list(self._recent)
        return (recent[-1][1] - recent[0][1]) / (recent[-1][0] - recent[0][0]) if len(recent) > 1 else None

    def close(self) -> None:
        """The active run ends as interrupted after its current batch, with the drives off."""
        with self._runs.changed:
            self._closing = True
            self._runs.changed.notify_all()
        self._thread.join()

    def _loop(self) -> None:
        while not self._closing:
            self._do_errands()
            try:
                self._admit_again()
                with self._runs.changed:
                    if (run := None if self._closing else self._runs.start_next()) is None:
                        self._runs.changed.wait(0 if self._errands or self._closing else None)
                        continue
                with self._runs.use(run) as file:
                    self._runs.finish_active(*self._attempt(file))
            except sqlite3.Error:
                log.exception("The store refused a run's status")
                self._runs.active, self._runs.held = None, True
        self._do_errands()

    def _admit_again(self) -> None:
        """A run takes the calibration that is current when it starts, and keeps that."""
        waiting = self._runs.next_up()
        if waiting is None or waiting.batches or waiting.info.kind != "tomography":
            return
        with self._runs.use(waiting.info.run) as file:
            try:
                if (version := self._hardware.versions.current()).number != file.get("calibration_version"):
                    request = RunRequest.model_validate(file.get("request"))
                    file.put(**admit(self._hardware.platform, request, version).meta())
            except Exception as error:  # whatever it is, the station's thread must go on
                file.warn(f"This run keeps the calibration with which it was submitted. {error}")

    def _between(self) -> None:
        self._do_errands()
        if status := "interrupted" if self._closing else self._runs.stop_requested():
            raise Stopped(status)

    def _do_errands(self) -> None:
        while self._errands:
            task, future = self._errands.popleft()
            try:
                future.set_result(task())
            except Exception as error:  # it is raised where the errand came from
                if isinstance(error, InstrumentError):
                    self._hardware.fault = str(error)
                future.set_exception(error)

    def _attempt(self, file: RunFile) -> tuple[str, str | None]:
        try:
            self._checked = None
            status = self._take(file)
            if self._checked is not None:
                self._check_settings(file)
            self._hardware.make_safe()
        except Exception as error:  # whatever went wrong, the drives must go off
            if not isinstance(error, InputError | InstrumentError | ServiceError | sqlite3.Error):
                log.exception("Run %s failed", file.info.run)
            cause = (
                f"The store can't be written: {error}." if isinstance(error, sqlite3.Error) else str(error)
            )
            return "failed", self._hardware.after_fault(cause)
        finally:
            self._recent.clear()
        return status, None

    def _take(self, file: RunFile) -> str:
        try:
            if file.info.kind == "calibration":
                self._calibrator.take(file)
                return "complete"
            request = RunRequest.model_validate(file.get("request"))
            if file.info.is_adaptive:
                self._answer(file, request)
            while file.left:
                later = file.get("recalibrations") or []
                calibration = later[-1]["values"] if later else file.get("calibration")
                drifted = self._acquire(file, request, calibration)
                if drifted and (mended := self._calibrator.mend_readout(file, calibration)):
                    file.put(recalibrations=[*later, {"batch": file.batches, "values": mended}])
                    file.warn(
                        f"The readout was calibrated again after {file.shots:,} shots, as {content_id(mended)}."
                    )
        except Stopped as stopped:
            return stopped.status
        return "complete"

    def _acquire(self, file: RunFile, request: RunRequest, calibration: dict[str, Any]) -> bool:
        """Take the shots that are left. True if it stopped early to have the readout calibrated again."""
        hardware, platform, watch = self._hardware, self._hardware.platform, ReadoutWatch()
        plan = platform.plan(request, calibration)
        if violations := plan.cost().violations:
            raise InputError("\n".join(violations))
        self._prepare(file, request, plan, calibration)
        labels = content_id(plan.description.get("circuit")), content_id(calibration)
        truth_known = bool(file.get_arrays("truth"))
        for program, record in self._batches(file, request, plan, file.left, labels):
            rho = (
                None
                if truth_known or not hardware.mocks
                else platform.true_state(program, hardware.mocks.control)
            )
            if rho is not None:
                truth_known = True
                file.put_arrays("truth", {"rho": rho})
            if drift := watch.add(record):
                watch, names = ReadoutWatch(), plan.description["qubit_names"]
                if len(file.info.warnings) < _MOST_WARNINGS:
                    file.warn(
                        f"The readout drifted: by {file.shots:,} shots, the error of {names[drift[0]]} had gone "
                        f"from {drift[1]:.1%} to {drift[2]:.1%}."
                        + " --recalibrate would mend that."
                        * (not request.recalibrate)
                    )
                if request.recalibrate and file.left:
                    return True
        return False

    def _answer(self, file: RunFile, request: RunRequest) -> NoReturn:
        """Take an adaptive run's questions in turn, until somebody ends it."""
        calibration, prepared, heard_s = file.get("calibration"), False, time.monotonic()
        while True:
            self._between()
            with self._runs.changed:
                if not self._questions.waits(file):
                    self._runs.changed.wait(0 if self._errands or self._runs.stop_requested() else 1)
                    if time.monotonic() - heard_s > _LONGEST_SILENCE_S:
                        file.warn(
                            f"Nobody asked for a circuit in {_LONGEST_SILENCE_S:g} s, so the run gave up the station."
                        )
                        raise Stopped("interrupted")
                    continue
            plan, left, name = self._questions.waiting(file)
            if not prepared:
                self._prepare(file, request, plan, calibration, left)
            for _ in self._batches(file, request, plan, left, (name, content_id(calibration))):
                prepared, heard_s = True, time.monotonic()

    def _prepare(
        self,
        file: RunFile,
        request: RunRequest,
        plan: Plan[Any],
        calibration: dict[str, Any],
        left: int | None = None,
    ) -> None:
        hardware, platform = self._hardware, self._hardware.platform
        hardware.rack()
        hardware.check_calibration(calibration)
        if hardware.mocks is not None:
            hardware.mocks.control("reseed", entropy=[request.seed or 0, file.batches])
        if isinstance(platform, KeepsFiles):
            platform.keep_files(self._runs.store.station_folder(file.info.station), file.info.run)
        platform.prepare(plan.program(file.batches, left or file.left)[0])
        instruments, unreadable = hardware.snapshot()
        file.put(
            snapshots=[*(file.get("snapshots") or ()), {"batch": file.batches, "instruments": instruments}]
        )
        if unreadable:
            file.warn(f"The snapshot has no value for {', '.join(unreadable)}, which could not be read.")
        self._check_settings(file)

    def _check_settings(self, file: RunFile) -> None:
        """Somebody may have turned a knob. The run then stops, and resuming it sets everything again."""
        changes, since = self._hardware.rack().changed_behind_us(), self._checked and self._checked[1]
        self._checked = time.monotonic(), file.shots
        if changes:
            text = f"Between {since:,} and {file.shots:,} {file.info.unit}, somebody else changed {'; '.join(changes)}."
            file.warn(f"{text} Those {file.info.unit} are kept, and are in doubt.")
            raise InstrumentError(text)

    def _batches(
        self, file: RunFile, request: RunRequest, plan: Plan[Any], left: int, labels: tuple[str, str]
    ) -> Iterator[tuple[Any, Record]]:
        """Each program with its record, once that is stored and published."""
        program, shots = plan.program(file.batches, left)
        while program is not None:
            self._between()
            left -= shots
            upcoming, shots = plan.program(file.batches + 1, left) if left > 0 else (None, 0)
            record, preview = split_preview(self._execute(file, program, upcoming), request.keep_iq)
            self._bus.publish(file.info.run, file.append(record, *labels, preview))
            self._recent.append((time.monotonic(), file.shots))
            if self._checked and time.monotonic() - self._checked[0] > _CHECK_SETTINGS_S:
                self._check_settings(file)
            yield program, record
            program = upcoming

    def _execute(self, file: RunFile, program: Any, upcoming: Any) -> Record:
        for _ in range(_ATTEMPTS - 1):
            with contextlib.suppress(MissedTrigger):
                return self._hardware.platform.execute(program, upcoming)
            file.update(discarded_bursts=file.info.discarded_bursts + 1)
        try:
            return self._hardware.platform.execute(program, upcoming)
        except MissedTrigger as error:
            raise InstrumentError(
                f"{error} That was {_ATTEMPTS} bursts in a row. Check the trigger cables."
            ) from error
