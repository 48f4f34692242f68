"""A QCoDeS database, with a row for each shot or point. The run is added to a database that exists."""

import contextlib
import io
import json
import sqlite3
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path

import numpy as np
from qcodes.dataset import (
    AtomicConnection,
    InterDependencies_,
    ParamSpec,
    connect,
    load_or_create_experiment,
    new_data_set,
)

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import BASES
from tomolab.lab._export.corrections import Corrections, correction_metadata
from tomolab.lab._export.writing import ROLES, Columns, one_row_each, pauli_shots_of, roles_of, words
from tomolab.lab._store import RunFile, provenance, sqlite_uri

_QCODES_TABLES = {"experiments", "runs", "layouts", "dependencies"}


def write_shots(file: RunFile, path: Path) -> list[Path]:
    corrections = Corrections.of(file)
    parts = (
        _shot_columns(part) | corrections.columns(batch, len(part.outcomes))
        for batch, shots in pauli_shots_of(file)
        for part in one_row_each(shots)
    )
    return [write_rows(file, parts, path, "shot")]


def _shot_columns(shots: Shots) -> Columns:
    is_reference = np.zeros(len(shots.outcomes)) if shots.role is None else shots.role
    prepared = shots.outcomes if shots.prepared is None else shots.prepared
    return {
        "basis": words(shots.settings, BASES),
        "outcome": words(shots.outcomes),
        "role": np.array(ROLES, object)[roles_of(shots)],
        "prepared": np.where(is_reference, words(prepared), ""),
    }


def _connect(path: Path) -> AtomicConnection:
    """QCoDeS would add its tables to any SQLite file, and upgrade an old database unasked."""
    uri = sqlite_uri(path.absolute())
    try:
        if path.exists() and path.stat().st_size:
            _require_current(path, uri)
        return connect(uri.removeprefix("file:"))  # QCoDeS puts this into a URI as it stands.
    except (sqlite3.DatabaseError, RuntimeError) as error:
        raise InputError(f"{path} is not a QCoDeS database ({error}). Choose another --to.") from None


def _require_current(path: Path, uri: str) -> None:
    with contextlib.closing(sqlite3.connect(f"{uri}?mode=ro", uri=True)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
        (version,) = database.execute("PRAGMA user_version").fetchone()
    if not tables >= _QCODES_TABLES:
        raise InputError(f"{path} is not a QCoDeS database, and is left as it is. Choose another --to.")
    with contextlib.closing(connect(":memory:")) as fresh:
        (current,) = fresh.execute("PRAGMA user_version").fetchone()
    if version != current:
        raise InputError(
            f"{path} has version {version} of QCoDeS's format, and this QCoDeS writes version {current}. It is left as it is. "
            "Choose another --to, or first upgrade a copy with qcodes.dataset.initialise_or_create_database_at."
        )


def write_rows(file: RunFile, parts: Iterator[Columns], path: Path, axis: str = "row") -> Path:
    first = next(parts)
    database = _connect(path)
    # QCoDeS prints as it goes, and standard output may be reserved for --json.
    with contextlib.closing(database), contextlib.redirect_stdout(io.StringIO()):
        experiment = load_or_create_experiment("tomolab", file.info.station, conn=database)
        dataset = new_data_set(file.info.run, experiment.exp_id, conn=database)
        # Only the row's number is an axis. Bases as axes would make xarray build a grid of them all.
        kinds = {name: "text" if column.dtype == object else "numeric" for name, column in first.items()}
        specs = [ParamSpec(name, kind).base_version() for name, kind in kinds.items()]
        axes = (ParamSpec(axis, "numeric").base_version(),)
        dataset.set_interdependencies(InterDependencies_(dict.fromkeys(specs, axes)))
        instruments = file.snapshots[0].instruments if file.snapshots else {}
        dataset.add_snapshot(json.dumps({"station": {"instruments": instruments}}))
        dataset.add_metadata("tomolab", json.dumps(provenance(file)))
        for name, text in correction_metadata(file).items():
            dataset.add_metadata(name, text)
        dataset.mark_started()
        numbers = count()
        for columns in chain([first], parts):
            rows = zip(*(column.tolist() for column in columns.values()), strict=True)
            dataset.add_results(
                [{axis: next(numbers), **dict(zip(columns, row, strict=True))} for row in rows]
            )
        dataset.mark_completed()
    return path
