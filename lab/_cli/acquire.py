"""Commands that take data."""

from typing import Annotated

import typer
from typer import Option

from tomolab.lab._cli import options as o

app = typer.Typer()
Shots = Annotated[
    int | None, Option(min=1, help="Data shots (default 50000); with --until-error, the most to take.")
]
_UNTIL_ERROR_SHOTS = 5_000_000


@app.command()
def demo(
    shots: Shots = None,
    paced: o.Paced = False,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Learn a five-qubit GHZ state on the simulated transmon station."""
    run("transmon5", "ghz:5", shots=shots, paced=paced, data=data, seed=seed, out=out, json=json)


@app.command()
def run(
    station: o.StationName,
    state: Annotated[
        str, Option(metavar="STATE", help="What to prepare: bell, ghz:N, w:N, an OpenQASM file...")
    ],
    shots: Shots = None,
    qubits: Annotated[str | None, Option(metavar="Q3,Q4", help="Where the circuit's qubits start.")] = None,
    target: o.Target = None,
    until_error: Annotated[
        float | None, Option(metavar="E", help="Stop when the fidelity is known to +-E.")
    ] = None,
    povm: o.Povm = None,
    model: o.Models = None,
    pauli: o.Paulis = None,
    purity: o.Purities = None,
    rank: o.Rank = None,
    joint_readout: o.JointReadout = False,
    device: o.Device = None,
    keep_iq: Annotated[bool, Option("--keep-iq", help="Store each shot's IQ point.")] = False,
    note: Annotated[str, Option(help="Kept with the run.")] = "",
    dry_run: Annotated[
        bool, Option("--dry-run", help="Give duration, memory and limit violations only.")
    ] = False,
    paced: o.Paced = False,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Acquire and analyse live."""
    from tomolab.analysis import FitOptions, State
    from tomolab.lab._cli import output, session
    from tomolab.lab._request import RunRequest
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    loaded = Station.load(station)
    changes = o.analysis_changes(
        model,
        povm,
        pauli,
        purity,
        rank=rank,
        joint_readout=joint_readout,
        device=device,
        until_error=until_error,
    )
    request = RunRequest(
        state=State.parse(state),
        target=None if target is None else State.parse(target),
        qubits=o.names(qubits),
        keep_iq=keep_iq,
        note=note,
        seed=seed,
        analysis=FitOptions(**changes),
        **o.given(shots=shots or (until_error and _UNTIL_ERROR_SHOTS)),
    )
    if dry_run:
        output.show_dry_run(session.dry_run(loaded, request), json)
        return
    output.check_folder(out)
    with session.service_for(loaded, Store(data), paced, request) as client:
        found = session.watch(client, client.submit(request), abort_on_interrupt=True)
    output.show_run(found, out, json)
