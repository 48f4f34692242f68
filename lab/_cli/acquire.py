"""Commands that take data."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands, OptionGroup

if TYPE_CHECKING:
    from tomolab.lab._core import RunRequest

app = Commands("Take data")
Shots = Annotated[
    int | None,
    Option(min=1, help="Data shots or quadratures (default 50000); with --until-error, the most to take."),
]
_UNTIL_ERROR_SHOTS = 5_000_000
"""The most that --until-error takes, unless --shots says otherwise."""


@dataclass(frozen=True)
class RunFlags(OptionGroup):
    state: Annotated[
        str | None,
        Option(metavar="STATE", help="What to prepare: bell, ghz:N, cat:ALPHA, an OpenQASM file..."),
    ] = None
    process: Annotated[
        str | None,
        Option(
            metavar="GATE", help="Examine a gate instead: cz, rx(pi/2), an OpenQASM file or a .npy unitary."
        ),
    ] = None
    shots: Shots = None
    until_error: Annotated[
        float | None, Option(metavar="E", help="Stop when the fidelity is known to +-E.")
    ] = None
    qubits: Annotated[str | None, Option(metavar="Q3,Q4", help="Where the circuit's qubits start.")] = None
    target: o.Target = None
    note: o.Note = ""
    seed: o.Seed = None


@dataclass(frozen=True)
class MeasurementFlags(OptionGroup):
    panel = "Measurement"

    certify: Annotated[
        bool, Option("--certify", help="Draw the bases from the target, for a fidelity at any size.")
    ] = False
    herald: Annotated[
        bool, Option("--herald", help="Read first too, and keep the shots that began in the ground state.")
    ] = False
    recalibrate: Annotated[
        bool, Option("--recalibrate", help="If the readout drifts, calibrate it again and go on.")
    ] = False
    optimize: Annotated[
        bool, Option("--optimize", help="Merge and cancel a circuit's gates, instead of playing each.")
    ] = False
    keep_iq: Annotated[bool, Option("--keep-iq", help="Store each shot's IQ point.")] = False
    scans: Annotated[int | None, Option(min=1, help="NMR: the scans of each spectrum.")] = None
    terms: Annotated[
        str | None,
        Option(metavar="full|local", help="NMR: read all Pauli strings, or those on one and two spins."),
    ] = None
    platform_options: Annotated[
        list[str] | None,
        Option("--option", metavar="NAME=VALUE", help="An option of a lab's own platform. May be repeated."),
    ] = None


@dataclass(frozen=True)
class SeriesFlags(OptionGroup):
    panel = "Overrides and sweeps"

    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="PATH=VALUE",
            help="For this run alone: a parameter of the circuit or of an instrument, a calibration value, or the delay.",
        ),
    ] = None
    sweep: Annotated[
        list[str] | None,
        Option(
            metavar="PATH=FIRST:LAST:POINTS",
            help="A run for each value of one of those; or PATH=A,B,C. Several make a grid.",
        ),
    ] = None
    repeat: Annotated[
        int,
        Option(
            min=1,
            help="Take the run, or the whole sweep, this many times. With --process, play the gate so often in each shot.",
        ),
    ] = 1


@app.command()
def demo(
    context: typer.Context,
    *,
    shots: Shots = None,
    seed: o.Seed = None,
    data: o.Data = None,
    out: o.Out = None,
    json: o.Json = False,
    own_service: o.OwnService,
) -> None:
    """Learn a five-qubit GHZ state on the simulated transmon station."""
    run(
        context,
        "transmon5",
        flags=RunFlags("ghz:5", shots=shots, seed=seed),
        measurement=MeasurementFlags(),
        analysis=o.AnalysisFlags(),
        series_flags=SeriesFlags(),
        location=o.ServiceLocation(data),
        own_service=own_service,
        out=out,
        json=json,
    )


@app.command("submit", help="Queue a run at the station's service and print its id, without waiting for it.")
@app.command()
def run(
    context: typer.Context,
    station: o.StationName,
    *,
    flags: RunFlags,
    measurement: MeasurementFlags,
    analysis: o.AnalysisFlags,
    series_flags: SeriesFlags,
    location: o.ServiceLocation,
    own_service: o.OwnService,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Give the circuit as played, duration, memory and limit violations only."),
    ] = False,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Acquire and analyse live."""
    from tomolab.analysis import InputError
    from tomolab.lab._cli import output, session, sweeps, terminal
    from tomolab.lab._cli.series import plan_series
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    rounds, repeats = (1, series_flags.repeat) if flags.process else (series_flags.repeat, 1)
    request = _request(flags, measurement, analysis, repeats)
    series = plan_series(request, series_flags.settings or [], series_flags.sweep or [], rounds)
    location = location.of_station(station)
    store = Store(location.data)
    only_submit = context.info_name == "submit"
    if only_submit:
        session.refuse_tracing(own_service)
    output.check_folder(out)
    if location.connect is None and dry_run:
        loaded = Station.load(station)
        for name in loaded.left_out:
            terminal.tell(loaded.absence(name))
        admissions = session.admissions(loaded, store, series.requests)
        output.show_dry_runs([admission.dry_run() for admission in admissions], json, str(store.folder))
        return
    with session.client_for(
        station, location, None if only_submit else own_service, series.requests
    ) as client:
        if location.connect is not None and "." not in station:  # a name, and not a station file
            name = client.status(most=0)["station"]
            if name != station:
                raise InputError(
                    f"The service at {location.connect} holds the station {name}, not {station}."
                )
        if dry_run:
            output.show_dry_runs([client.dry_run(each) for each in series.requests], json, client.address)
            return
        if measurement.certify or flags.until_error:
            expected = client.dry_run(series.requests[0])
            if measurement.certify:
                print(output.forecast_text(expected["certification"]), file=sys.stderr)
            terminal.print_warnings(expected.get("warnings", []))
        runs = client._submit_sweep(series) if series.points[0] else client.submit_all(series.requests)
        if calibration := client._call("calibration")["brief"]:
            terminal.tell(output.calibration_text(calibration, location.connect or str(store.folder)))
        if not (measurement.certify or flags.until_error):
            terminal.print_warnings(list(client._connection.progress(runs[0]).warnings))
        if only_submit:
            place = client._connection.progress(runs[0]).sweep
            if place is not None:
                terminal.tell(f"These runs are the sweep {place.id}")
            terminal.show({"run": runs[0], "runs": runs, "sweep": place and place.id}, "\n".join(runs), json)
        elif len(runs) == 1:
            output.show_run(session.see_through(client, runs)[0], out, json)
        else:
            sweeps.see_through(client, runs, series.points, store, out, json)


