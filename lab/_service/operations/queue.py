"""Submitting and steering runs."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt

from tomolab.analysis import FitOptions, InputError
from tomolab.lab._bus import Caller, Lane
from tomolab.lab._calibration import CalibrationRequest, calibratable, newer_elsewhere, steps_of
from tomolab.lab._core import Point, RunRequest
from tomolab.lab._platforms import unit_of
from tomolab.lab._service.admission import Admission, admit, instrument_settings
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.operations.marking import Note, operation
from tomolab.lab._service.runs import MAX_QUEUE, NewRun, Runs
from tomolab.lab._service.scripts import Scripts
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._store import SweepPlace


class QueueOperations:
    def __init__(self, hardware: Hardware, runs: Runs, thread: StationThread, scripts: Scripts) -> None:
        self._hardware = hardware
        self._runs = runs
        self._thread = thread
        self._scripts = scripts

    @operation(Lane.SLOW, logged=True)
    def submit(self, request: RunRequest, caller: Caller) -> dict[str, str]:
        new = self._new_run(request, self._usual_seed())
        return {"run": self._runs.create([new], caller.require_waiting)[0]}

    @operation(Lane.SLOW, logged=True)
    def submit_all(
        self,
        request: RunRequest,
        changes: Annotated[list[dict[str, Any]], Field(min_length=1, max_length=MAX_QUEUE)],
        caller: Caller,
        points: list[Point] | None = None,
    ) -> dict[str, list[str]]:
        """Queue all or none. Each run is the request with some fields changed, so a large state is sent once.

        With `points`, one for each run, they are a sweep.
        """
        if points is not None and len(points) != len(changes):
            raise InputError("A sweep needs one point for each run.")
        new = []
        for seed, fields in enumerate(changes, self._usual_seed()):
            caller.require_waiting()
            new.append(self._new_run(RunRequest.model_validate(dict(request) | fields), seed))
        sweep = f"sweep-{self._runs.store.new_id()}"
        for index, point in enumerate(points or ()):
            place = SweepPlace(id=sweep, point=point, size=len(new))
            new[index] = NewRun(new[index].entries, {**new[index].fields, "sweep": place})
        return {"runs": self._runs.create(new, caller.require_waiting)}

    @operation(Lane.SLOW, logged=True)
    def calibrate(self, request: CalibrationRequest, caller: Caller) -> dict[str, str]:
        hardware = self._hardware
        seed = self._usual_seed() if request.seed is None else request.seed
        version = hardware.versions.current()
        values = version.values
        steps = steps_of(calibratable(hardware.platform, hardware.station.name), values, request)
        hardware.check_calibration(values)
        entries = {
            "request": request.model_dump(mode="json") | {"seed": seed},
            "options": FitOptions(seed=seed).model_dump(mode="json"),
            **self._station_entries(),
        }
        fields = {
            "kind": "calibration",
            "state": "calibration",
            "requested_shots": 0,
            "steps": len(steps),
            "analysis": "done",
            "simulated": hardware.simulated,
            "note": request.note,
            "warnings": newer_elsewhere(hardware.station, self._runs.store, version),
        }
        return {"run": self._runs.create([NewRun(entries, fields)], caller.require_waiting)[0]}

    @operation(Lane.SLOW)
    def dry_run(self, request: RunRequest) -> dict[str, object]:
        return self._admitted(request).dry_run()

    @operation(logged=True)
    def pause(self, caller: Caller, run: str | None = None) -> None:
        self._runs.apply(Event.HOLD if run is None else Event.PAUSE, run, by=caller.name)

    @operation(logged=True)
    def resume(self, run: str | None = None) -> None:
        self._runs.apply(Event.RESUME_ALL if run is None else Event.RESUME, run)

    @operation(logged=True)
    def release(self) -> None:
        self._runs.apply(Event.RELEASE)

    @operation(logged=True)
    def abort(self, run: str | None = None) -> dict[str, str]:
        with self._runs.files.use(run or self._runs.under_way()) as file:
            self._end(Event.ABORT, file.info.run)
            return {"run": file.info.run}

    @operation(Lane.PUSH, logged=True)
    def close_run(self, run: str) -> None:
        self._scripts.heard_from(run)
        with self._runs.files.use(run) as file:
            if not file.info.is_pushed and not file.info.is_adaptive:
                raise InputError(f"Run {run} is the station's own, and ends by itself.")
            self._end(Event.CLOSE, file.info.run)

    @operation(logged=True)
    def cancel(self, run: str) -> None:
        self._end(Event.CANCEL, run)

    @operation(logged=True)
    def move(self, run: str, place: NonNegativeInt) -> None:
        self._runs.move(run, place)

    @operation(Lane.SLOW, logged=True)
    def set_note(self, run: str, note: Note) -> None:
        with self._runs.files.use(run) as file:
            file.update(note=note)

    def _end(self, event: Event, run: str) -> None:
        self._runs.apply(event, run)
        self._thread.cancel_job_of(run)

    def _usual_seed(self) -> int:
        """The number of runs so far. A replay counts those of the store in which it was recorded."""
        traffic = self._hardware.station._traffic
        return self._runs.store.count_ever() + (traffic.earlier_runs if traffic else 0)

    def _new_run(self, request: RunRequest, usual_seed: int) -> NewRun:
        hardware = self._hardware
        if request.seed is None:
            request = request.model_copy(update={"seed": usual_seed})
        admission = self._admitted(request)
        admission.require_possible()
        hardware.check_calibration(admission.calibration)
        fields = {
            "state": request.state.name,
            "requested_shots": request.shots if admission.plan.length is None else admission.plan.length,
            "unit": unit_of(hardware.platform),
            "kind": request.kind,
            "analysis": "done" if request.kind == "adaptive" else "pending",
            "simulated": hardware.simulated,
            "note": request.note,
            "labels": admission.request.labels,
            "warnings": admission.notices,
        }
        return NewRun(admission.entries() | self._station_entries(), fields)

    def _admitted(self, request: RunRequest) -> Admission:
        hardware = self._hardware
        admission = admit(hardware.station, hardware.platform, request, hardware.versions.current())
        if not admission.cost.violations:
            hardware.check_settings(
                instrument_settings(hardware.station, admission.request, admission.calibration)
            )
        return admission.in_store(hardware.station, self._runs.store)

    def _station_entries(self) -> dict[str, object]:
        station = self._hardware.station
        folder = station.folder and str(station.folder)
        return {
            "station_file": station.text,
            "station_folder": folder,
            "station_source": folder and Path(station.source).name,
        }
