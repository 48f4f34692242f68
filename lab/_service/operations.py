"""The requests that the service answers. Each marked method is an operation of the bus, with checked arguments."""

import inspect
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, NonNegativeInt, validate_call

from tomolab.analysis import Expectations, FitOptions, InputError, Shots, State
from tomolab.analysis._estimators.protocol import check_names
from tomolab.lab._arrays import record_of
from tomolab.lab._bus import BusServer, Handler, Message
from tomolab.lab._request import RunRequest
from tomolab.lab._service.acquisition import Acquisition
from tomolab.lab._service.admission import admit
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.runs import Runs
from tomolab.lab._station import content_id
from tomolab.lab._store import views

Body = dict[str, Any]
Note = Annotated[str, Field(max_length=10_000)]
_Method = TypeVar("_Method", bound=Callable[..., Any])


def operation(slow: bool = False, changes: bool = True) -> Callable[[_Method], _Method]:
    def mark(method: _Method) -> _Method:
        method.__dict__["operation"] = slow, changes
        return method

    return mark


def handler(method: Callable[..., Any], slow: bool = False, changes: bool = True) -> Handler:
    """A method's arguments come from the message's body, and `arrays` from its frames."""
    checked = validate_call(method)
    takes_arrays = "arrays" in inspect.signature(method).parameters
    return Handler(
        lambda request: checked(**request.body | ({"arrays": request.arrays} if takes_arrays else {})),
        slow,
        changes,
    )


def handlers(*groups: object) -> dict[str, Handler]:
    members = [member for group in groups for member in inspect.getmembers(group, inspect.ismethod)]
    return {
        name: handler(method, *method.operation) for name, method in members if hasattr(method, "operation")
    }


class QueueOperations:
    def __init__(self, hardware: Hardware, runs: Runs) -> None:
        self._hardware, self._runs = hardware, runs

    @operation(slow=True)
    def submit(self, request: RunRequest) -> Body:
        hardware = self._hardware
        if request.seed is None:
            request = request.model_copy(update={"seed": len(self._runs.store.ids())})
        admission = admit(hardware.platform, request, hardware.station.file.calibration)
        admission.require_possible()
        hardware.check_calibration(admission.calibration)
        run = self._runs.create(
            admission.meta() | {"station_file": hardware.station.text},
            state=request.state.name,
            requested_shots=request.shots,
            status="queued",
            simulated=hardware.simulated,
            note=request.note,
            labels=request.overrides | ({"delay_s": request.delay_s} if request.delay_s else {}),
        )
        return {"run": run}

    @operation(slow=True)
    def dry_run(self, request: RunRequest) -> Body:
        return admit(self._hardware.platform, request, self._hardware.station.file.calibration).dry_run()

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


class RunOperations:
    def __init__(self, runs: Runs, acquisition: Acquisition) -> None:
        self._runs, self._acquisition = runs, acquisition

    @operation(changes=False)
    def progress(self, run: str) -> Body:
        with self._runs.read(run) as file:
            rate_hz = self._acquisition.rate_hz if file is self._runs.active else None
            return views.progress(file) | {"rate_hz": rate_hz, "held": self._runs.held}

    @operation(slow=True, changes=False)
    def result(self, run: str, with_arrays: bool = False) -> Message:
        with self._runs.read(run) as file:
            result = views.stored_result(file)
        return Message("done", result.summary, views.arrays_of(result) if with_arrays else {})

    @operation(slow=True, changes=False)
    def background(self, run: str) -> Body:
        with self._runs.read(run) as file:
            return {"history": file.history(), "provenance": views.provenance(file)}

    @operation(changes=False)
    def replay(self, run: str, first: Annotated[int, Field(ge=0, lt=2**62)]) -> Message:
        with self._runs.read(run) as file:
            return Message.of_batches(file.read(first))

    @operation(slow=True)
    def add_refit(self, run: str, summary: Body) -> None:
        with self._runs.use(run) as file:
            file.add_result("refit", summary)


