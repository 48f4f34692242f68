"""The monitor's routes. Runs are read from the store; whatever changes something goes over the bus."""

import shutil
import tempfile
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Annotated, Literal

import anyio
import numpy as np
from fastapi import FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, Response
from pydantic import ValidationError
from starlette.background import BackgroundTask

from tomolab.analysis import FitOptions, InputError, State
from tomolab.analysis._core import Model
from tomolab.analysis._report import asset, plotly_script
from tomolab.analysis._saving import write_json
from tomolab.lab._bus import SLOW_CALL_S
from tomolab.lab._calibration import CalibrationRequest
from tomolab.lab._client import Client, Stop, station_to_stop, turn_off
from tomolab.lab._core import DEFAULT_SHOTS, RunRequest, ServiceError, explain
from tomolab.lab._export import export_run
from tomolab.lab._monitor import panels
from tomolab.lab._offline import Report
from tomolab.lab._store import Store

_FILES = {
    "": "text/html",
    "monitor.css": "text/css",
    "monitor.js": "text/javascript",
    **dict.fromkeys(("draw.js", "api.js", "form.js", "run.js"), "text/javascript"),
}
_EXPORTS = {
    "shots.csv": ("csv", "shots.csv"),
    "shots.readout.csv": ("csv", "shots.csv"),
    "shots.nc": ("netcdf", "shots.nc"),
}
_QUEUE_PAGE = 500
_THREADS_FOR_COMMANDS = 4
Command = Literal["pause", "resume", "release", "abort", "cancel", "move", "set_note", "check"]
First = Annotated[int, Query(ge=0)]
Most = Annotated[int, Query(ge=1, le=2000)]
Download = Literal[
    "result.json", "report.html", "rho.npy", "choi.npy", "shots.csv", "shots.readout.csv", "shots.nc"
]


class Form(Model):
    """A state comes as a name or as OpenQASM text. It is never a path."""

    state: str = ""
    qasm: str = ""
    is_process: bool = False
    """The state is then a gate's name."""
    repeats: int = 1
    shots: int = DEFAULT_SHOTS
    scans: int | None = None
    qubits: str = ""
    until_error: float | None = None
    optimize: bool = False
    keep_iq: bool = False
    certify: bool = False
    herald: bool = False
    recalibrate: bool = False
    note: str = ""
    dry_run: bool = False

    def request(self) -> RunRequest:
        from tomolab.analysis._states import named_gate  # It needs Qiskit.

        name = self.state.strip().lower()
        if self.qasm.strip():
            state = State(name="circuit", qasm=self.qasm)
        else:
            state = named_gate(name) if self.is_process else State(name=name)
        return RunRequest(
            state=state,
            is_process=self.is_process,
            repeats=self.repeats,
            shots=self.shots,
            scans=self.scans,
            qubits=tuple(self.qubits.replace(",", " ").split()) or None,
            optimize=self.optimize,
            keep_iq=self.keep_iq,
            herald=self.herald,
            recalibrate=self.recalibrate,
            note=self.note,
            analysis=FitOptions(until_error=self.until_error, certify=self.certify),
        )


class Action(Model):
    run: str | None = None
    place: int | None = None
    note: str | None = None


def _problem(_: Request, error: Exception) -> Response:
    text = str(error)
    if isinstance(error, ValidationError | RequestValidationError):
        text = explain(error.errors())
    return JSONResponse({"detail": text}, 503 if isinstance(error, ServiceError) else 400)


def _write(store: Store, run: str, name: str, folder: Path) -> Path:
    with store.open(run) as file:
        if name in _EXPORTS:
            export_format, main_file = _EXPORTS[name]
            export_run(file, export_format, folder / main_file)
        elif name.endswith(".npy"):
            np.save(folder / name, getattr(Report.stored(file).result, Path(name).stem))
        elif name == "result.json":
            write_json(folder / name, Report.stored(file).result.summary)
        elif (fit := Report.stored(file)).is_calibration or fit.result.typed.shots != 0:
            fit.save(folder)
    if not (folder / name).exists():
        raise InputError(f"Run {run} has nothing for {name} yet.")
    return folder / name


def _caller(request: Request) -> str:
    return f"Somebody's browser at {request.client.host}" if request.client else "Somebody's browser"


