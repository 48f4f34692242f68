"""Submitting and steering runs."""

from pydantic import NonNegativeInt

from tomolab.analysis import FitOptions, InputError
from tomolab.lab._calibration import CalibrationRequest, calibratable, steps_of
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import unit_of
from tomolab.lab._service.admission import admit
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations.marking import Body, Note, operation
from tomolab.lab._service.runs import Runs


class QueueOperations:
    def __init__(self, hardware: Hardware, runs: Runs) -> None:
        self._hardware, self._runs = hardware, runs

    @operation(slow=True)
    def submit(self, request: RunRequest) -> Body:
        hardware = self._hardware
        if request.seed is None:
            request = request.model_copy(update={"seed": len(self._runs.store.ids())})
        admission = admit(hardware.platform, request, hardware.versions.current())
        admission.require_possible()
        hardware.check_calibration(admission.calibration)
        run = self._runs.create(
            admission.meta() | {"station_file": hardware.station.text},
            state=request.state.name,
            requested_shots=admission.description.get("length", request.shots),
            unit=unit_of(hardware.platform),
            kind=request.kind,
            analysis="done" if request.kind == "adaptive" else "pending",
            status="queued",
            simulated=hardware.simulated,
            note=request.note,
            labels=request.overrides | ({"delay_s": request.delay_s} if request.delay_s else {}),
        )
        return {"run": run}

    @operation(slow=True)
    def calibrate(self, request: CalibrationRequest) -> Body:
        hardware, seed = self._hardware, len(self._runs.store.ids()) if request.seed is None else request.seed
        values = hardware.versions.current().values
        steps = steps_of(calibratable(hardware.platform, hardware.station.name), values, request)
        hardware.check_calibration(values)
        meta = {
            "request": request.model_dump(mode="json") | {"seed": seed},
            "options": FitOptions(seed=seed).model_dump(mode="json"),
            "station_file": hardware.station.text,
        }
        fields = {
            "kind": "calibration",
            "state": "calibration",
            "requested_shots": 0,
            "steps": len(steps),
            "analysis": "done",
        }
        return {
            "run": self._runs.create(
                meta, status="queued", simulated=hardware.simulated, note=request.note, **fields
            )
        }

    @operation(slow=True)
    def dry_run(self, request: RunRequest) -> Body:
        return admit(self._hardware.platform, request, self._hardware.versions.current()).dry_run()

    @operation()
    def pause(self, run: str | None = None) -> None:
        self._runs.pause(run)

    @operation()
    def resume(self, run: str | None = None) -> None:
        self._runs.resume(run)

    @operation()
    def abort(self, run: str | None = None) -> Body:
        with self._runs.changed:
            run = self._runs.current() if run is None else self._runs.store.resolve(run)
            self._runs.end(run, "aborted")
        return {"run": run}

    @operation()
    def close_run(self, run: str) -> None:
        with self._runs.use(run) as file:
            if file.info.requested_shots is not None and not file.info.is_adaptive:
                raise InputError(f"Run {run} is the station's own, and ends by itself.")
            self._runs.end(run, "complete")

    @operation()
    def cancel(self, run: str) -> None:
        with self._runs.changed, self._runs.use(run) as file:
            if file is self._runs.active or file.batches:
                raise InputError(
                    f"Run {file.info.run} has already started. Abort it instead; its shots are kept."
                )
            self._runs.end(run, "aborted")

    @operation()
    def move(self, run: str, place: NonNegativeInt) -> None:
        self._runs.move(run, place)

    @operation()
    def set_note(self, run: str, note: Note) -> None:
        with self._runs.use(run) as file:
            file.update(note=note)
