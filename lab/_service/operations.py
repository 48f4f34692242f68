"""The requests that the service answers. Each method is an operation of the bus, with checked arguments."""

import inspect
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, Literal

from pydantic import NonNegativeInt, validate_call

from tomolab.lab._bus import Handler, Message
from tomolab.lab._request import RunRequest
from tomolab.lab._service.acquisition import Acquisition
from tomolab.lab._service.admission import admit
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.runs import Runs
from tomolab.lab._store.views import arrays_of, provenance, stored_result

Body = dict[str, Any]


def handler(method: Callable[..., Any], slow: bool = False) -> Handler:
    """A method's arguments come from the message's body, and `arrays` from its frames."""
    checked = validate_call(config={"arbitrary_types_allowed": True})(method)
    takes_arrays = "arrays" in inspect.signature(method).parameters
    return Handler(
        lambda request: checked(**request.body | ({"arrays": request.arrays} if takes_arrays else {})), slow
    )


class RunOperations:
    def __init__(self, hardware: Hardware, runs: Runs, acquisition: Acquisition) -> None:
        self._hardware, self._runs, self._acquisition = hardware, runs, acquisition

    def handlers(self) -> dict[str, Handler]:
        quick = (self.progress, self.abort, self.replay)
        slow = (self.submit, self.dry_run, self.result, self.background, self.add_refit)
        return {method.__name__: handler(method, method in slow) for method in (*quick, *slow)}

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
        )
        return {"run": run}

    def dry_run(self, request: RunRequest) -> Body:
        admission = admit(self._hardware.platform, request, self._hardware.station.file.calibration)
        return asdict(admission.cost) | admission.description

    def abort(self, run: str) -> None:
        self._runs.end(run, "aborted")

    def progress(self, run: str) -> Body:
        with self._runs.read(run) as file:
            counts = {"shots": file.shots, "batches": file.batches, "estimates": file.estimates()}
            rate_hz = self._acquisition.rate_hz if file is self._runs.active else None
            return file.info.model_dump() | counts | {"rate_hz": rate_hz, "held": self._runs.held}

    def result(self, run: str, with_arrays: bool = False) -> Message:
        with self._runs.read(run) as file:
            result = stored_result(file)
        return Message("done", result.summary, arrays_of(result) if with_arrays else {})

    def background(self, run: str) -> Body:
        with self._runs.read(run) as file:
            return {"history": file.history(), "provenance": provenance(file)}

    def replay(self, run: str, first: NonNegativeInt) -> Message:
        with self._runs.read(run) as file:
            return Message.of_batches(file.read(first))

    def add_refit(self, run: str, summary: Body) -> None:
        with self._runs.use(run) as file:
            file.add_result("refit", summary)


class WorkerOperations:
    def __init__(self, runs: Runs, analysts: Analysts) -> None:
        self._runs, self._analysts = runs, analysts

    def handlers(self) -> dict[str, Handler]:
        return {method.__name__: handler(method) for method in (self.claim, self.briefing, self.report)}

    def claim(self, worker: str) -> Body:
        return {"runs": self._analysts.claim(worker)}

    def briefing(self, run: str) -> Message:
        """How to analyse a run, with its models' latest weights."""
        with self._runs.read(run) as file:
            return Message(
                "done", {key: file.get(key) for key in ("options", "target")}, file.get_arrays("live")
            )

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
