"""Commands that list stored runs and get them out."""

import re
import sys
import time
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands, OptionGroup
from tomolab.lab._cli.options import archive_of

if TYPE_CHECKING:
    from tomolab.lab._store import Listing, RunFilter

app = Commands("Stored runs")
_PAGE = 100
_DAYS_AGO = {"today": 0, "yesterday": 1}
_SECONDS = {"min": 60, "h": 3600, "d": 86_400, "w": 604_800}


@dataclass(frozen=True)
class FilterFlags(OptionGroup):
    panel = "Only some runs"

    tags: Annotated[
        list[str] | None, Option("--tag", metavar="TAG", help="With this tag. May be repeated.")
    ] = None
    state: Annotated[
        str | None, Option(metavar="STATE", help="Of a state, a family such as ghz, or a pattern.")
    ] = None
    station: Annotated[str | None, Option(metavar="NAME", help="Of this station.")] = None
    status: Annotated[str | None, Option(metavar="STATUS", help="Such as complete or failed.")] = None
    sweep: Annotated[str | None, Option(metavar="ID", help="The points of this sweep, each in a row.")] = None
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="From 2026-03-14, '2026-03-14 18:00', today, yesterday or 12h on."),
    ] = None
    before: Annotated[str | None, Option(metavar="DATE", help="Submitted before that.")] = None

    def filter(self) -> "RunFilter":
        from tomolab.lab._store import RunFilter

        return RunFilter(
            tags=o.tags_in(self.tags or []),
            state=self.state,
            station=self.station,
            status=self.status and self.status.lower(),
            sweep=self.sweep,
            since_s=_time_s(self.since, "--since"),
            before_s=_time_s(self.before, "--before"),
        )


def _time_s(text: str | None, flag: str) -> float | None:
    """In local time, unless the text names a zone."""
    if text is None:
        return None
    word = text.strip().lower()
    if word in _DAYS_AGO:
        word = str(date.today() - timedelta(_DAYS_AGO[word]))
    if ago := re.fullmatch(rf"(\d{{1,6}}) ?({'|'.join(_SECONDS)})", word):
        return time.time() - int(ago[1]) * _SECONDS[ago[2]]
    try:
        return datetime.fromisoformat(word.upper()).timestamp()
    except (ValueError, OverflowError, OSError):
        raise BadParameter(
            f"{text!r} is no date. Write 2026-03-14, '2026-03-14 18:00', today, yesterday, 12h or 3d.",
            param_hint=flag,
        ) from None


@app.command()
def runs(
    limit: Annotated[
        int | None, Option(min=1, help=f"Runs on a page; by default {_PAGE}, or all with --json.")
    ] = None,
    page: Annotated[int, Option(min=1, help="Which page; 1 has the newest runs.")] = 1,
    *,
    filters: FilterFlags,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """List the stored runs, newest first."""
    from tomolab.analysis._report import Table
    from tomolab.lab._cli import terminal
    from tomolab.lab._store import Store, find_runs

    most = limit or (None if json and page == 1 else _PAGE)
    first = (page - 1) * (most or 0)
    if location.connect is None:  # An archive would load more than this command has time for.
        store = Store(location.data)
        (found, total), place = find_runs(store, filters.filter(), first, most), str(store.folder)
    else:
        with archive_of(location) as archive:
            (found, total), place = archive.runs(filters.filter(), first, most), archive.name
    if json:
        terminal.print_json({"runs": found, "total": total})
    elif not found:
        print(
            f"There are {f'only {total:,}' if total else 'no'} {'such ' if filters.given() else ''}runs in {place}."
        )
    else:
        older = total - first - len(found)
        remark = f"{older:,} older runs follow, from --page {page + 1}." if older else ""
        header = ["Run", "Started", "Station", "State", "Status", "Taken", "Fidelity", "Note"]
        groups = groupby(
            found, lambda run: (not filters.sweep and (run.get("sweep") or {}).get("id")) or run["run"]
        )
        rows = [
            _row(first) if name == first["run"] else _sweep_row([first, *rest])
            for name, (first, *rest) in groups
        ]
        terminal.print_tables([Table("Runs", header, rows, remark)])


def _sweep_row(runs: list["Listing"]) -> list[str]:
    """For the points of a sweep that stand together on the page."""
    first, sweep = runs[-1], runs[-1]["sweep"]
    _, started, station, state, *_, note = _row(first)
    status = f"{sum(run['status'] == 'complete' for run in runs)} of {sweep['size']} complete"
    taken = f"{sum(run['taken'] for run in runs):,} {first['unit']}"
    if len(runs) < sweep["size"]:
        status = f"{len(runs)} of its {sweep['size']} runs"
    return [
        sweep["id"],
        started,
        station,
        f"{state} against {', '.join(sweep['point'])}",
        status,
        taken,
        "-",
        note,
    ]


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
        " ".join([*(f"[{tag}]" for tag in run["tags"]), run["note"]]).strip(),
    ]


@app.command()
def report(run: o.RunId, *, location: o.ServiceLocation, out: o.Out = None, json: o.Json = False) -> None:
    """Show a stored run's result and write its HTML report. That is RUN.html here, or report.html under --out."""
    from tomolab.analysis._report import plot_files
    from tomolab.lab._cli import output, sweeps
    from tomolab.lab._core import whole_file
    from tomolab.lab._offline import stored_report
    from tomolab.lab._store import Store, is_sweep
    from tomolab.lab._studies import series_study

    output.check_folder(out)
    if is_sweep(run):
        series = sweeps.load(run, location)
        name, study = series.id, series_study(series)
        output.show_study(study, out, json)
        page = None if out else output.study_page(study, plot_files(study.plots))
    else:
        with archive_of(location) as archive:
            found = stored_report(archive, run, Store(location.data))
        output.show_fit(found, out, json)
        name, page = Path(str(found.result.typed.run)).name, None if out else found.page()
    path = out / "report.html" if out else Path(f"{name}.html")
    if page is not None:
        with whole_file(path) as draft:
            draft.write_text(page, "utf-8")
    print(f"The report is {path}", file=sys.stderr)


@app.command()
def export(
    run: o.RunId,
    to: Annotated[Path, Option(metavar="PATH", help="The file to write.")],
    format: Annotated[
        str | None,
        Option(help="csv, netcdf, qcodes or run. By default that of the extension: .csv, .nc, .db or .run."),
    ] = None,
    *,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Write a stored run for other programs, or as one file for a colleague."""
    from tomolab.lab._cli import terminal
    from tomolab.lab._export import export_run
    from tomolab.lab._store import RunFile, amounts, is_run_file, is_sweep

    if is_sweep(run):
        from tomolab.lab._cli import sweeps

        sweeps.export(series := sweeps.load(run, location), to)
        terminal.show({"sweep": series.id, "files": [str(to)]}, f"Wrote the table of {series.id}: {to}", json)
        return
    notices: list[str] = []
    with archive_of(location) as archive, archive.open(run) as file:
        written = [str(path) for path in export_run(file, format and format.lower(), to, notices.append)]
        info, size = file.info, file.shots
    if is_run_file(to):  # It may have batches that came after the run was opened.
        with RunFile(to) as copy:
            size = copy.shots
    fields = {"run": info.run, **amounts(info, size), "files": written, "notices": notices}
    text = f"Wrote {size:,} {info.unit} of run {info.run}: {', '.join(written)}"
    terminal.show(fields, text, json)
    for notice in notices:
        terminal.tell(notice)
