"""A stored run or sweep with its results. Data that no worker got to analyse are fitted here."""

from tomolab.lab._client import Archive, RunPlace, Series
from tomolab.lab._offline.fitting import fit_sources
from tomolab.lab._offline.report import Report
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._offline.sources import find_sources
from tomolab.lab._store import RunFilter, Store, points_of_sweep


def stored_report(archive: Archive, run: str, store: Store) -> Report:
    with archive.open(run) as file:
        info = file.info
        if info.analysis == "done" or info.adopted or info.is_adaptive or info.is_open or not file.shots:
            return Report.stored(file)
        source = str(file.path) if file.path != store.path(info.run) else info.run
        request = FitRequest(store)
        return fit_sources(find_sources([source], request), request)


def stored_series(archive: Archive, word: str, store: Store, place: RunPlace) -> Series:
    rows = points_of_sweep(archive.runs(RunFilter(sweep=word))[0], word, archive.name)
    results = [place.with_data(stored_report(archive, row["run"], store).result) for row in rows]
    return Series(rows[0]["sweep"]["id"], [row["sweep"]["point"] for row in rows], results)
