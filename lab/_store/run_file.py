"""One run in one SQLite file. A method that returns has committed to the disk."""

import contextlib
import json
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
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
from tomolab.lab._store.database import APPLICATION_ID, FORMAT_VERSION, PATIENCE_S, Database, sync_folder
from tomolab.lab._store.entries import (
    Asked,
    CalibrationOrigin,
    CalibrationValues,
    Mark,
    Recalibration,
    Recipe,
    Refit,
    Snapshot,
    StoredJob,
    StoredPlan,
    StoredReadout,
    Summary,
)
from tomolab.lab._store.run_info import RunInfo

_Value = TypeVar("_Value")
_MOST_NAMED = 12
_SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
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
    calibration_origin = _Entry[CalibrationOrigin | None](CalibrationOrigin | None)
    readout = _Entry[StoredReadout | None](StoredReadout | None)
    """The calibration that was given with a pushed run."""
    metadata = _Entry[dict[str, Any]](dict[str, Any], {})
    pushed_snapshot = _Entry[dict[str, Any]](dict[str, Any], {})
    """What a pushed run's script gave as the snapshot of its own instruments."""
    marks = _Entry[list[Mark]](list[Mark], [])
    recalibrations = _Entry[list[Recalibration]](list[Recalibration], [])
    snapshots = _Entry[list[Snapshot]](list[Snapshot], [])
    asked = _Entry[Asked](Asked, Asked())
    layout = _Entry[dict[str, str | int | None]](dict[str, str | int | None], {})
    """The properties on which all batches of a pushed run must agree."""
    station_file = _Entry[str](str, "")
    station_folder = _Entry[str | None](str | None)
    """Where the station file was, for the paths in it."""
    software = _Entry[dict[str, str]](dict[str, str], {})
    """The versions with which the run was taken."""
    version = _Entry[str](str)
    """The version of tomolab that took the run."""
    estimate = _Entry[Summary](Summary, {})
    """The latest live estimate, or a calibration's steps so far."""

    def __init__(self, path: Path, writable: bool = False, is_whole: bool = False) -> None:
        """`is_whole` says that it is a copy which was made in a way that leaves no batch out."""
        self.path = path
        self.database = Database(path, writable)
        self._changing = threading.RLock()
        """Guards `info`, and is never held while the disk is waited for."""
        try:
            with self.database.reading():
                self.info = self._saved_info = RunInfo.model_validate(self.get("info"))
            last = self.database.rows(
                "SELECT sequence + 1, total FROM batches ORDER BY sequence DESC LIMIT 1"
            )
            self.estimates: int = self.database.rows("SELECT MAX(number) FROM history")[0][0] or 0
            """How many live estimates there have been."""
            self._written_as = self.get("inode") if self.info.is_open else None
            """The file system's number of the file to which batches were written. A copy has another."""
        except BaseException:
            self.database.close()
            raise
        self.batches: int = last[0][0] if last else 0
        self.shots: int = last[0][1] if last else 0
        """How much is stored, in the run's unit."""
        if not is_whole and self._written_as not in (None, path.stat().st_ino):
            self.warn_of_a_raw_copy()

    def warn_of_a_raw_copy(self) -> None:
        self.note_warning(
            "This file was copied while the run was open, so it may lack the newest batches: it has the first "
            f"{self.shots:,} {self.info.unit}. `tomolab export --format run` and `tomolab backup` make whole copies."
        )

    @staticmethod
    def write_new(path: Path, info: RunInfo, entries: Mapping[str, object]) -> None:
        with contextlib.closing(sqlite3.connect(path)) as db:
            db.executescript(f"BEGIN; {_SCHEMA}")
            _put(db, {"info": info.model_dump(), **entries})
            db.commit()
            db.execute("PRAGMA journal_mode = WAL")

    @classmethod
    def create(cls, path: Path, info: RunInfo, entries: Mapping[str, object]) -> Self:
        """The file takes its name only once it is whole."""
        draft = path.with_suffix(".draft")
        cls.write_new(draft, info, entries)
        draft.replace(path)
        sync_folder(path.parent)
        return cls(path, writable=True)

    @property
    def left(self) -> int:
        """How much of what was asked for is still to be taken."""
        return max((self.info.requested_shots or 0) - self.shots, 0)

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def get(self, key: str) -> Any:
        """An entry as the JSON that was stored. Where there is a typed attribute for it, prefer that."""
        rows = self.database.rows("SELECT value FROM meta WHERE key = ?", key)
        return json.loads(rows[0][0]) if rows else None

    def put(self, **values: Any) -> None:
        with self.database.writing() as db:
            _put(db, values)

    def put_job(self, job: StoredJob) -> None:
        """Add a job, or replace what is known of it."""
        self.put(**{f"job/{job.batch:09d}/{job.attempt:06d}": job.model_dump()})

    def jobs(self, batch: int | None = None) -> list[StoredJob]:
        """The jobs that were submitted for one batch or for all, oldest first."""
        pattern = "job/*" if batch is None else f"job/{batch:09d}/*"
        rows = self.database.rows("SELECT value FROM meta WHERE key GLOB ? ORDER BY key", pattern)
        return [StoredJob.model_validate_json(text) for (text,) in rows]

    def change(self, **changes: Any) -> None:
        """Change fields of `info` in memory, until `save`."""
        with self._changing:
            self.info = RunInfo.model_validate(dict(self.info) | changes)

    def note_warning(self, text: str) -> None:
        """Add a warning in memory, until `save`."""
        with self._changing:
            if text not in self.info.warnings:
                self.change(warnings=(*self.info.warnings, text))

    @property
    def is_saved(self) -> bool:
        return self.info is self._saved_info

    def save(self, patience_s: float = PATIENCE_S) -> None:
        if not self.is_saved:
            with self.database.writing(patience_s) as db:
                info = self.info
                _put(db, {"info": info.model_dump()})
                db.commit()
                self._saved_info = info

    def update(self, **changes: Any) -> None:
        """Change fields of `info`. The change holds in memory even if the disk refuses it."""
        self.change(**changes)
        self.save()

    def warn(self, text: str) -> None:
        self.note_warning(text)
        self.save()

    def add_snapshot(self, instruments: dict[str, Any], unreadable: Sequence[str]) -> None:
        self.snapshots = [*self.snapshots, Snapshot(batch=self.batches, instruments=instruments)]
        if unreadable:
            more = len(unreadable) - _MOST_NAMED
            named = ", ".join(unreadable[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
            self.warn(f"The snapshot has no value for {named}, which could not be read.")

    def mark(self, batches: range, text: str) -> None:
        """Batches that follow a mark directly join it."""
        marks = self.marks
        if marks and marks[-1].last_batch + 1 >= batches.start:
            marks[-1] = marks[-1].model_copy(update={"last_batch": batches[-1]})
        else:
            marks.append(Mark(first_batch=batches.start, last_batch=batches[-1], text=text))
        self.marks = marks

    def marked_batches(self) -> set[int]:
        return {batch for mark in self.marks for batch in range(mark.first_batch, mark.last_batch + 1)}

    def append(
        self,
        record: Record,
        circuit: str = "",
        calibration: str = "",
        preview: Mapping[str, Array] | None = None,
        time_s: float | None = None,
    ) -> Batch:
        arrays = record.to_arrays()
        with self.database.writing() as db:
            header = BatchHeader(
                sequence=self.batches,
                kind=record.kind,
                time_s=time.time() if time_s is None else time_s,
                circuit=circuit,
                calibration=calibration,
            )
            total = self.shots + record.size
            row = (*header.model_dump().values(), total, _pack(arrays))
            db.execute("INSERT INTO batches VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            if preview:
                db.execute("REPLACE INTO arrays VALUES ('preview', ?)", (_pack(preview),))
            if self._written_as != self.database.inode:
                _put(db, {"inode": self.database.inode})
            db.commit()
            self._written_as = self.database.inode
            self.batches += 1
            self.shots = total
        return Batch(header, self.as_served(arrays))

    def read(self, first: int, most_bytes: int = 4_000_000) -> list[Batch]:
        """Batches from a sequence number on: at least one if there is any, and up to about so many bytes."""
        batches: list[Batch] = []
        query = "SELECT sequence, kind, time_s, circuit, calibration, arrays FROM batches WHERE sequence >= ? LIMIT 256"
        with self.database.reading() as db, contextlib.closing(db.execute(query, (first,))) as rows:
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
        summary = result.as_summary()
        if arrays:
            self._write_checkpoint(arrays)
        with self.database.writing() as db:
            _put(db, {"estimate": summary})
            db.execute("INSERT INTO history (point) VALUES (?)", (json.dumps(point),))
            db.commit()
            self.estimates += 1

    def history(self, most: int = 400) -> list[HistoryPoint]:
        """Evenly spaced points, the last among them."""
        query = "SELECT point FROM history WHERE (number - 1) % ? = 0 OR number = ?"
        rows = self.database.rows(query, 1 + self.estimates // most, self.estimates)
        return [HistoryPoint.model_validate_json(point) for (point,) in rows]

    def add_result(self, kind: Literal["final", "refit"], summary: Summary) -> None:
        row = kind, time.time(), json.dumps(summary)
        with self.database.writing() as db:
            db.execute("INSERT INTO results (kind, time_s, summary) VALUES (?, ?, ?)", row)

    def add_refit(self, summary: Summary, recipe: Recipe | None, arrays: Mapping[str, Array]) -> int:
        """Gives its number."""
        with self.database.writing() as db:
            row = time.time(), json.dumps(summary)
            db.execute("INSERT INTO results (kind, time_s, summary) VALUES ('refit', ?, ?)", row)
            number: int = db.execute("SELECT COUNT(*) FROM results WHERE kind = 'refit'").fetchone()[0]
            if recipe is not None:
                _put(db, {f"refit/{number}": recipe.model_dump(mode="json")})
                db.execute("REPLACE INTO arrays VALUES (?, ?)", (f"refit/{number}", _pack(arrays)))
        return number

    def refits(self) -> list[Refit]:
        rows = self.database.rows("SELECT time_s, summary FROM results WHERE kind = 'refit' ORDER BY number")
        return [Refit(number, time_s, json.loads(text)) for number, (time_s, text) in enumerate(rows, 1)]

    def recipe_of_refit(self, number: int) -> Recipe | None:
        """The first release kept none."""
        stored = self.get(f"refit/{number}")
        return None if stored is None else Recipe.model_validate(stored)

    @property
    def recipe(self) -> Recipe:
        """That of the run's result, which is an adopted refit's or else its own."""
        adopted = self.recipe_of_refit(self.info.adopted) if self.info.adopted else None
        return adopted or Recipe(
            options=self.options, target=self.target, readout=self.readout, batches=self.batches
        )

    def results(self, kind: Literal["final", "refit"]) -> list[Summary]:
        """Oldest first. A resumed run has a final result for each time it ended."""
        rows = self.database.rows("SELECT summary FROM results WHERE kind = ?", kind)
        return [json.loads(text) for (text,) in rows]

    def put_arrays(self, name: str, arrays: Mapping[str, Array], patience_s: float = PATIENCE_S) -> None:
        with self.database.writing(patience_s) as db:
            db.execute("REPLACE INTO arrays VALUES (?, ?)", (name, _pack(arrays)))

    def get_arrays(self, name: str) -> dict[str, Array]:
        with self.database.reading():
            rows = self.database.rows("SELECT arrays FROM arrays WHERE name = ?", name)
            return _unpack(rows[0][0]) if rows else {}

    def live_arrays(self) -> dict[str, Array]:
        """The latest states and checkpoints. Damaged ones are as good as none, since the batches give them again."""
        with contextlib.suppress(OSError, ValueError, TypeError, msgpack.UnpackException):
            return _unpack(self._checkpoint_path.read_bytes())
        with contextlib.suppress(InputError):
            return self.get_arrays("live")
        return {}

    def take_in_checkpoint(self, patience_s: float = PATIENCE_S) -> None:
        """Once no more batches come, the run is one file again."""
        if self._checkpoint_path.exists():
            self.put_arrays("live", self.live_arrays(), patience_s)
            self._checkpoint_path.unlink(missing_ok=True)

    def seal(self, patience_s: float = PATIENCE_S) -> None:
        """Have the file hold everything by itself, so that any program can copy it."""
        self.take_in_checkpoint(patience_s)
        self.database.empty_the_log()

    @property
    def _checkpoint_path(self) -> Path:
        """SQLite takes one writer at a time, so large weights are kept beside the file while batches arrive."""
        return self.path.with_suffix(".live")

    def _write_checkpoint(self, arrays: Mapping[str, Array]) -> None:
        draft = self.path.with_suffix(".live-draft")
        try:
            draft.write_bytes(_pack(arrays))
            draft.replace(self._checkpoint_path)
        finally:
            draft.unlink(missing_ok=True)
