"""Commands that list stored runs and get them out."""

import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

app = Commands("Stored runs")


@app.command()
def runs(data: o.Data = None, json: o.Json = False) -> None:
    """List the stored runs, newest first."""
    from tomolab.analysis._report import Table, plus_minus
    from tomolab.lab._cli import output, summary
    from tomolab.lab._store import DamagedRun, Store

    store = Store(data)
    found = [store.describe(run) for run in store.ids()]
    if json:
        output.print_json({"runs": [run.model_dump(exclude_unset=True) for run in found]})
        return
    if not found:
        print(f"There are no runs in {store.folder}.")
        return
    rows = []
    for run in found:
        if isinstance(run, DamagedRun):
            rows.append([run.run, "", "", "", run.status, "0 ", plus_minus(None), ""])
            continue
        started = time.strftime("%Y-%m-%d %H:%M", time.localtime(run.created_s))
        station = f"{run.station} (simulated)" if run.simulated else run.station
        taken = f"{run.taken:,} {run.unit}"
        rows.append(
            [run.run, started, station, run.state, run.status, taken, plus_minus(run.fidelity), run.note]
        )
    header = ["Run", "Started", "Station", "State", "Status", "Taken", "Fidelity", "Note"]
    summary.print_tables([Table("Runs", header, rows)])


@app.command()
def report(run: o.RunId, data: o.Data = None, out: o.Out = None, json: o.Json = False) -> None:
    """Show a stored run's result and write its HTML report. That is RUN.html here, or report.html under --out."""
    from tomolab.lab._cli import output
    from tomolab.lab._offline import FitRequest, Report, fit_sources
    from tomolab.lab._store import OPEN, Store

    store = Store(data)
    output.check_folder(out)
    with store.open(run) as file:
        info = file.info
        unanalysed = (
            file.shots and not info.is_adaptive and info.status not in OPEN and info.analysis != "done"
        )
        found = fit_sources([info.run], FitRequest(store)) if unanalysed else Report.stored(file)
    output.show_fit(found, out, json)
    path = out / "report.html" if out else Path(f"{info.run}.html")
    if out is None:
        path.write_text(found.page(), "utf-8")
    print(f"The report is {path}", file=sys.stderr)


@app.command()
def export(
    run: o.RunId,
    to: Annotated[Path, Option(metavar="PATH", help="The file to write.")],
    format: Annotated[str, Option(help="csv, netcdf or qcodes.")] = "csv",
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Write a stored run's records for other programs."""
    from tomolab.lab._cli import output
    from tomolab.lab._export import export_run
    from tomolab.lab._store import Store, amounts

    with Store(data).open(run) as file:
        written = [str(path) for path in export_run(file, format.lower(), to)]
    if json:
        output.print_json({"run": file.info.run, **amounts(file), "files": written})
    else:
        print(f"Wrote {file.shots:,} {file.info.unit} of run {file.info.run}: {', '.join(written)}")
