"""A QCoDeS database, with a row for each shot or point. The run is added to a database that exists, once."""

import contextlib
import io
import json
import sqlite3
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
from filelock import FileLock
from qcodes.dataset import (
    AtomicConnection,
    InterDependencies_,
    ParamSpec,
    connect,
    load_by_id,
    load_or_create_experiment,
    new_data_set,
)
from qcodes.dataset.data_set import DataSet
from qcodes.dataset.descriptions.rundescriber import RunDescriber
from qcodes.dataset.descriptions.versioning.serialization import to_json_for_storage
from qcodes.dataset.sqlite.connection import atomic
from qcodes.dataset.sqlite.queries import add_parameter, update_run_description

from tomolab.analysis import InputError, ProcessShots, Shots
from tomolab.analysis._core import BASES
from tomolab.lab._core import this_user, whole_file
from tomolab.lab._export.corrections import Corrections
from tomolab.lab._export.manifest import MANIFEST, Exported, Manifest
from tomolab.lab._export.writing import BATCH, ROLES, Columns, one_row_each, pauli_shots_of, roles_of, words
from tomolab.lab._station import content_id
from tomolab.lab._store import provenance, sqlite_uri

_QCODES_TABLES = {"experiments", "runs", "layouts", "dependencies"}
_EXPERIMENT = "tomolab"
_BITS_FOR_EACH_QUBIT = ("herald", "leaked", "factors")
_NUMBERS_FOR_EACH_ROW = ("group", "probability", "weight", "repeats")
_BUSY_MS = 60_000


def write_shots(run: Exported, path: Path) -> list[str]:
    corrections, names = Corrections.of(run.file), run.manifest.array_names
    parts = (
        _shot_columns(part, names)
        | corrections.columns(batch, len(part.outcomes))
        | {BATCH: np.full(len(part.outcomes), batch)}
        for batch, shots in pauli_shots_of(run.file)
        for part in one_row_each(shots)
    )
    return write_rows(run, parts, path, "shot")


def _shot_columns(shots: Shots, names: set[str]) -> Columns:
    """`names` are the arrays of the whole run. One that only other batches have is zero here."""
    is_reference = np.zeros(len(shots.outcomes), bool) if shots.role is None else shots.role
    prepared = shots.outcomes if shots.prepared is None else shots.prepared
    columns = {
        "basis": words(shots.settings, BASES),
        "outcome": words(shots.outcomes),
        "role": np.array(ROLES, object)[roles_of(shots)],
        "prepared": np.where(
            is_reference | isinstance(shots, ProcessShots), words(prepared, shots.preparations), ""
        ),
    }
    arrays, zeros = shots.to_arrays(), np.zeros(shots.outcomes.shape, np.uint8)
    columns |= {
        name: words(arrays.get(name, zeros).astype(np.uint8))
        for name in _BITS_FOR_EACH_QUBIT
        if name in names
    }
    columns |= {name: arrays.get(name, zeros[:, 0]) for name in _NUMBERS_FOR_EACH_ROW if name in names}
    for qubit, points in enumerate(arrays.get("iq", zeros).T if "iq" in names else ()):
        columns |= {f"i{qubit}": points.real, f"q{qubit}": points.imag}
    return columns


def write_rows(run: Exported, parts: Iterator[Columns], path: Path, axis: str = "row") -> list[str]:
    """The rows go to a file of their own first, so that a lab's own measurement finds the database locked only briefly."""
    lock = FileLock(
        Path(tempfile.gettempdir(), f"tomolab-{content_id([this_user(), str(path.resolve())])}.lock")
    )
    # QCoDeS prints as it goes, and standard output may be reserved for --json.
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        rows = Path(folder, "rows.db")
        specs = _write_table(rows, _with_times(run, parts), axis)
        with lock, contextlib.ExitStack() as stack:
            if path.exists() and path.stat().st_size:
                _require_current(path)
            else:
                path = stack.enter_context(whole_file(path))
            return _add(run, specs, rows, stack.enter_context(contextlib.closing(_connect(path))))


def _with_times(run: Exported, parts: Iterator[Columns]) -> Iterator[Columns]:
    times_s = np.array([time_s for _, time_s in run.manifest.batches])
    marked = sorted(run.file.marked_batches())
    for columns in parts:
        marks = {"batch_marked": np.isin(columns[BATCH], marked).astype(int)} if marked else {}
        yield columns | {"batch_time_s": times_s[columns[BATCH]]} | marks


def _write_table(path: Path, parts: Iterator[Columns], axis: str) -> list[ParamSpec]:
    """Gives the columns, of which the first is the row's number."""
    first = next(parts)
    kinds = {name: "text" if column.dtype == object else "numeric" for name, column in first.items()}
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute(f"CREATE TABLE rows ({_listed([axis, *kinds])})")
        done = 0
        for columns in chain([first], parts):
            rows = len(columns[BATCH])
            cells = zip(range(done, done + rows), *(_cells(columns[name]) for name in kinds), strict=True)
            db.executemany(f"INSERT INTO rows VALUES (?{', ?' * len(kinds)})", cells)
            done += rows
    return [
        ParamSpec(axis, "numeric"),
        *(ParamSpec(name, kind, depends_on=[axis]) for name, kind in kinds.items()),
    ]


