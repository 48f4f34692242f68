"""The list of runs. A cache beside the runs spares opening the files that haven't changed, and may be deleted."""

import contextlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tomolab.analysis._core import InputError, Interval
from tomolab.analysis._report import plus_minus
from tomolab.lab._store.database import Database
from tomolab.lab._store.rows import amounts
from tomolab.lab._store.run_info import RunInfo

Listing = dict[str, Any]
"""The dump of a `RunRow`, with `batches`, `refits` and the `fidelity` of its latest result. A damaged file's has few fields."""
_CACHE = "listing-2.cache"
SETTLED_S = 2.0
"""A file's time has a coarse grain, so only one that is this old is sure to show its next change."""
_WORTH_A_CACHE = 100
_CACHE_PATIENCE_S = 0.1
_LATEST_FINAL = "SELECT summary FROM results WHERE kind = 'final' ORDER BY number DESC LIMIT 1"
_REFIT = "SELECT summary FROM results WHERE kind = 'refit' ORDER BY number LIMIT 1 OFFSET ?"
_ENTRY = "SELECT value FROM meta WHERE key = ?"


def read_listings(store: Path, runs: Sequence[str], keep_cache: bool = False) -> list[Listing]:
    """As the files have them. Unless `keep_cache` asks for one, a small store gets no cache."""
    cache = store / _CACHE
    known = _cached(cache, runs) if cache.exists() else {}
    listings = []
    new = []
    folder = f"{store / 'runs'}{os.sep}"
    for run in runs:
        path = f"{folder}{run}.sqlite"  # For thousands of runs, Path objects would take longer than the disk.
        stamp = _stamp(path)
        if run in known and known[run][0] == stamp:
            listings.append(json.loads(known[run][1]))
            continue
        try:
            listings.append(_read(Path(path)))
        except InputError as error:
            listings.append({"run": run, "status": "damaged", "shots": 0, "taken": 0, "error": str(error)})
            continue
        if stamp is not None:
            new.append((run, stamp, json.dumps(listings[-1])))
    if new and (keep_cache or known or len(new) >= _WORTH_A_CACHE):
        with _opened(cache) as db, db:
            db.execute("CREATE TABLE IF NOT EXISTS listing (run TEXT PRIMARY KEY, stamp TEXT, row TEXT)")
            db.executemany("REPLACE INTO listing VALUES (?, ?, ?)", new)
    return listings


def fidelity_text(listing: Listing) -> str:
    fidelity = listing.get("fidelity")
    return plus_minus(Interval.model_validate(fidelity) if fidelity else None)


def _stamp(path: str) -> str | None:
    """What changes whenever the file does, or None if that can't be told now."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    is_in_use = abs(time.time() - status.st_mtime) < SETTLED_S or os.access(f"{path}-wal", os.F_OK)
    return None if is_in_use else f"{status.st_mtime_ns} {status.st_size}"


def _read(path: Path) -> Listing:
    with contextlib.closing(Database(path)) as database, database.reading():
        info = RunInfo.model_validate(json.loads(database.rows(_ENTRY, "info")[0][0]))
        last = database.rows("SELECT sequence + 1, total FROM batches ORDER BY sequence DESC LIMIT 1")
        batches, stored = last[0] if last else (0, 0)
        final = database.rows(_LATEST_FINAL) if info.analysis == "done" else []
        adopted = database.rows(_REFIT, info.adopted - 1) if info.adopted else []
        latest = adopted or final or database.rows(_ENTRY, "estimate")
        fidelity = json.loads(latest[0][0]).get("fidelity") if latest else None
        if fidelity is not None:
            fidelity = Interval.model_validate(fidelity).model_dump(exclude_unset=True)
        (refits,) = database.rows("SELECT COUNT(*) FROM results WHERE kind = 'refit'")[0]
    counts = {"batches": batches, "refits": refits}
    return info.model_dump(mode="json") | amounts(info, stored) | counts | {"fidelity": fidelity}


def _cached(cache: Path, runs: Sequence[str]) -> dict[str, tuple[str, str]]:
    query = "SELECT run, stamp, row FROM listing WHERE run BETWEEN ? AND ?"
    with _opened(cache) as db:
        rows = db.execute(query, (min(runs, default=""), max(runs, default="")))
        return {run: (stamp, row) for run, stamp, row in rows}
    return {}


@contextlib.contextmanager
def _opened(cache: Path) -> Iterator[sqlite3.Connection]:
    """A cache that can't be used only costs time. One that is damaged is removed."""
    try:
        db = sqlite3.connect(cache, timeout=_CACHE_PATIENCE_S)
    except sqlite3.Error:
        db = sqlite3.connect(":memory:")
    try:
        with contextlib.closing(db):
            yield db
    except sqlite3.OperationalError:
        pass
    except sqlite3.DatabaseError:
        with contextlib.suppress(OSError):
            cache.unlink()
