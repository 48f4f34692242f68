"""What the commands do when they are given a sweep in place of a run."""

import sys
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.analysis._report import csv_of
from tomolab.lab._cli import output, session
from tomolab.lab._cli.options import OwnService, ServiceLocation, archive_of
from tomolab.lab._client import Client, RunPlace, Series
from tomolab.lab._core import Point, whole_file
from tomolab.lab._offline import stored_series
from tomolab.lab._store import Listing, RunFilter, Store, points_of_sweep
from tomolab.lab._studies import series_study


def rows_of(word: str, location: ServiceLocation) -> list[Listing]:
    with archive_of(location) as archive:
        return points_of_sweep(archive.runs(RunFilter(sweep=word))[0], word, archive.name)


def load(word: str, location: ServiceLocation) -> Series:
    with archive_of(location) as archive:
        return stored_series(
            archive, word, Store(location.data), RunPlace(location.data, location.connect, location.keys)
        )


def show(series: Series, out: Path | None, as_json: bool) -> None:
    if not as_json:
        print(f"Sweep {series.id}")
    output.check_folder(out)
    output.show_study(series_study(series), out, as_json)
    if out is not None:
        print(f"The plot is in {out / 'report.html'}", file=sys.stderr)


def see_through(
    client: Client, runs: list[str], points: list[Point], store: Store, out: Path | None, as_json: bool
) -> None:
    place = client._connection.progress(runs[0]).sweep
    assert place is not None
    print(f"Sweep {place.id}, of {len(runs):,} runs", file=sys.stderr)
    reports = session.see_through(client, runs)
    series = Series(place.id, points, [report.result for report in reports])
    show(series, out or store.folder / "series" / runs[0], as_json)
    output.require_complete(reports)


def resume(word: str, location: ServiceLocation, own: OwnService, out: Path | None, as_json: bool) -> None:
    """Take whatever its points lack. A complete point that no worker got to analyse is fitted as the sweep is loaded."""
    rows = rows_of(word, location)
    sweep, lacking = rows[0]["sweep"]["id"], [row for row in rows if row["status"] != "complete"]
    if not lacking:
        raise InputError(f"{sweep} is complete. There is nothing to resume.")
    with session.client_of_run(rows[0]["run"], location, own) as client:
        for row in lacking:
            if row["status"] != "running":
                client.resume(row["run"])
        reports = session.see_through(client, [row["run"] for row in lacking])
    show(load(sweep, location), out or Store(location.data).folder / "series" / rows[0]["run"], as_json)
    output.require_complete(reports)


def export(series: Series, path: Path) -> None:
    """Its quantities against its parameters. Each point's shots are exported as a run."""
    if path.suffix.lower() not in (".nc", ".csv"):
        raise InputError(
            "A sweep's table is exported to a .nc or a .csv file. Export its runs one by one for their shots."
        )
    data = series.to_xarray()
    with whole_file(path) as draft:
        if path.suffix.lower() == ".nc":
            # netCDF takes a slash for a group.
            data.rename({name: str(name).replace("/", " over ") for name in data}).to_netcdf(
                draft, engine="h5netcdf"
            )
        else:
            table = data.to_dataframe().reset_index()
            draft.write_bytes(csv_of({str(name): table[name] for name in table}))
