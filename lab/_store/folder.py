"""The folder that holds the runs, and says which service owns each station."""

import os
import re
import secrets
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tomolab.analysis._core import InputError
from tomolab.lab._store.listing import Listing, read_listings
from tomolab.lab._store.owner_card import OwnerCard, holder
from tomolab.lab._store.run_info import is_under_way

if TYPE_CHECKING:
    from tomolab.lab._station import Station
    from tomolab.lab._store.run_file import RunFile

LAST_SWEEP = "last-sweep"
_RUN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}")
_SHORTEST_ID = 4
_MOST_NAMED = 5


def is_sweep(word: str | None) -> bool:
    """Whether a word that could name a run names a sweep. A run's id begins with its date."""
    return word is not None and (
        word == LAST_SWEEP or (word.startswith("sweep-") and "." not in word.rstrip("."))
    )


def is_run_id(name: str) -> bool:
    return bool(_RUN_ID.fullmatch(name))


class Store:
    def __init__(self, folder: str | Path | None = None) -> None:
        """In place of the folder, a station file may stand for the store that it names."""
        self.folder = Path(folder or os.environ.get("TOMOLAB_DATA") or "tomolab-data").absolute()
        if self.folder.suffix.lower() in (".yaml", ".yml") and self.folder.is_file():
            self.folder = _named_by(self.folder)
        self._runs = self.folder / "runs"
        self.trash = self.folder / "trash"

    @classmethod
    def of(cls, station: "Station", folder: str | Path | None = None) -> "Store":
        """The station file's own, unless `folder` or $TOMOLAB_DATA names another."""
        return cls(folder or os.environ.get("TOMOLAB_DATA") or station.store_folder)

    def station_folder(self, station: str) -> Path:
        folder = self.folder / "stations" / station
        self.make_folders(folder)
        return folder

    def make_folders(self, *others: Path) -> None:
        try:
            for folder in (self._runs, *others):
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't keep data in {self.folder}: {error.strerror}. Choose another with --data."
            ) from None

    def station_path(self, station: str, name: str) -> Path:
        return self.folder / "stations" / station / name

    def lock_path(self, station: str) -> Path:
        return self.station_path(station, "owner.lock")

    def stations(self) -> list[str]:
        return sorted(path.name for path in self.folder.glob("stations/*") if path.is_dir())

    def owner(self, station: str) -> OwnerCard | None:
        """What the process that holds a station says of itself, if one does."""
        return holder(self.lock_path(station))

    def owners(self) -> dict[str, OwnerCard]:
        return {station: owner for station in self.stations() if (owner := self.owner(station)) is not None}

    def ids(self) -> list[str]:
        """Newest first."""
        return _ids_in(self._runs)

    def count_ever(self) -> int:
        """How many runs it has had, the removed ones among them."""
        return len(self.ids()) + len(_ids_in(self.trash))

    def new_id(self) -> str:
        """An id that no run has yet. Ids sort by time."""
        seconds, milliseconds = divmod(time.time_ns() // 10**6, 1000)
        stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds))
        run = f"{stamp}-{milliseconds:03d}{secrets.token_hex(1)}"
        return self.new_id() if self.has(run) else run

    def path(self, run: str) -> Path:
        return self._runs / f"{run}.sqlite"

    def has(self, run: str) -> bool:
        return is_run_id(run) and self.path(run).exists()

    def resolve(self, run: str) -> str:
        """The id of a run that exists. `last` stands for the newest, and a part of an id for the only one with it."""
        if (found := self.find(run)) is not None:
            return found
        if (removed := self.find_in_trash(run)) is not None:
            raise InputError(
                f"Run {removed.stem} was removed. `tomolab import {removed.stem}` brings it back."
            )
        if is_sweep(run):
            raise InputError(
                f"{run} names a sweep, and this takes one run. `tomolab runs --sweep {run}` lists its runs, and in "
                "Python `load_sweep` gives any quantity of all of them."
            )
        raise InputError(
            f"There is no run {run!r} in {self.folder}. `tomolab runs` lists them; --data picks the store."
        )

    def find(self, run: str) -> str | None:
        if self.has(run):
            return run
        return next(iter(self.ids()), None) if run == "last" else _only_match(run, self.ids())

    def find_in_trash(self, run: str) -> Path | None:
        found = _only_match(run, [name for name in _ids_in(self.trash) if is_run_id(name)])
        return None if found is None else self.trash / f"{found}.sqlite"

    def open(self, run: str) -> "RunFile":
        """Open a run to read. One that was left running by a service that has died shows as interrupted."""
        from tomolab.lab._store.run_file import (
            RunFile,
        )  # It brings the analysis, which a listing doesn't need.

        file = RunFile(self.path(self.resolve(run)))
        if file.info.is_under_way(file.batches) and self.owner(file.info.station) is None:
            file.change(status="interrupted")
        return file

    def listings(self, runs: Sequence[str]) -> list[Listing]:
        """Each run's row in the list of runs, with the status that `open` gives."""
        found = read_listings(self.folder, runs)
        under_way = [row for row in found if is_under_way(row["status"], row.get("batches", 0))]
        served = self.owners() if under_way else {}
        for row in under_way:
            if row["station"] not in served:
                row["status"] = "interrupted"
        return found

    def describe(self, run: str) -> Listing:
        return self.listings([self.resolve(run)])[0]


def _ids_in(folder: Path) -> list[str]:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (ten times as quick as glob)
    return sorted((name.removesuffix(".sqlite") for name in names if name.endswith(".sqlite")), reverse=True)


def _only_match(word: str, ids: list[str]) -> str | None:
    """The id that has a word as its part. Punctuation from a sentence is dropped."""
    part = word.strip(" .,:;\u2026").lower()
    if len(part) < _SHORTEST_ID:
        return None
    found = [run for run in ids if part in run.lower()]
    if len(found) > 1:
        named = ", ".join(found[:_MOST_NAMED]) + (" and more" if len(found) > _MOST_NAMED else "")
        raise InputError(f"{word!r} is part of {len(found):,} runs' ids: {named}. Give more of it.")
    return found[0] if found else None


def _named_by(station_file: Path) -> Path:
    from tomolab.lab._station import Station

    if (folder := Station.load(station_file).store_folder) is None:
        raise InputError(
            f"{station_file} names no store. Give a folder, or add `store: FOLDER` to that file."
        )
    return folder
