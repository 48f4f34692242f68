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

if TYPE_CHECKING:
    from tomolab.lab._store.run_file import RunFile

_RUN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}")


class Store:
    def __init__(self, folder: str | Path | None = None) -> None:
        self.folder = Path(folder or os.environ.get("TOMOLAB_DATA") or "tomolab-data").absolute()
        self._runs = self.folder / "runs"

    def station_folder(self, station: str) -> Path:
        folder = self.folder / "stations" / station
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._runs.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't keep data in {self.folder}: {error.strerror}. Choose another with --data."
            ) from None
        return folder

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
        names = os.listdir(self._runs) if self._runs.is_dir() else []  # noqa: PTH208 (ten times as quick as glob)
        return sorted(
            (name.removesuffix(".sqlite") for name in names if name.endswith(".sqlite")), reverse=True
        )

    def new_id(self) -> str:
        """An id that no run has yet. Ids sort by time."""
        seconds, milliseconds = divmod(time.time_ns() // 10**6, 1000)
        stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds))
        run = f"{stamp}-{milliseconds:03d}{secrets.token_hex(1)}"
        return self.new_id() if self.has(run) else run

    def path(self, run: str) -> Path:
        return self._runs / f"{run}.sqlite"

    def has(self, run: str) -> bool:
        return bool(_RUN_ID.fullmatch(run)) and self.path(run).exists()

    def resolve(self, run: str) -> str:
        """The id of a run that exists. `last` stands for the newest."""
        if run == "last" and (ids := self.ids()):
            return ids[0]
        if not self.has(run):
            raise InputError(
                f"There is no run {run!r} in {self.folder}. `tomolab runs` lists them; --data picks the store."
            )
        return run

    def open(self, run: str) -> "RunFile":
        """Open a run to read. One that was left running by a service that has died shows as interrupted."""
        from tomolab.lab._store.run_file import (
            RunFile,
        )  # It brings the analysis, which a listing doesn't need.

        file = RunFile(self.path(self.resolve(run)))
        if _is_under_way(file.info.status, file.batches) and self.owner(file.info.station) is None:
            file.change(status="interrupted")
        return file

    def listings(self, runs: Sequence[str]) -> list[Listing]:
        """Each run's row in the list of runs, with the status that `open` gives."""
        found = read_listings(self.folder, runs)
        under_way = [row for row in found if _is_under_way(row["status"], row.get("batches", 0))]
        served = self.owners() if under_way else {}
        for row in under_way:
            if row["station"] not in served:
                row["status"] = "interrupted"
        return found

    def describe(self, run: str) -> Listing:
        return self.listings([self.resolve(run)])[0]


def _is_under_way(status: str, batches: int) -> bool:
    return status == "running" or (status == "paused" and batches > 0)
