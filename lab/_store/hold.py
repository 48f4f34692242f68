"""Why a station is held, kept in a small file so that it outlasts the service."""

import os
import time
from typing import Literal

from pydantic import BaseModel

from tomolab.lab._store.database import sync_folder
from tomolab.lab._store.folder import Store

HoldCause = Literal["watch", "pause", "fault", "off"]


class Hold(BaseModel, frozen=True):
    cause: HoldCause
    by: str
    time_s: float
    detail: str = ""
    binds_single_runs: bool = False
    """Whether it also stops a command that starts a service of its own. That is so after `off` met a service."""

    def describe(self, station: str) -> str:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(self.time_s))
        if self.cause == "watch":
            return f"The station has been waiting since {when}. {self.detail} Runs go on when all is in range again."
        what = {
            "off": f"{self.by} turned the station off at {when}.",
            "pause": f"{self.by} paused the station at {when}.",
            "fault": f"A fault stopped the station at {when}. {self.detail}",
        }[self.cause]
        return (
            f"{what} No run starts until `tomolab release {station}`, "
            "or `tomolab resume`, which also goes on with the paused runs."
        )


class HoldFile:
    """It is written in place. A full disk may leave it empty, and an empty file holds the station too."""

    def __init__(self, store: Store, station: str) -> None:
        self._path = store.station_path(station, "hold.json")

    def read(self) -> Hold | None:
        try:
            changed_s = self._path.stat().st_mtime
        except OSError:
            return None
        try:
            return Hold.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            return Hold(cause="off", by="Somebody", time_s=changed_s, binds_single_runs=True)

    def write(self, hold: Hold | None) -> None:
        if hold is None:
            self._path.unlink(missing_ok=True)
        else:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("w", encoding="utf-8") as file:
                file.write(hold.model_dump_json())
                file.flush()
                os.fsync(file.fileno())
        sync_folder(self._path.parent)
