"""Commands that work on stored runs."""

import time
from typing import Annotated

import typer
from typer import Argument

from tomolab.lab._cli import options as o

app = typer.Typer()


@app.command()
def runs(data: o.Data = None, json: o.Json = False) -> None:
    """List the stored runs, newest first."""
    from tomolab.lab._cli import output, summary
    from tomolab.lab._store import Store

    store = Store(data)
    rows = [store.describe(run) for run in store.ids()]
    if json:
        output.print_json({"runs": rows})
        return
    table = summary.table("Run", "Started", "Station", "State", "Status", "Shots", "Fidelity", "Note")
    for row in rows:
        started = (
            time.strftime("%Y-%m-%d %H:%M", time.localtime(row["created_s"])) if "created_s" in row else ""
        )
        station = row.get("station", "") + " (simulated)" * row.get("simulated", False)
        figures = f"{row['shots']:,}", summary.plus_minus(row.get("fidelity"))
        table.add_row(
            row["run"], started, station, row.get("state"), row["status"], *figures, row.get("note")
        )
    summary.console().print(table if rows else f"There are no runs in {store.folder}.")


@app.command()
def fit(
    source: Annotated[str, Argument(help="A stored run's id, or `last`.")],
    target: o.Target = None,
    model: o.Models = None,
    povm: o.Povm = None,
    rank: o.Rank = None,
    joint_readout: o.JointReadout = False,
    device: o.Device = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Analyse a stored run."""
    from threadpoolctl import threadpool_limits

    from tomolab.analysis import State
    from tomolab.lab._cli import output
    from tomolab.lab._refit import refit
    from tomolab.lab._store import Store

    changes = o.analysis_changes(
        model, povm, rank=rank, joint_readout=joint_readout, device=device, seed=seed
    )
    output.check_folder(out)
    with threadpool_limits(1):  # as in the worker, so that the numbers repeat to the last digit
        result = refit(Store(data), source, changes, None if target is None else State.parse(target))
    output.show_result(result, out, json)
