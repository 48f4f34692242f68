"""A consistent copy of a store, which may be taken while it is in use and brought up to date later."""

import contextlib
import json
import shutil
import time
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from tomolab.analysis._core import InputError
from tomolab.lab._client.archive import Archive, StoreArchive
from tomolab.lab._core import whole_file
from tomolab.lab._station import content_id
from tomolab.lab._store import OPEN, Listing, RunFile, RunFilter, Store, is_run_id, move_to_trash

_MARKER = "backup.json"
"""It says that the folder is a backup, whether that is complete, and which runs needn't be copied again."""


class Backup(NamedTuple):
    runs: int
    copied: int
    """The others were there already, and haven't changed."""
    warnings: list[str]


def back_up(archive: Archive, folder: Path) -> Backup:
    target = Store(folder)
    earlier = _earlier_stamps(archive, target)
    runs, _ = archive.runs(RunFilter())
    names = archive.side_files()
    if not runs and not names:
        raise InputError(f"There is nothing to back up in {archive.name}. --data picks the store.")
    target.make_folders()
    _write_marker(target, earlier, is_complete=False)
    stamps, warnings, copied = {}, [], 0
    for listing in runs:
        run, stamp = listing["run"], _stamp(listing)
        if not is_run_id(run):
            warnings.append(f"{run!r} is no run's id, so that file is left out.")
        elif stamp is None or earlier.get(run) != stamp or not target.has(run):
            warnings += _copy_run(archive, listing, target)
            copied += 1
        stamps[run] = stamp
    for name in names:  # These come last, so that every calibration which a copied run names is among them.
        warnings += _copy_side_file(archive, name, target)
    _write_marker(target, stamps, is_complete=True)
    return Backup(len(runs), copied, warnings)


def _earlier_stamps(archive: Archive, target: Store) -> dict[str, str | None]:
    """It also refuses a folder that a backup must not go into."""
    folder = target.folder.resolve()
    if isinstance(archive, StoreArchive) and folder.is_relative_to(archive.store.folder.resolve()):
        raise InputError(f"{folder} is the store itself, or inside it. Choose a folder elsewhere.")
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return {}
    try:
        stamps = dict(json.loads((folder / _MARKER).read_bytes())["runs"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is neither empty nor an earlier backup, and is left as it is. Choose another."
        ) from None
    if owners := target.owners():
        raise InputError(f"The service of {', '.join(owners)} is using {folder}. Choose another folder.")
    return stamps


def _write_marker(target: Store, stamps: dict[str, str | None], is_complete: bool) -> None:
    with whole_file(target.folder / _MARKER) as draft:
        draft.write_text(
            json.dumps({"time_s": time.time(), "complete": is_complete, "runs": stamps}), "utf-8"
        )


def _stamp(listing: Listing) -> str | None:
    """What changes whenever a finished run does."""
    is_finished = listing["status"] not in (*OPEN, "damaged") and listing["analysis"] != "pending"
    return content_id(listing) if is_finished else None


def _copy_run(archive: Archive, listing: Listing, target: Store) -> list[str]:
    run = listing["run"]
    warnings = []
    if target.has(run):
        theirs = target.describe(run)
        if listing["status"] == "damaged":
            return [f"Run {run} is damaged in the store, so the backup keeps its earlier copy."]
        if theirs.get("batches", 0) > listing["batches"]:
            warnings.append(
                f"The backup had more of run {run} than the store has. That is now {move_to_trash(target, run)}."
            )
    try:
        archive.copy(run, target.path(run))
    except InputError as error:
        if not isinstance(archive, StoreArchive) or not archive.store.has(run):
            return [f"Run {run} is left out. {error}"]
        with whole_file(target.path(run)) as draft:
            shutil.copyfile(archive.store.path(run), draft)
        return [f"Run {run} is copied as it is. {error}"]
    for suffix in ("-wal", "-shm"):  # They belonged to the file that has been replaced.
        Path(f"{target.path(run)}{suffix}").unlink(missing_ok=True)
    with RunFile(target.path(run), writable=True) as file:
        file.database.use_write_ahead_log()
    return warnings


def _copy_side_file(archive: Archive, name: str, target: Store) -> list[str]:
    path = (target.folder / name).resolve()
    if not path.is_relative_to(target.folder.resolve()):
        return [f"{name!r} is no file of a store, and is left out."]
    path.parent.mkdir(parents=True, exist_ok=True)
    is_calibration = PurePosixPath(name).parent.name == "calibrations"
    before = path.read_bytes() if is_calibration and path.exists() else None
    with contextlib.suppress(FileNotFoundError):  # A log may have been rotated meanwhile.
        archive.copy_side_file(name, path)
    if before is None or before == path.read_bytes():
        return []
    kept = path.with_suffix(f".{content_id(before.hex())}.replaced")
    kept.write_bytes(before)
    return [f"The backup had another calibration as {name}. That is now {kept}."]
