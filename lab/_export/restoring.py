"""Reads a netCDF or QCoDeS export back into a run file."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis import InputError
from tomolab.analysis._core import BASES, PREPARATIONS, Array, encode_letters
from tomolab.lab._core import record_of
from tomolab.lab._export.manifest import CALIBRATION, MANIFEST, Form, Manifest
from tomolab.lab._export.writing import BATCH, ROLES, ROWS_AT_ONCE, SINGULAR, Columns
from tomolab.lab._store import RunFile, sqlite_uri

_HDF5, _SQLITE = b"\x89HDF\r\n\x1a\n", b"SQLite format 3\0"
_WORDS_OF_DIGITS = ("outcome", "prepared", "herald", "leaked", "factors")


class ExportedRun(NamedTuple):
    """A run in a file that `export` wrote. A QCoDeS database may have several."""

    path: Path
    run: str
    table: str | None = None
    """The database's table with its rows."""


def runs_in(path: Path) -> list[ExportedRun]:
    """There are none in a file of another kind."""
    try:
        with path.open("rb") as file:
            start = file.read(len(_SQLITE))
    except OSError:
        return []
    if start.startswith(_SQLITE):
        return _runs_in_database(path)
    if not start.startswith(_HDF5):
        return []
    import h5py

    with contextlib.suppress(OSError), h5py.File(path, "r") as file:  # The reader of HDF5 says what is wrong.
        if MANIFEST in file.attrs:
            return [ExportedRun(path, _text(file.attrs.get("run", "")))]
    return []


def restore(source: ExportedRun, path: Path) -> RunFile:
    """Write the run to a new file, which is open when it is returned."""
    with contextlib.ExitStack() as cleanup:
        try:
            with (
                _from_netcdf(source) if source.table is None else _from_database(source) as (
                    documents,
                    chunks,
                )
            ):
                manifest = Manifest.model_validate_json(documents[MANIFEST])
                entries = manifest.entries | {"calibration": json.loads(documents.get(CALIBRATION) or "{}")}
                status = "interrupted" if manifest.info.is_open else manifest.info.status
                info = manifest.info.model_copy(update={"adopted": None, "status": status})
                file = cleanup.enter_context(RunFile.create(path, info, entries))
                file.database.rows("PRAGMA synchronous = OFF")
                _add_batches(file, manifest, chunks)
                if manifest.reclassify or manifest.skip_marked:  # Only a refit's recipe can say so.
                    flags = manifest.model_dump(include={"reclassify", "skip_marked"})
                    file.change(adopted=file.add_refit({}, file.recipe.model_copy(update=flags), {}))
        except (OSError, sqlite3.Error, ValueError, LookupError, TypeError) as error:
            raise InputError(
                f"{source.path} is damaged, or was changed after the export. Export it again. ({str(error)[:200]})"
            ) from None
        cleanup.pop_all()
    return file


def _add_batches(file: RunFile, manifest: Manifest, chunks: Iterator[Columns]) -> None:
    marked = file.marked_batches()
    file.marks, marks = [], file.marks
    for batch, pieces in groupby(_pieces(chunks), lambda piece: int(piece[BATCH][0])):
        parts = list(pieces)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        place, time_s = manifest.batches[batch]
        form = manifest.forms[place]
        record = record_of(form.kind, form.arrays(_arrays_of(form, columns)))
        file.append(record, form.circuit, form.calibration, time_s=time_s)
        if batch in marked:  # The user may have dropped some batches, which renumbers the others.
            file.mark(range(file.batches - 1, file.batches), marks[0].text)


def _pieces(chunks: Iterator[Columns]) -> Iterator[Columns]:
    """The rows, cut wherever the batch changes."""
    for columns in chunks:
        starts = [0, *(np.flatnonzero(np.diff(columns[BATCH])) + 1), len(columns[BATCH])]
        for start, end in pairwise(starts):
            yield {name: column[start:end] for name, column in columns.items()}


