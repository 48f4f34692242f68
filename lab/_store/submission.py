"""Adds several runs to the store together. Even a kill or a full disk leaves all of them or none."""

import shutil
from collections.abc import Callable, Mapping, Sequence

from tomolab.lab._store.database import sync_folder
from tomolab.lab._store.folder import Store
from tomolab.lab._store.run_file import RunFile
from tomolab.lab._store.run_info import RunInfo

_DRAFT = "submission-draft"
_ACCEPTED = "submission-accepted"


def add_runs(
    store: Store,
    station: str,
    runs: Sequence[tuple[RunInfo, Mapping[str, object]]],
    last_check: Callable[[], None],
) -> None:
    """The files are written to a folder of their own. Renaming that accepts them, unless `last_check` raises."""
    settle_submission(store, station)
    draft = store.station_folder(station) / _DRAFT
    try:
        draft.mkdir()
        for info, entries in runs:
            RunFile.write_new(draft / store.path(info.run).name, info, entries)
        sync_folder(draft)
        last_check()
        draft.rename(draft.with_name(_ACCEPTED))
    finally:
        settle_submission(store, station)


def settle_submission(store: Store, station: str) -> None:
    """Drop a submission that wasn't accepted, and move in the runs of one that was."""
    shutil.rmtree(store.station_path(station, _DRAFT), ignore_errors=True)
    accepted = store.station_path(station, _ACCEPTED)
    if accepted.exists():
        for path in accepted.iterdir():
            path.replace(store.folder / "runs" / path.name)
        sync_folder(store.folder / "runs")
        accepted.rmdir()
