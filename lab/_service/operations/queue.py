"""Submitting and steering runs."""

from pydantic import NonNegativeInt

from tomolab.analysis import FitOptions, InputError
from tomolab.lab._calibration import CalibrationRequest, calibratable, steps_of
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import unit_of
from tomolab.lab._service.admission import admit
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.operations.marking import Note, operation
from tomolab.lab._service.runs import Runs


class QueueOperations:
    def __init__(self, hardware: Hardware, runs: Runs) -> None:
        self._hardware = hardware
        self._runs = runs

    @operation(slow=True)
    def submit(self, request: RunRequest) -> dict[str, str]:
        hardware = self._hardware
        if request.seed is None:
            request = request.model_copy(update={"seed": len(self._runs.store.ids())})
        admission = admit(hardware.platform, request, hardware.versions.current())
        admission.require_possible()
        hardware.check_calibration(admission.calibration)
        run = self._runs.create(
            admission.entries() | {"station_file": hardware.station.text},
            state=request.state.name,
            requested_shots=request.shots if admission.plan.length is None else admission.plan.length,
            unit=unit_of(hardware.platform),
            kind=request.kind,
            analysis="done" if request.kind == "adaptive" else "pending",
            simulated=hardware.simulated,
            note=request.note,
            labels=request.overrides | ({"delay_s": request.delay_s} if request.delay_s else {}),
        )
        return {"run": run}

    @operation(slow=True)
    def calibrate(self, request: CalibrationRequest) -> dict[str, str]:
        hardware = self._hardware
        seed = len(self._runs.store.ids()) if request.seed is None else request.seed
        values = hardware.versions.current().values
        steps = steps_of(calibratable(hardware.platform, hardware.station.name), values, request)
        hardware.check_calibration(values)
        entries = {
            "request": request.model_dump(mode="json") | {"seed": seed},
            "options": FitOptions(seed=seed).model_dump(mode="json"),
            "station_file": hardware.station.text,
        }
        run = self._runs.create(
            entries,
            kind="calibration",
            state="calibration",
            requested_shots=0,
            steps=len(steps),
            analysis="done",
            simulated=hardware.simulated,
            note=request.note,
        )
        return {"run": run}

    @operation(slow=True)
    def dry_run(self, request: RunRequest) -> dict[str, object]:
        return admit(self._hardware.platform, request, self._hardware.versions.current()).dry_run()

    @operation()
    def pause(self, run: str | None = None) -> None:
        self._runs.apply(Event.HOLD if run is None else Event.PAUSE, run)

    @operation()
    def resume(self, run: str | None = None) -> None:
        self._runs.apply(Event.RESUME_ALL if run is None else Event.RESUME, run)

    @operation()
    def abort(self, run: str | None = None) -> dict[str, str]:
        return {"run": self._runs.abort(run)}

    @operation()
    def close_run(self, run: str) -> None:
        with self._runs.use(run) as file:
            if not file.info.is_pushed and not file.info.is_adaptive:
                raise InputError(f"Run {run} is the station's own, and ends by itself.")
            self._runs.apply(Event.CLOSE, run)

    @operation()
    def cancel(self, run: str) -> None:
        self._runs.apply(Event.CANCEL, run)

    @operation()
    def move(self, run: str, place: NonNegativeInt) -> None:
        self._runs.move(run, place)

    @operation()
    def set_note(self, run: str, note: Note) -> None:
        with self._runs.use(run) as file:
            file.update(note=note)