def _turn_off(station: str, store: Store, by: str) -> Stop:
    return turn_off(station_to_stop(station, store), store, by)


def make_app(connect: Callable[[], Client], store: Store, station: str) -> FastAPI:
    app = FastAPI(openapi_url=None)
    for kind in (InputError, ServiceError, ValidationError, RequestValidationError):
        app.add_exception_handler(kind, _problem)
    watcher = connect()  # Slow calls get a connection of their own, so that they don't hold this one up.
    # These have threads of their own, so that no number of reports and plots keeps them waiting.
    for_stopping = anyio.CapacityLimiter(_THREADS_FOR_COMMANDS)
    for_steering = anyio.CapacityLimiter(_THREADS_FOR_COMMANDS)

    def client_for(request: Request) -> Client:
        client = connect()
        client._connection.name = _caller(request)
        return client

    @app.get("/api/status")
    def status(request: Request, first: First = 0, most: Most = _QUEUE_PAGE) -> Response:
        fields = watcher._call("status", for_browser=True, first=first, most=most)
        fields["refused"]["web"] = request.state.refused
        return JSONResponse(fields | {"role": request.state.role, "latest": next(iter(store.ids()), None)})

    @app.get("/api/runs")
    def runs(first: First = 0, most: Most = 50) -> Response:
        ids = store.ids()
        return JSONResponse({"runs": panels.history(store, ids[first : first + most]), "total": len(ids)})

    @app.get("/api/runs/{run}")
    def numbers(run: str) -> Response:
        return JSONResponse(panels.numbers(store, run))

    @app.get("/api/runs/{run}/figures")
    def figures(run: str, step: str | None = None) -> Response:
        return JSONResponse(panels.figures(store, run, step))

    @app.get("/api/runs/{run}/files/{name}")
    def download(run: str, name: Download) -> Response:
        run = store.resolve(run)
        folder = Path(tempfile.mkdtemp(prefix="tomolab-"))
        try:
            path = _write(store, run, name, folder)
        except BaseException:
            shutil.rmtree(folder)
            raise
        return FileResponse(path, filename=f"{run}-{name}", background=BackgroundTask(shutil.rmtree, folder))

    @app.get("/api/sweeps/{sweep}")
    def sweep(sweep: str) -> Response:
        return JSONResponse(panels.sweep(store, sweep))

    @app.get("/api/compare")
    def compare(a: str, b: str) -> Response:
        return JSONResponse(panels.comparison(store, (a, b)))

    @app.post("/api/submit")
    def submit(form: Form, request: Request) -> dict[str, object]:
        with client_for(request) as client:
            return client.dry_run(form.request()) if form.dry_run else {"run": client.submit(form.request())}

    @app.get("/api/calibration")
    def calibration() -> dict[str, object]:
        with connect() as client:
            return {"tables": client._call("calibration")["tables"]}

    @app.post("/api/calibrate")
    def calibrate(wanted: CalibrationRequest, request: Request) -> dict[str, object]:
        with client_for(request) as client:
            return {"run": client.calibrate(**dict(wanted))}

    @app.post("/api/off")
    async def off(request: Request) -> dict[str, object]:
        stop = await anyio.to_thread.run_sync(
            _turn_off, station, store, _caller(request), limiter=for_stopping
        )
        stop.require_confirmed()
        return stop.model_dump()

    @app.post("/api/{op}")
    async def act(op: Command, action: Action, request: Request) -> dict[str, object]:
        def send() -> dict[str, object]:
            with client_for(request) as client:
                return client._call(op, SLOW_CALL_S, **action.model_dump(exclude_none=True))

        return await anyio.to_thread.run_sync(send, limiter=None if op == "check" else for_steering)

    @app.get("/plotly.js")
    def plotly() -> Response:
        return FileResponse(plotly_script(), media_type="text/javascript")

    @app.get("/page.css")
    def shared_style() -> Response:
        return Response(asset("page.css"), media_type="text/css")

    @app.get("/themes.js")
    def themes() -> Response:
        return Response(asset("themes.js"), media_type="text/javascript")

    @app.get("/")
    @app.get("/{name}")
    def static(name: str = "") -> Response:
        if name not in _FILES:
            return JSONResponse({"detail": "There is no such page."}, 404)
        path = resources.files(__package__) / (name or "index.html")
        return Response(path.read_bytes(), media_type=_FILES[name])

    return app