def _request(
    flags: RunFlags, measurement: MeasurementFlags, analysis: o.AnalysisFlags, repeats: int
) -> "RunRequest":
    from tomolab.lab._core import RunRequest

    keywords = flags.given() | measurement.given() | analysis.keywords()
    keywords["qubits"] = o.names(flags.qubits)
    keywords["platform_options"] = dict(map(_platform_option, measurement.platform_options or []))
    if flags.until_error:
        keywords.setdefault("shots", _UNTIL_ERROR_SHOTS)
    return RunRequest.of(**keywords, repeats=repeats)


def _platform_option(text: str) -> tuple[str, object]:
    """The value is read as JSON, or else it is text. The platform checks it."""
    from pydantic_core import from_json

    from tomolab.analysis import InputError

    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--option {text!r} should look like NAME=VALUE.")
    try:
        return name.strip(), from_json(value, allow_inf_nan=False)
    except ValueError:
        return name.strip(), value


@app.command()
def resume(
    run: Annotated[
        str | None,
        Argument(
            metavar="[RUN]", help="A run's or a sweep's id, or `last`; without one, all that is paused."
        ),
    ] = None,
    *,
    paced: o.Paced = False,
    monitor: o.Monitor = True,
    trace: o.Trace = None,
    location: o.ServiceLocation,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Go on with a paused run, or take the shots that an interrupted one lacks and show its result."""
    from tomolab.analysis import InputError
    from tomolab.lab._cli import output, session, status_text, sweeps, terminal
    from tomolab.lab._client import release_stored_hold
    from tomolab.lab._store import OPEN, Store, is_sweep

    location = location.of_station(run)
    store = Store(location.data)
    own_service = o.OwnService(paced, monitor, trace=trace)
    output.check_folder(out)
    if run is not None and is_sweep(run):
        sweeps.resume(run, location, own_service, out, json)
        return
    if run is not None and location.connect is None and (run == "last" or store.find(run)):
        with store.open(run) as file:
            info = file.info
        run = info.run
        if info.is_pushed:
            raise InputError(f"Run {run} has pushed records. Go on with Client.resume_push.")
        if info.kind == "adaptive" and info.status not in OPEN:
            raise InputError(f"Run {run} is steered by a script. Go on with Client.resume_adaptive.")
        if info.status == "complete":
            raise InputError(
                f"Run {run} is complete, with {file.shots} {info.unit}. There is nothing to resume."
            )
        if store.owner(info.station) is None:
            with session.client_of_run(run, location, own_service) as client:
                client.resume(run)
                output.show_run(session.see_through(client, [run])[0], out, json)
            return
    session.refuse_tracing(own_service)
    if run is None and location.connect is None and not store.owners():
        released = [name for name in store.stations() if release_stored_hold(name, store)]
        if released:
            text = f"Released {', '.join(released)}. No service is up, so no run has started."
            terminal.show({"held": False}, text, json)
            return
    client, run = session.connect(run, location)
    with client:
        ended_early = run is not None and client.progress(run)["status"] not in OPEN
        client.resume(run)
        if run is not None and ended_early:
            output.show_run(session.see_through(client, [run])[0], out, json)
        else:
            status_text.show_status(client.status(), json)
