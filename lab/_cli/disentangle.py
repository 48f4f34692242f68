"""The command that finds a state by undoing it."""

from typing import Annotated

import typer
from typer import Option

from tomolab.lab._cli import options as o

app = typer.Typer()
_DEFAULT_BUDGET = 3_000_000


@app.command()
def disentangle(
    state: Annotated[
        str, Option(metavar="STATE", help="A name such as haar:4, an OpenQASM file or a .npy file.")
    ],
    method: Annotated[str, Option(help="variational or reinforce.")] = "variational",
    repeats: Annotated[int | None, Option(metavar="R", help="A stage of N qubits has N R blocks.")] = None,
    loss: Annotated[float | None, Option(help="At which a stage ends: 1e-4, or from shots 1e-3.")] = None,
    optimiser: Annotated[str | None, Option(help="On the simulator: lbfgs, or the paper's adam.")] = None,
    all_at_once: Annotated[
        bool, Option("--all-at-once", help="On the simulator: one stage for all qubits.")
    ] = False,
    station: Annotated[
        str | None, Option(metavar="STATION", help="Measure there, and not on the exact simulator.")
    ] = None,
    qubits: Annotated[str | None, Option(metavar="Q4,Q5", help="The station's qubits.")] = None,
    shots: Annotated[
        int | None, Option(min=100, help="The most to take on the station (default 3000000).")
    ] = None,
    note: Annotated[str, Option(help="Kept with the run.")] = "",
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
    """Find the circuit that takes a state to |0..0>, reading one qubit at a time. Its inverse prepares the state."""
    from dataclasses import replace

    from tomolab import analysis
    from tomolab.analysis._experiments import SearchOptions
    from tomolab.lab._cli import output, session
    from tomolab.lab._core import RunRequest
    from tomolab.lab._offline import Report
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    given = o.given(
        repeats=repeats, loss=loss, optimiser=optimiser and optimiser.lower(), all_at_once=all_at_once
    )
    options, parsed = (
        SearchOptions(**given | {"method": method.lower(), "seed": seed or 0}),
        analysis.State.parse(state),
    )
    output.check_folder(out)
    if station is None and connect is None:
        if qubits or shots:
            raise analysis.InputError(
                "--qubits and --shots need a --station. The exact simulator takes no shots."
            )
        result = analysis.disentangle(parsed, **options.model_dump())
        summary = {"run": None, "status": "complete", "simulated": True} | result.summary
        found = Report(
            replace(result, summary=summary),
            [],
            {"Search options": options.model_dump_json(exclude_none=True)},
        )
    else:
        request = RunRequest(
            state=parsed,
            shots=shots or _DEFAULT_BUDGET,
            qubits=o.names(qubits),
            search=options,
            note=note,
            seed=seed,
        )
        with (
            session.service_for(Station.load(station), Store(data), [request], paced, monitor, hold)
            if station is not None and connect is None
            else session.connect(station, data, connect, keys)[0]
        ) as client:
            (found,) = session.see_through(client, [client.submit(request)])
    output.show_run(found, out, json)
