"""A run as one file that needs nothing beside it: making one, taking one in, and the trash."""

import contextlib
import re
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from tomolab.analysis._core import InputError
from tomolab.lab._core import whole_file
from tomolab.lab._store.database import is_run_file, sync_folder
from tomolab.lab._store.folder import Store, is_run_id
from tomolab.lab._store.run_file import RunFile

_STATION_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_SIDE_FOLDERS = ("stations", "series", "trash")
_OF_A_RUNNING_SERVICE = re.compile(
    r"^stations/[^/]+/(owner\.|outbox/|submission-)|\.(lock|draft|part)$|-shm$"
)


@contextlib.contextmanager
def copying(file: RunFile, path: Path) -> Iterator[RunFile]:
    """A consistent copy, with all that has been committed by now. It takes its name when the block ends."""
    with whole_file(path) as draft:
        with file.database.reading() as db, contextlib.closing(sqlite3.connect(draft)) as target:
            db.backup(target)
            target.execute("PRAGMA journal_mode = DELETE")
        with RunFile(draft, writable=True, is_whole=True) as copy:
            copy.put(inode=None)
            if copy.info.analysis != "done" and (live := file.live_arrays()):
                copy.put_arrays("live", live)
            if copy.info.is_under_way(copy.batches):
                _mark_as_partial(copy, file)
            yield copy


def copy_run(file: RunFile, path: Path, with_batches: bool = True) -> None:
    """Without them it is small, and still says how many there are."""
    with copying(file, path) as copy:
        if not with_batches:
            with copy.database.writing() as db:
                db.execute("DELETE FROM batches WHERE sequence < ?", (copy.batches - 1,))
            copy.database.rows("VACUUM")


def lacking_later_batches(file: RunFile) -> str:
    """The warning that goes with a copy of a run that is still open."""
    when = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
    return (
        f"This copy was made at {when}, while the run was going. It lacks whatever was taken after the "
        f"first {file.shots:,} {file.info.unit}."
    )


def _mark_as_partial(copy: RunFile, original: RunFile) -> None:
    """`original` knows what its store says of it: whether a service still has it, and whether it is a copy itself."""
    for warning in original.info.warnings:
        copy.note_warning(warning)
    if original.info.is_open:
        copy.note_warning(lacking_later_batches(copy))
    copy.update(status="interrupted", doing=None)


def open_loose(path: Path) -> RunFile:
    """A run file outside a store, to read. No service is adding to it."""
    if not is_run_file(path):
        problem = "is not a run file" if path.is_file() else "doesn't exist"
        raise InputError(f"{path} {problem}. `tomolab export RUN --format run` writes one.")
    file = RunFile(path)
    if file.info.is_under_way(file.batches):
        file.warn_of_a_raw_copy()
        file.change(status="interrupted")
    return file


def import_run(store: Store, path: Path) -> tuple[str, bool]:
    """Gives the run's id, and whether it was taken in. One that the store has already with as much data is not."""
    with open_loose(path) as file:
        run = file.info.run
        if not (is_run_id(run) and _STATION_NAME.fullmatch(file.info.station)):
            raise InputError(f"{path} is damaged: it has no valid id or station.")
        if (finding := file.database.rows("PRAGMA quick_check")[0][0]) != "ok":
            raise InputError(f"{path} is damaged, perhaps cut short. Copy it again. ({finding})")
        if store.has(run):
            with store.open(run) as ours:
                if ours.batches >= file.batches or ours.info.is_open:
                    return run, False
        is_from_the_trash = path.resolve().parent == store.trash.resolve()
        store.make_folders()
        with copying(file, store.path(run)) as copy:
            if copy.info.is_open:  # It must not join this store's queue.
                copy.update(status="cancelled")
            copy.update(imported=copy.info.imported or not is_from_the_trash)
            copy.database.use_write_ahead_log()
            if store.has(run):
                move_to_trash(store, run)
    if is_from_the_trash:
        path.unlink()
    return run, True


def side_files(store: Store) -> list[str]:
    """What a backup has beside the runs, by its path within the store: calibrations, logs, spectra, the trash."""
    paths = (
        path for folder in _SIDE_FOLDERS for path in (store.folder / folder).rglob("*") if path.is_file()
    )
    names = (path.relative_to(store.folder).as_posix() for path in paths)
    return sorted(name for name in names if not _OF_A_RUNNING_SERVICE.search(name))


def move_to_trash(store: Store, run: str) -> Path:
    """The caller makes sure that nobody writes to it. An earlier file of the same run stays in the trash too."""
    store.trash.mkdir(exist_ok=True)
    path, place = store.path(run), store.trash / f"{run}.sqlite"
    if place.exists():
        place.rename(place.with_suffix(f".{time.time_ns()}.sqlite"))
    with contextlib.suppress(InputError, sqlite3.Error), RunFile(path, writable=True) as file:
        file.seal()  # A damaged file goes as it is.
    for suffix in ("-wal", ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{suffix}").replace(f"{place}{suffix}")
    Path(f"{path}-shm").unlink(missing_ok=True)
    sync_folder(store.trash)
    return place
