"""Analyses a stored run again, with the code that analysed it live."""

import contextlib
import sqlite3
from dataclasses import replace
from typing import Any

from filelock import FileLock, Timeout

from tomolab.analysis import Analysis, FitOptions, InputError, Readout, Result, State
from tomolab.lab._client import Client
from tomolab.lab._errors import ServiceError
from tomolab.lab._store import RunFile, Store
from tomolab.lab._store.views import analysis_of, with_run_fields


def refit(
    store: Store,
    run: str,
    changes: dict[str, Any],
    target: State | None = None,
    readout: Readout | None = None,
) -> Result:
    """With no changes of options or target, this repeats the run's final numbers. It is appended to the run."""
    with store.open(run) as file:
        stored, own_target = analysis_of(file)
        options = FitOptions.model_validate(stored.model_dump() | changes)
        analysis = Analysis(options, target or own_target, readout, live=False)
        if not file.shots:
            raise InputError(f"Run {file.info.run} has no shots: it is {file.info.status}.")
        for batch in file:
            analysis.add(batch.record())
        result = analysis.finish()
        summary = with_run_fields(file, result.summary, result.target, options.qubits)
    try:
        _append(
            store,
            file.info.station,
            file.info.run,
            result.summary | {"options": options.model_dump(mode="json")},
        )
    except (OSError, Timeout, ServiceError, InputError, sqlite3.Error) as error:
        summary["warnings"].append(f"This fit was not stored with the run: {error}")
    return replace(result, summary=summary)


def _append(store: Store, station: str, run: str, summary: dict[str, Any]) -> None:
    """Only the station's owner writes a run: its service if that is up, and otherwise we for a moment."""
    if address := (store.owner(station) or {}).get("address"):
        with Client(address) as client:
            client.add_refit(run, summary)
        return
    store.station_folder(station)
    with (
        FileLock(store.lock_path(station), timeout=2),
        contextlib.closing(RunFile(store.path(run), writable=True)) as file,
    ):
        file.add_result("refit", summary)
