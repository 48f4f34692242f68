"""One run in one SQLite file. A method that returns has committed to the disk."""

import contextlib
import json
import os
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Literal, Self, TypeVar

import msgpack
import numpy as np
from pydantic import TypeAdapter

from tomolab.analysis import FitOptions, State
from tomolab.analysis._core import Array, InputError, Record
from tomolab.analysis._results import ExperimentResult, HistoryPoint
from tomolab.lab._core import Batch, BatchHeader, RunRequest, flatten, rebuild
from tomolab.lab._store.entries import (
    Asked,
    CalibrationValues,
    Recalibration,
    Snapshot,
    StoredPlan,
    Summary,
)
from tomolab.lab._store.run_info import RunInfo

_Value = TypeVar("_Value")
FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"tomo")
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE batches (
    sequence INTEGER PRIMARY KEY, kind TEXT NOT NULL, time_s REAL NOT NULL, circuit TEXT NOT NULL,
    calibration TEXT NOT NULL, total INTEGER NOT NULL, arrays BLOB NOT NULL);
CREATE TABLE history (number INTEGER PRIMARY KEY, point TEXT NOT NULL);
CREATE TABLE results (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, time_s REAL NOT NULL, summary TEXT NOT NULL);
CREATE TABLE arrays (name TEXT PRIMARY KEY, arrays BLOB NOT NULL);
"""


def _pack(arrays: Mapping[str, Array]) -> bytes:
    return bytes(msgpack.packb([flatten(name, array) for name, array in arrays.items()]))


def _unpack(blob: bytes) -> dict[str, Array]:
    return {spec[0]: rebuild(spec, content) for spec, content in msgpack.unpackb(blob, use_list=False)}


def _put(db: sqlite3.Connection, entries: Mapping[str, object]) -> None:
    rows = [(key, json.dumps(value)) for key, value in entries.items()]
    db.executemany("REPLACE INTO meta VALUES (?, ?)", rows)


class _Entry(Generic[_Value]):
    """An attribute of `RunFile` that is read from and written to the table `meta`, under its own name."""

    def __init__(self, kind: Any, default: object = None) -> None:
        self._adapter: TypeAdapter[_Value] = TypeAdapter(kind)
        self._default = default

    def __set_name__(self, _: type, name: str) -> None:
        self._key = name

    def __get__(self, file: "RunFile", _: type) -> _Value:
        stored = file.get(self._key)
        return self._adapter.validate_python(self._default if stored is None else stored)

    def __set__(self, file: "RunFile", value: _Value) -> None:
        file.put(**{self._key: self._adapter.dump_python(value)})


class RunFile:
    request = _Entry[RunRequest](RunRequest)
    """What the station was asked for. A pushed run has no request, and a calibration has another kind."""
    options = _Entry[FitOptions](FitOptions)
    target = _Entry[State | None](State | None)
    plan = _Entry[StoredPlan](StoredPlan, {})
    calibration = _Entry[CalibrationValues](CalibrationValues, {})
    calibration_version = _Entry[int | None](int | None)
    recalibrations = _Entry[list[Recalibration]](list[Recalibration], [])
    snapshots = _Entry[list[Snapshot]](list[Snapshot], [])
    asked = _Entry[Asked](Asked, Asked())
    layout = _Entry[dict[str, str | int | None]](dict[str, str | int | None], {})
    """The properties on which all batches of a pushed run must agree."""
    station_file = _Entry[str](str, "")
    version = _Entry[str](str)
    """The version of tomolab that took the run."""
    estimate = _Entry[Summary](Summary, {})
    """The latest live estimate, or a calibration's steps so far."""

    def __init__(self, path: Path, writable: bool = False) -> None:
        self.path = path
        self._lock = threading.RLock()
        # A reader in a folder that can't be written, such as an archive, can't make the WAL's index.
        is_archived = (
            not writable and not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
        )
        uri = path.resolve().as_uri() + ("?immutable=1" if is_archived else "?mode=rw")
        with self._readable():
            self._db = sqlite3.connect(uri, uri=True, check_same_thread=False, timeout=30)
        try:
            self._check_format()
            self._db.execute("PRAGMA synchronous = FULL" if writable else "PRAGMA query_only = ON")
            with self._readable():
                self.info = RunInfo.model_validate(self.get("info"))
            last = self._rows("SELECT sequence + 1, total FROM batches ORDER BY sequence DESC LIMIT 1")
        except BaseException:
            self._db.close()
            raise
        self.batches: int = last[0][0] if last else 0
        self.shots: int = last[0][1] if last else 0
        """How much is stored, in the run's unit."""

    @classmethod
    def create(cls, path: Path, info: RunInfo, entries: Mapping[str, object]) -> Self:
        """The file takes its name only once it is whole."""
        draft = path.with_suffix(".draft")
        with contextlib.closing(sqlite3.connect(draft)) as db:
            db.executescript(f"BEGIN; {_SCHEMA}")
            _put(db, {"info": info.model_dump(), **entries})
            db.commit()
            db.execute("PRAGMA journal_mode = WAL")
        draft.replace(path)
        with contextlib.suppress(OSError):  # Windows can't open a folder, and needn't.
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        return cls(path, writable=True)

    @property
    def left(self) -> int:
        """How much of what was asked for is still to be taken."""
        return max((self.info.requested_shots or 0) - self.shots, 0)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def get(self, key: str) -> Any:
        """An entry as the JSON that was stored. Where there is a typed attribute for it, prefer that."""
        rows = self._rows("SELECT value FROM meta WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else None

    def put(self, **values: Any) -> None:
        with self._lock, self._db:
            _put(self._db, values)

    def update(self, **changes: Any) -> None:
        """Change fields of `info`. The change holds in memory even if the disk refuses it."""
        with self._lock:
            self.info = RunInfo.model_validate(self.info.model_dump() | changes)
            self.put(info=self.info.model_dump())

    def warn(self, text: str) -> None:
        with self._lock:
            if text not in self.info.warnings:
                self.update(warnings=(*self.info.warnings, text))

    def append(
        self,
        record: Record,
        circuit: str = "",
        calibration: str = "",
        preview: Mapping[str, Array] | None = None,
    ) -> Batch:
        arrays = record.to_arrays()
        with self._lock:
            header = BatchHeader(
                sequence=self.batches,
                kind=record.kind,
                time_s=time.time(),
                circuit=circuit,
                calibration=calibration,
            )
            total = self.shots + record.size
            with self._db:
                row = (*header.model_dump().values(), total, _pack(arrays))
                self._db.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)", row)
                if preview:
                    self._db.execute("REPLACE INTO arrays VALUES ('preview', ?)", (_pack(preview),))
            self.batches += 1
            self.shots = total
        return Batch(header, self.as_served(arrays))

    def read(self, first: int, most_bytes: int = 4_000_000) -> list[Batch]:
        """Batches from a sequence number on: at least one if there is any, and up to about so many bytes."""
        batches: list[Batch] = []
        query = "SELECT sequence, kind, time_s, circuit, calibration, arrays FROM batches WHERE sequence >= ? LIMIT 256"
        with self._lock, self._readable(), contextlib.closing(self._db.execute(query, (first,))) as rows:
            for *fields, blob in rows:
                if batches and len(blob) > most_bytes:
                    break
                most_bytes -= len(blob)
                header = BatchHeader(**dict(zip(BatchHeader.model_fields, fields, strict=True)))
                batches.append(Batch(header, self.as_served(_unpack(blob))))
        return batches

    def as_served(self, arrays: dict[str, Array]) -> dict[str, Array]:
        """Shots get the thermal populations of the run's options, which is where older runs keep them."""
        if "outcomes" not in arrays or len(self._thermal) != arrays["outcomes"].shape[1]:
            return arrays
        return arrays | {"thermal": np.array(self._thermal, float)}

    @cached_property
    def _thermal(self) -> list[float]:
        return (self.get("options") or {}).get("thermal_population") or []

    def __iter__(self) -> Iterator[Batch]:
        """The batches that were there when the file was opened or last written."""
        first = 0
        end = self.batches
        while first < end and (batches := self.read(first)):
            yield from batches[: end - first]
            first += len(batches)

    def add_estimate(self, result: ExperimentResult, arrays: Mapping[str, Array]) -> None:
        """Keep a live estimate: whole until the next one, and as a point of the history for good."""
        point = HistoryPoint.of(result, time.time()).model_dump(exclude_unset=True)
        with self._lock, self._db:
            _put(self._db, {"estimate": result.as_summary()})
            self._db.execute("INSERT INTO history (point) VALUES (?)", (json.dumps(point),))
            if arrays:
                self._db.execute("REPLACE INTO arrays VALUES ('live', ?)", (_pack(arrays),))

    def history(self, most: int = 400) -> list[HistoryPoint]:
        """Evenly spaced points, the last among them."""
        count = self.estimates()
        query = "SELECT point FROM history WHERE (number - 1) % ? = 0 OR number = ?"
        return [
            HistoryPoint.model_validate_json(point)
            for (point,) in self._rows(query, 1 + count // most, count)
        ]

    def estimates(self) -> int:
        return int(self._rows("SELECT MAX(number) FROM history")[0][0] or 0)

    def add_result(self, kind: Literal["final", "refit"], summary: Summary) -> None:
        with self._lock, self._db:
            row = kind, time.time(), json.dumps(summary)
            self._db.execute("INSERT INTO results (kind, time_s, summary) VALUES (?, ?, ?)", row)

    def results(self, kind: Literal["final", "refit"]) -> list[Summary]:
        """Oldest first. A resumed run has a final result for each time it ended."""
        rows = self._rows("SELECT summary FROM results WHERE kind = ?", kind)
        return [json.loads(text) for (text,) in rows]

    def put_arrays(self, name: str, arrays: Mapping[str, Array]) -> None:
        with self._lock, self._db:
            self._db.execute("REPLACE INTO arrays VALUES (?, ?)", (name, _pack(arrays)))

    def get_arrays(self, name: str) -> dict[str, Array]:
        rows = self._rows("SELECT arrays FROM arrays WHERE name = ?", name)
        with self._readable():
            return _unpack(rows[0][0]) if rows else {}

    def live_arrays(self) -> dict[str, Array]:
        """The latest states and checkpoints. Damaged ones are as good as none, since the batches give them again."""
        try:
            return self.get_arrays("live")
        except InputError:
            return {}

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._lock, self._readable():
            return self._db.execute(query, values).fetchall()

    def _check_format(self) -> None:
        version = self._rows("PRAGMA user_version")[0][0]
        application = self._rows("PRAGMA application_id")[0][0]
        if application != _APPLICATION_ID:
            raise InputError(f"{self.path} is not a tomolab run.")
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format {version}, newer than this tomolab's. Upgrade tomolab.")

    @contextlib.contextmanager
    def _readable(self) -> Iterator[None]:
        """Whatever damage makes a read raise becomes an InputError that names the file."""
        try:
            yield
        except (sqlite3.DatabaseError, ValueError, TypeError, IndexError, msgpack.UnpackException) as error:
            raise InputError(f"The run file {self.path} is damaged or can't be opened: {error}") from error
