"""Commands that list stored runs and get them out."""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

if TYPE_CHECKING:
    from tomolab.lab._store import Listing

app = Commands("Stored runs")
_PAGE = 100


@app.command()
def runs(
    limit: Annotated[
        int | None, Option(min=1, help=f"Runs on a page; by default {_PAGE}, or all with --json.")
    ] = None,
    page: Annotated[int, Option(min=1, help="Which page; 1 has the newest runs.")] = 1,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """List the stored runs, newest first."""
    from tomolab.analysis._report import Table
    from tomolab.lab._cli import terminal
    from tomolab.lab._store import Store

    store = Store(data)
    ids = store.ids()
    limit = limit or (len(ids) if json and page == 1 else _PAGE)
    first = (page - 1) * limit
    found = store.listings(ids[first : first + limit])
    if json:
        terminal.print_json({"runs": found, "total": len(ids)})
    elif not found:
        print(f"There are {f'only {len(ids):,}' if ids else 'no'} runs in {store.folder}.")
    else:
        older = len(ids) - first - len(found)
        remark = f"{older:,} older runs follow, from --page {page + 1}." if older else ""
        header = ["Run", "Started", "Station", "State", "Status", "Taken", "Fidelity", "Note"]
        terminal.print_tables([Table("Runs", header, [_row(run) for run in found], remark)])


def _row(run: "Listing") -> list[str]:
    from tomolab.lab._store import fidelity_text

    if run["status"] == "damaged":
        return [run["run"], "", "", "", run["status"], "0", "-", ""]
    return [
        run["run"],
        time.strftime("%Y-%m-%d %H:%M", time.localtime(run["created_s"])),
        f"{run['station']} (simulated)" if run["simulated"] else run["station"],
        run["state"],
        f"{run['status']}, analysis failed" if run["analysis"] == "failed" else run["status"],
        f"{run['taken']:,} {run['unit']}",
        fidelity_text(run),
        run["note"],
    ]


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
    from tomolab.lab._cli import terminal
    from tomolab.lab._export import export_run
    from tomolab.lab._store import Store, amounts

    with Store(data).open(run) as file:
        written = [str(path) for path in export_run(file, format.lower(), to)]
    if json:
        terminal.print_json({"run": file.info.run, **amounts(file.info, file.shots), "files": written})
    else:
        print(f"Wrote {file.shots:,} {file.info.unit} of run {file.info.run}: {', '.join(written)}")
