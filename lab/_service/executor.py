"""Takes one run's data in the station's thread, batch by batch, and turns the drives off afterwards."""

import contextlib
import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from tomolab.analysis import InputError, Record
from tomolab.analysis._data import ReadoutWatch
from tomolab.drivers import InstrumentError, MissedTrigger
from tomolab.lab._bus import BusServer
from tomolab.lab._core import ServiceError
from tomolab.lab._platforms import KeepsFiles, Plan, SubmitsJobs
from tomolab.lab._service.admission import instrument_settings, require_within_limits
from tomolab.lab._service.calibrating import Calibrator, Stopped
from tomolab.lab._service.duty import DutyMeter
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.settings import RunSettings
from tomolab.lab._service.sweeping import SweepShortcuts
from tomolab.lab._station import cause_of, content_id
from tomolab.lab._store import CalibrationValues, Recalibration, RunFile

log = logging.getLogger(__name__)
_ATTEMPTS_PER_BURST = 4
_MOST_WARNINGS = 20
_CHECK_SETTINGS_EVERY_S = 5.0
_LONGEST_SILENCE_S = 600.0
_BATCHES_FOR_RATE = 12


class RunExecutor:
    """It calls `between_batches` before each batch, and `require_uncut` after it. Both raise Stopped to end the run."""

    def __init__(
        self,
        hardware: Hardware,
        runs: Runs,
        bus: BusServer,
        questions: Questions,
        settings: RunSettings,
        between_batches: Callable[[], None],
        require_uncut: Callable[[], None],
    ) -> None:
        self._hardware = hardware
        self._runs = runs
        self._bus = bus
        self._questions = questions
        self._settings = settings
        self._between_batches = between_batches
        self._require_uncut = require_uncut
        self._calibrator = Calibrator(hardware, between_batches, require_uncut)
        self._duty = DutyMeter(hardware)
        self._sweep = SweepShortcuts(hardware, runs)
        self._recent: deque[tuple[float, int]] = deque(maxlen=_BATCHES_FOR_RATE)
        """The time and the run's total shots after each of the latest batches."""
        self._checked_s: float | None = None
        """When the instruments' settings were last found unchanged during this run."""
        self._checked_shots = 0

    @property
    def rate_hz(self) -> float | None:
        """The active run's recent shots per second."""
        recent = list(self._recent)
        if len(recent) < 2:
            return None
        (first_s, first_shots), (last_s, last_shots) = recent[0], recent[-1]
        return (last_shots - first_shots) / (last_s - first_s)

    def execute(self, file: RunFile) -> tuple[Event, str | None]:
        """Take a run until it ends or is stopped. Gives what happened and, after a failure, its cause."""
        with self._duty.of(file):
            return self._execute(file)

    def _execute(self, file: RunFile) -> tuple[Event, str | None]:
        self._checked_s = None
        self._checked_shots = file.shots
        try:
            file.save()
            self._settings.restore(but=file.info.labels)
            event = self._take(file)
            self._require_uncut()
            if self._checked_s is not None:
                self._check_settings(file)
        except (
            BaseException
        ) as error:  # Whatever went wrong, even a plugin's sys.exit, the drives must go off.
            return self._end_early(file, error)
        finally:
            self._recent.clear()
        try:
            following = file if event is Event.STOPPED_FOR_WATCH else self._runs.next_up()
            self._settings.restore(but=following.info.labels if following else ())
            self._hardware.make_safe()
        except BaseException as error:
            return self._fail(file, error)
        return event, None

    def _end_early(self, file: RunFile, error: BaseException) -> tuple[Event, str | None]:
        try:
            self._require_uncut()
        except Stopped as stopped:  # The outputs went off under the run, so any error follows from that.
            self._hardware.turn_off()
            self._hardware.disconnect()
            return stopped.event, None
        return self._fail(file, error)

    def _fail(self, file: RunFile, error: BaseException) -> tuple[Event, str]:
        if isinstance(error, sqlite3.Error):
            cause = f"The store can't be written: {error}."
        elif isinstance(error, InputError | InstrumentError | ServiceError):
            cause = str(error)
        else:
            cause = f"{type(error).__name__}: {cause_of(error)}"
        log.error("Run %s failed. %s", file.info.run, cause, exc_info=error)
        return Event.FAILED, self._hardware.after_fault(cause)

    def _take(self, file: RunFile) -> Event:
        try:
            if file.info.kind == "calibration":
                self._calibrator.take(file)
            elif file.info.is_adaptive:
                self._answer_questions(file)
            else:
                self._take_tomography(file)
        except Stopped as stopped:
            return stopped.event
        return Event.COMPLETED

    def _take_tomography(self, file: RunFile) -> None:
        while file.left:
            earlier = file.recalibrations
            calibration = earlier[-1].values if earlier else file.calibration
            drifted = self._take_until_drift(file, calibration)
            if drifted and (mended := self._calibrator.mend_readout(file, calibration)):
                file.recalibrations = [*earlier, Recalibration(batch=file.batches, values=mended)]
                file.warn(
                    f"The readout was calibrated again after {file.shots:,} shots, as {content_id(mended)}."
                )

    def _take_until_drift(self, file: RunFile, calibration: CalibrationValues) -> bool:
        """Take the shots that are left. True if it stopped early to have the readout calibrated again."""
        platform = self._hardware.platform
        request = file.request
        plan = self._sweep.plan(request, calibration)
        require_within_limits(cost := plan.cost())
        self._prepare(file, plan, calibration, file.left)
        circuit_id = content_id(plan.description.get("circuit"))
        truth_known = bool(file.get_arrays("truth"))
        watch = ReadoutWatch()
        left = file.left
        for program, record in self._batches(file, plan, file.left, circuit_id, calibration, request.keep_iq):
            self._duty.count(cost.duration_s * (left - file.left) / (file.info.requested_shots or left))
            left = file.left
            if not truth_known and self._hardware.mocks is not None and hasattr(platform, "true_state"):
                rho = platform.true_state(program, self._hardware.mocks.control)
                if rho is not None:
                    truth_known = True
                    file.put_arrays("truth", {"rho": rho})
            if drift := watch.add(record):
                qubit, error_before, error_since = drift
                if len(file.info.warnings) < _MOST_WARNINGS:
                    advice = "" if request.recalibrate else " --recalibrate would mend that."
                    file.warn(
                        f"The readout drifted: by {file.shots:,} shots, the error of {plan.description['qubit_names'][qubit]} "
                        f"had gone from {error_before:.1%} to {error_since:.1%}.{advice}"
                    )
                if request.recalibrate and file.left:
                    return True
                watch = ReadoutWatch()
        return False

    def _answer_questions(self, file: RunFile) -> NoReturn:
        """Take an adaptive run's questions in turn, until somebody ends it."""
        calibration = file.calibration
        keep_iq = file.request.keep_iq
        prepared = False
        heard_s = time.monotonic()
        while True:
            self._between_batches()
            if file.shots < file.asked.shots:
                plan, left, name = self._questions.waiting(file)
                if not prepared:
                    self._prepare(file, plan, calibration, left)
                    prepared = True
                for _ in self._batches(file, plan, left, name, calibration, keep_iq):
                    heard_s = time.monotonic()
                self._duty.count(plan.cost().duration_s)
                continue
            self._runs.wait_for_work(timeout_s=1)
            if time.monotonic() - heard_s > _LONGEST_SILENCE_S:
                file.warn(
                    f"Nobody asked for a circuit in {_LONGEST_SILENCE_S:g} s, so the run gave up the station."
                )
                raise Stopped(Event.INTERRUPTED)

    def _prepare(self, file: RunFile, plan: Plan[Any], calibration: CalibrationValues, left: int) -> None:
        """Set the instruments up for a plan, and keep a snapshot of them with the run."""
        platform = self._hardware.platform
        self._hardware.get_ready(calibration, entropy=[file.request.seed or 0, file.batches])
        if isinstance(platform, KeepsFiles):
            platform.keep_files(self._runs.store.station_folder(file.info.station), file.info.run)
        if isinstance(platform, SubmitsJobs):
            platform.keep_jobs(file, self._between_batches)
        platform.prepare(plan.program(file.batches, left)[0])
        self._settings.apply(instrument_settings(self._hardware.station, file.request, calibration))
        rack = self._hardware.rack()
        if self._sweep.has_recent_snapshot(file):
            self._check_settings(file)
            file.add_snapshot(*rack._snapshot_since_the_last())
        else:
            snapshot, unreadable = rack.snapshot()
            file.add_snapshot(snapshot, unreadable)
            self._check_settings(file)
            self._sweep.note_whole_snapshot(file, is_complete=not unreadable)

    def _check_settings(self, file: RunFile) -> None:
        """Somebody may have turned a knob. The run then stops, and resuming it sets everything again."""
        if changes := self._hardware.rack().changed_behind_us():
            text = f"Between {self._checked_shots:,} and {file.shots:,} {file.info.unit}, somebody else changed {'; '.join(changes)}."
            file.warn(f"{text} Those {file.info.unit} are kept, and are in doubt.")
            raise InstrumentError(text)
        self._checked_s = time.monotonic()
        self._checked_shots = file.shots

    def _batches(
        self,
        file: RunFile,
        plan: Plan[Any],
        left: int,
        circuit_id: str,
        calibration: CalibrationValues,
        keep_iq: bool,
    ) -> Iterator[tuple[Any, Record]]:
        """Each program with its record, once that is stored and published."""
        calibration_id = content_id(calibration)
        program, shots = plan.program(file.batches, left)
        while program is not None:
            self._between_batches()
            left -= shots
            upcoming, shots = plan.program(file.batches + 1, left) if left > 0 else (None, 0)
            if upcoming is None:
                self._sweep.look_ahead(file)
            record, preview = split_preview(self._play(file, program, upcoming), keep_iq)
            self._require_uncut()
            self._settings.require_kept()
            self._bus.publish(file.info.run, file.append(record, circuit_id, calibration_id, preview))
            self._recent.append((time.monotonic(), file.shots))
            if self._checked_s is not None and self._hardware.is_due(
                "a check of the settings", time.monotonic() - self._checked_s > _CHECK_SETTINGS_EVERY_S
            ):
                self._check_settings(file)
            yield program, record
            program = upcoming

    def _play(self, file: RunFile, program: Any, upcoming: Any) -> Record:
        """A burst in which an instrument missed a trigger is discarded, and played again."""
        for _ in range(_ATTEMPTS_PER_BURST - 1):
            with contextlib.suppress(MissedTrigger):
                return self._hardware.platform.execute(program, upcoming)
            self._require_uncut()
            file.update(discarded_bursts=file.info.discarded_bursts + 1)
        try:
            return self._hardware.platform.execute(program, upcoming)
        except MissedTrigger as error:
            raise InstrumentError(
                f"{error} That was {_ATTEMPTS_PER_BURST} bursts in a row. Check the trigger cables."
            ) from error