class PushOperations:
    """Runs whose records come from a lab's own script."""

    def __init__(self, runs: Runs, bus: BusServer) -> None:
        self._runs, self._bus = runs, bus

    @operation(slow=True)
    def open_push(self, options: FitOptions, target: State | None, note: Note, simulated: bool) -> Body:
        check_names(options.models)
        meta = {
            "options": options.model_dump(mode="json"),
            "target": target and target.model_dump(mode="json"),
        }
        meta |= {"layout": {"qubits": target.qubits} if target and options.qubits is None else {}}
        state = target.name if target else "pushed records"
        fields = {"requested_shots": None, "status": "running", "note": note, "simulated": simulated}
        return {"run": self._runs.create(meta, state=state, **fields)}

    @operation()
    def push(self, run: str, sequence: NonNegativeInt, kind: str, arrays: dict[str, Any]) -> None:
        """The answer is the acknowledgement. A batch that comes again because that was lost is stored once."""
        record = record_of(kind, arrays)
        if not isinstance(record, Shots | Expectations):
            raise InputError(f"No estimator takes {kind}. Push shots or expectation values.")
        with self._runs.use(run) as file:
            if file.info.requested_shots is not None or file.info.status != "running":
                raise InputError(
                    f"Run {run} takes no pushed records: it is {file.info.status}, or the station's own."
                )
            if sequence != file.batches:
                stored = file.read(sequence, 0) if sequence < file.batches else []
                if stored and _content(stored[0].arrays) == _content(record.to_arrays()):
                    return
                raise InputError(
                    f"Run {run} expects batch {file.batches}, not {sequence}. Is another script pushing to it?"
                )
            layout = {
                "kind": kind,
                "qubits": record.qubits,
                "povm": content_id(arrays["povm"].tolist()) if "povm" in arrays else "pauli",
            }
            expected = file.get("layout")
            for key, value in expected.items():
                if layout[key] != value:
                    raise InputError(f"This batch has {key} = {layout[key]}, but run {run} has {value}.")
            if expected != layout:
                file.put(layout=layout)
            self._bus.publish(file.info.run, file.append(record, preview=split_preview(record, True)[1]))

    @operation()
    def close_push(self, run: str, status: Literal["complete", "aborted"]) -> None:
        with self._runs.use(run) as file:
            if file.info.requested_shots is not None:
                raise InputError(f"Run {run} is the station's own, and ends by itself.")
            self._runs.end(run, status)


def _content(arrays: dict[str, Any]) -> dict[str, bytes]:
    return {name: array.tobytes() for name, array in arrays.items()}


class StationOperations:
    def __init__(
        self, hardware: Hardware, runs: Runs, acquisition: Acquisition, extras: Callable[[], Body]
    ) -> None:
        self._hardware, self._runs, self._acquisition, self._extras = hardware, runs, acquisition, extras
        self.viewed_s = -float("inf")
        """When a browser last asked."""

    @operation(changes=False)
    def status(self, for_browser: bool = False) -> Body:
        hardware, runs = self._hardware, self._runs
        if for_browser:
            self.viewed_s = time.monotonic()
        with runs.changed:
            queue = [file.info.model_dump() | {"shots": file.shots} for file in runs.queue()]
            pushed = [
                f.info.run
                for f in runs.unfinished()
                if f.info.requested_shots is None and f.info.status == "running"
            ]
            active = None if runs.active is None else runs.active.info.run
        return {
            "station": hardware.station.name,
            "simulated": hardware.simulated,
            "held": runs.held,
            "active": active,
            "rate_hz": self._acquisition.rate_hz,
            "queue": queue,
            "pushed": pushed,
            "instruments": hardware.overview,
            "fault": hardware.fault,
            **self._extras(),
        }

    @operation(slow=True, changes=False)
    def check(self) -> Body:
        def look() -> Body:
            hardware = self._hardware
            for name in hardware.rack().serials:
                hardware.rack().get(f"{name}.IDN")
            hardware.look(afresh=True)
            hardware.check_calibration(hardware.station.file.calibration)
            return {
                "station": hardware.station.name,
                "simulated": hardware.simulated,
                "instruments": hardware.serials,
            }

        return self._acquisition.errand(look)

    @operation(slow=True, changes=False)
    def get(self, path: str) -> Body:
        return {"path": path, "value": self._acquisition.errand(lambda: self._hardware.rack().get(path))}

    @operation(slow=True)
    def set(self, path: str, value: bool | int | float | str) -> Body:
        def change() -> Any:
            rack = self._hardware.rack()
            rack.set(path, value)
            self._hardware.look()
            if (file := self._runs.active) is not None:
                file.warn(f"{path} was set to {value} during the run, after {file.shots:,} shots.")
            return rack.get(path)

        return {"path": path, "value": self._acquisition.errand(change)}

    @operation(slow=True)
    def off(self) -> Body:
        """Aborts the active run and pauses those that wait, so that nothing turns the drives on again."""
        with self._runs.changed:
            self._runs.pause_waiting()
            if (file := self._runs.active) is not None:
                self._runs.end(file.info.run, "aborted")
        self._acquisition.errand(self._hardware.make_safe)
        return {"aborted": None if file is None else file.info.run}


class WorkerOperations:
    def __init__(self, runs: Runs, analysts: Analysts) -> None:
        self._runs, self._analysts = runs, analysts

    @operation()
    def claim(self, worker: Annotated[str, Field(max_length=200)]) -> Body:
        return {"runs": self._analysts.claim(worker)}

    @operation()
    def briefing(self, run: str) -> Message:
        """How to analyse a run, with its models' latest weights."""
        with self._runs.read(run) as file:
            return Message(
                "done", {key: file.get(key) for key in ("options", "target")}, file.get_arrays("live")
            )

    @operation()
    def report(
        self,
        worker: str,
        run: str,
        kind: Literal["live", "final", "failed"],
        batches: int,
        summary: Body,
        arrays: dict[str, Any],
    ) -> None:
        if kind == "live":
            self._analysts.estimate(worker, run, summary, arrays)
        elif kind == "final":
            self._analysts.final(worker, run, batches, summary, arrays)
        else:
            self._analysts.failed(worker, run, str(summary.get("why")))