def _cells(column: np.ndarray) -> list[object]:
    """SQLite has no NaN, so QCoDeS writes it as text."""
    is_float = column.dtype.kind == "f" and np.isnan(column).any()
    return list((np.where(np.isnan(column), "nan", column.astype(object)) if is_float else column).tolist())


def _listed(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _add(run: Exported, specs: list[ParamSpec], rows: Path, database: AtomicConnection) -> list[str]:
    """In one transaction. Gives a notice if the database had the run already."""
    info = run.file.info
    database.execute(f"PRAGMA busy_timeout = {_BUSY_MS}")
    database.execute("ATTACH ? AS ours", (str(rows),))
    with atomic(database):
        database.execute(
            "UPDATE runs SET name = name WHERE 0"
        )  # This takes the lock for writing before any read.
        dataset = earlier = _earlier_export(database, info.run)
        if dataset is None:
            experiment = load_or_create_experiment(_EXPERIMENT, info.station, conn=database)
            dataset = new_data_set(info.run, experiment.exp_id, conn=database)
            dataset.set_interdependencies(_dependencies(specs))
            dataset.mark_started()
        elif (had := _batches_of(dataset)) > len(run.manifest.batches):
            return [
                f"Data set {dataset.run_id} has this run already, with more batches ({had:,}). It is left as it is."
            ]
        else:
            _make_room(dataset, specs, database)
        columns = _listed([spec.name for spec in specs])
        database.execute(f'INSERT INTO "{dataset.table_name}" ({columns}) SELECT {columns} FROM ours.rows')
        dataset.add_snapshot(run.snapshot(), overwrite=True)
        for name, text in ({"tomolab": json.dumps(provenance(run.file))} | run.documents()).items():
            dataset.add_metadata(name, text)
        dataset.mark_completed()
        return (
            []
            if earlier is None
            else [f"Data set {dataset.run_id} had this run already, and is now up to date."]
        )


def _dependencies(specs: list[ParamSpec]) -> InterDependencies_:
    """Only the row's number is an axis. Bases as axes would make xarray build a grid of them all."""
    axis, *others = (spec.base_version() for spec in specs)
    return InterDependencies_(dict.fromkeys(others, (axis,)))


def _earlier_export(database: AtomicConnection, run: str) -> DataSet | None:
    query = (
        "SELECT run_id FROM runs JOIN experiments USING (exp_id) WHERE runs.name = ? AND experiments.name = ?"
    )
    found = database.execute(query, (run, _EXPERIMENT)).fetchone()
    dataset = None if found is None else load_by_id(found[0], conn=database)
    return dataset if isinstance(dataset, DataSet) else None


def _batches_of(dataset: DataSet) -> int:
    """The first release didn't say."""
    text = dataset.metadata.get(MANIFEST)
    return 0 if text is None else len(Manifest.model_validate_json(text).batches)


def _make_room(dataset: DataSet, specs: list[ParamSpec], database: AtomicConnection) -> None:
    """Empty an earlier export of the run, and give it the columns that it lacks. It keeps its id."""
    database.execute(f'DELETE FROM "{dataset.table_name}"')
    if lacking := [spec for spec in specs if spec.name not in dataset.paramspecs]:
        for spec in lacking:
            add_parameter(spec, conn=database, run_id=dataset.run_id, insert_into_results_table=True)
        update_run_description(
            database, dataset.run_id, to_json_for_storage(RunDescriber(_dependencies(specs)))
        )


def _connect(path: Path) -> AtomicConnection:
    return connect(
        sqlite_uri(path.absolute()).removeprefix("file:")
    )  # QCoDeS puts this into a URI as it stands.


def _require_current(path: Path) -> None:
    """QCoDeS would add its tables to any SQLite file, and upgrade an old database unasked."""
    try:
        with contextlib.closing(
            sqlite3.connect(f"{sqlite_uri(path.absolute())}?mode=rw", uri=True)
        ) as database:
            tables = {
                name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            }
            (version,) = database.execute("PRAGMA user_version").fetchone()
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is not a QCoDeS database ({error}). Choose another --to.") from None
    if not tables >= _QCODES_TABLES:
        raise InputError(f"{path} is not a QCoDeS database, and is left as it is. Choose another --to.")
    with contextlib.closing(connect(":memory:")) as fresh:
        (current,) = fresh.execute("PRAGMA user_version").fetchone()
    if version != current:
        raise InputError(
            f"{path} has version {version} of QCoDeS's format, and this QCoDeS writes version {current}. It is left as it is. "
            "Choose another --to, or first upgrade a copy with qcodes.dataset.initialise_or_create_database_at."
        )