def _arrays_of(form: Form, columns: Columns) -> dict[str, Array]:
    if form.kind == "quadratures":
        return {"phases_rad": columns["phase"], "values": columns["quadrature"]}
    if form.kind == "expectations":
        paulis = encode_letters(list(map(_text, columns["pauli"])), "IXYZ", "pauli")
        return {"paulis": paulis, "values": columns["value"], "sigmas": columns["sigma"]}
    if form.kind == "traces":
        return {
            "signals": (columns["real"] + 1j * columns["imaginary"]).reshape(len(form.whole["scans"]), -1)
        }
    variables = _from_words(columns, form) if "basis" in columns else columns
    arrays = {
        name: variables[SINGULAR.get(name, name)]
        for name in form.dtypes
        if SINGULAR.get(name, name) in variables
    }
    if "role" in arrays:
        arrays["role"] = arrays["role"] % 2  # A failed herald added 2.
    return arrays | ({"iq": variables["i"] + 1j * variables["q"]} if "i" in variables else {})


def _from_words(columns: Columns, form: Form) -> Columns:
    """A QCoDeS data set's shots as netCDF has them."""
    settings = encode_letters(columns["basis"].tolist(), BASES, "basis")
    qubits = settings.shape[1]
    variables = columns | {
        "setting": settings,
        "role": np.array([ROLES.index(role) for role in columns["role"]]),
    }
    for name in columns.keys() & _WORDS_OF_DIGITS:
        alphabet = PREPARATIONS if name == "prepared" else "0123"
        variables[name] = encode_letters([word or "0" * qubits for word in columns[name]], alphabet, name)
    for name in "iq" if "iq" in form.dtypes else ():
        variables[name] = np.column_stack([columns[f"{name}{qubit}"] for qubit in range(qubits)])
    return variables


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


@contextlib.contextmanager
def _from_netcdf(source: ExportedRun) -> Iterator[tuple[dict[str, str], Iterator[Columns]]]:
    import h5netcdf

    with h5netcdf.File(source.path, "r") as file:
        rows = file[BATCH].dimensions[0]
        variables = {name: each for name, each in file.variables.items() if each.dimensions[:1] == (rows,)}
        chunks = (
            {name: each[first : first + ROWS_AT_ONCE] for name, each in variables.items()}
            for first in range(0, file.dimensions[rows].size, ROWS_AT_ONCE)
        )
        yield (
            {name: _text(file.attrs[name]) for name in (MANIFEST, CALIBRATION) if name in file.attrs},
            chunks,
        )


def _opened(path: Path) -> "contextlib.closing[sqlite3.Connection]":
    """Without QCoDeS, which would upgrade an old database."""
    return contextlib.closing(sqlite3.connect(f"{sqlite_uri(path.absolute())}?mode=ro", uri=True))


def _runs_in_database(path: Path) -> list[ExportedRun]:
    try:
        with _opened(path) as db:
            query = f"SELECT name, result_table_name FROM runs WHERE {MANIFEST} IS NOT NULL ORDER BY run_id"
            found = [ExportedRun(path, name, table) for name, table in db.execute(query)]
    except sqlite3.Error:
        found = []
    if not found:
        raise InputError(
            f"{path} is a database with no run that this version of `tomolab export` wrote, or it is damaged. "
            "Export the run again, or save your own data set as CSV."
        )
    return found


@contextlib.contextmanager
def _from_database(source: ExportedRun) -> Iterator[tuple[dict[str, str], Iterator[Columns]]]:
    with _opened(source.path) as db:
        db.execute("BEGIN")  # An export may be bringing the data set up to date.
        cursor = db.execute("SELECT * FROM runs WHERE result_table_name = ?", (source.table,))
        documents = dict(zip([each[0] for each in cursor.description], cursor.fetchone(), strict=True))
        table = str(source.table).replace('"', '""')
        yield documents, _chunks(db.execute(f'SELECT * FROM "{table}" ORDER BY id'))


def _chunks(cursor: sqlite3.Cursor) -> Iterator[Columns]:
    names = [each[0] for each in cursor.description]
    while rows := cursor.fetchmany(ROWS_AT_ONCE):
        yield {name: np.array(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}
