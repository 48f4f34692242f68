"""Commands that take data."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from tomolab.lab._cli import options as o

if TYPE_CHECKING:
    from tomolab.lab._cli.series import RunSeries

app = typer.Typer()
Shots = Annotated[
    int | None,
    Option(min=1, help="Data shots or quadratures (default 50000); with --until-error, the most to take."),
]
_UNTIL_ERROR_SHOTS = 5_000_000


@app.command()
def demo(
    context: typer.Context,
    shots: Shots = None,
    paced: o.Paced = False,
    hold: o.Hold = False,
    monitor: o.Monitor = True,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Learn a five-qubit GHZ state on the simulated transmon station."""
    run(
        context,
        "transmon5",
        "ghz:5",
        shots=shots,
        paced=paced,
        hold=hold,
        monitor=monitor,
        data=data,
        seed=seed,
        out=out,
        json=json,
    )


@app.command("submit", help="Queue a run at the station's service and print its id, without waiting for it.")
@app.command()
def run(
    context: typer.Context,
    station: o.StationName,
    state: Annotated[
        str, Option(metavar="STATE", help="What to prepare: bell, ghz:N, cat:ALPHA, an OpenQASM file...")
    ],
    shots: Shots = None,
    scans: Annotated[int | None, Option(min=1, help="NMR: the scans of each spectrum.")] = None,
    terms: Annotated[
        str | None,
        Option(metavar="full|local", help="NMR: read all Pauli strings, or those on one and two spins."),
    ] = None,
    qubits: Annotated[str | None, Option(metavar="Q3,Q4", help="Where the circuit's qubits start.")] = None,
    target: o.Target = None,
    until_error: Annotated[
        float | None, Option(metavar="E", help="Stop when the fidelity is known to +-E.")
    ] = None,
    certify: Annotated[
        bool, Option("--certify", help="Draw the bases from the target, for a fidelity at any size.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="PATH=VALUE", help="A calibration value, or the delay, for this run alone."),
    ] = None,
    sweep: Annotated[
        str | None,
        Option(metavar="PATH=FIRST:LAST:POINTS", help="A run for each value of one of those; or PATH=A,B,C."),
    ] = None,
    repeat: Annotated[int, Option(min=1, help="Do it all so many times.")] = 1,
    povm: o.Povm = None,
    model: o.Models = None,
    pauli: o.Paulis = None,
    purity: o.Purities = None,
    rank: o.Rank = None,
    graph: o.Graph = None,
    efficiency: o.Efficiency = None,
    cutoff: o.Cutoff = None,
    joint_readout: o.JointReadout = False,
    device: o.Device = None,
    herald: Annotated[
        bool, Option("--herald", help="Read first too, and keep the shots that began in the ground state.")
    ] = False,
    recalibrate: Annotated[
        bool, Option("--recalibrate", help="If the readout drifts, calibrate it again and go on.")
    ] = False,
    keep_iq: Annotated[bool, Option("--keep-iq", help="Store each shot's IQ point.")] = False,
    note: Annotated[str, Option(help="Kept with the run.")] = "",
    dry_run: Annotated[
        bool, Option("--dry-run", help="Give duration, memory and limit violations only.")
    ] = False,
    paced: o.Paced = False,
    hold: o.Hold = False,
    monitor: o.Monitor = True,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Acquire and analyse live."""
    from tomolab.analysis import FitOptions, InputError, State
    from tomolab.lab._cli import output, session
    from tomolab.lab._cli.series import RunSeries
    from tomolab.lab._client import Client
    from tomolab.lab._core import RunRequest
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    changes = o.analysis_changes(
        model,
        povm,
        pauli,
        purity,
        rank=rank,
        graph=graph,
        efficiency=efficiency,
        cutoff=cutoff,
        joint_readout=joint_readout,
        device=device,
        until_error=until_error,
        certify=certify,
    )
    request = RunRequest(
        state=State.parse(state),
        target=None if target is None else State.parse(target),
        qubits=o.names(qubits),
        herald=herald,
        recalibrate=recalibrate,
        keep_iq=keep_iq,
        note=note,
        seed=seed,
        analysis=FitOptions(**changes),
        **o.given(shots=shots or (until_error and _UNTIL_ERROR_SHOTS), scans=scans, terms=terms),
    )
    series, store, only_submit = (
        RunSeries.of(request, settings or [], sweep, repeat),
        Store(data),
        context.info_name == "submit",
    )
    output.check_folder(out)
    if connect is None and dry_run:
        output.show_dry_runs(
            [each.dry_run() for each in session.admissions(Station.load(station), store, series.requests)],
            json,
        )
        return
    if connect is None and not only_submit:
        service: Any = session.service_for(
            Station.load(station), store, series.requests, paced, monitor, hold
        )
    else:
        service = session.connect(station, data, connect, keys)[0]
        if connect is not None and "." not in station and (name := service.status()["station"]) != station:
            raise InputError(f"The service at {connect} holds the station {name}, not {station}.")
    with service as client:
        assert isinstance(client, Client)
        if dry_run:
            output.show_dry_runs([client.dry_run(each) for each in series.requests], json)
            return
        if certify:
            print(output.forecast_text(client.dry_run(request)["certification"]), file=sys.stderr)
        runs = _submit_all(client, series)
        if only_submit:
            output.show({"run": runs[0], "runs": runs}, "\n".join(runs), json)
        elif len(runs) == 1:
            output.show_run(session.see_through(client, runs)[0], out, json)
        else:
            reports = session.see_through(client, runs)
            summaries = [report.result.summary for report in reports]
            folder = out or store.folder / "series" / runs[0]
            output.check_folder(folder)
            output.show_study(series.study(summaries), folder, json)
            print(f"The plot is in {folder / 'report.html'}", file=sys.stderr)
            output.require_complete(reports)


def _submit_all(client: Any, series: "RunSeries") -> list[str]:
    """All of a series or none of it."""
    from tomolab.analysis import InputError

    for request in series.requests if len(series.requests) > 1 else ():
        if violations := client.dry_run(request)["violations"]:
            raise InputError("\n".join(violations))
    return [client.submit(request) for request in series.requests]


@app.command()
def resume(
    run: Annotated[
        str | None, Argument(metavar="[RUN]", help="A run's id or `last`; without one, all that is paused.")
    ] = None,
    paced: o.Paced = False,
    monitor: o.Monitor = True,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Go on with a paused run, or take the shots that an interrupted one lacks and show its result."""
    from tomolab.analysis import InputError
    from tomolab.lab._cli import output, session
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    store = Store(data)
    output.check_folder(out)
    if run is not None and connect is None and (run == "last" or store.has(run)):
        with store.open(run) as file:
            run, info, text = file.info.run, file.info, file.get("station_file")
        if info.requested_shots is None:
            raise InputError(f"Run {run} has pushed records. Go on with Client.resume_push.")
        if info.kind == "adaptive" and info.status not in ("paused", "queued", "running"):
            raise InputError(f"Run {run} is steered by a script. Go on with Client.resume_adaptive.")
        if info.status == "complete":
            raise InputError(
                f"Run {run} is complete, with {file.shots} {info.unit}. There is nothing to resume."
            )
        if store.owner(info.station) is None:
            with session.service_for(
                Station(text, f"the station file of run {run}"), store, [], paced, monitor
            ) as client:
                client.resume(run)
                output.show_run(session.see_through(client, [run])[0], out, json)
            return
    client, run = session.connect(run, data, connect, keys)
    with client:
        ended_early = run is not None and client.progress(run)["status"] not in (
            "paused",
            "queued",
            "running",
        )
        client.resume(run)
        if run is not None and ended_early:
            output.show_run(session.see_through(client, [run])[0], out, json)
        else:
            output.show_status(client.status(), json)
