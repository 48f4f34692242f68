"""A station's calibrations: a JSON file for each version, which is never changed once it is written."""

import os
import time
from typing import Any, Literal

from filelock import FileLock
from pydantic import Field, JsonValue, ValidationError

from tomolab.analysis import InputError
from tomolab.analysis._core import Model
from tomolab.lab._calibration.routine import ValueWithError
from tomolab.lab._station import Station, content_id
from tomolab.lab._store import Store


class Measurement(Model):
    time_s: float
    run: str
    values: dict[str, ValueWithError]


class Version(Model):
    format: Literal[1] = 1
    number: int
    """0 is the station file's own calibration."""
    parent: int | None
    """Where a rollback goes."""
    origin: str
    """The id of the station file's calibration from which it descends."""
    created_s: float | None
    source: str
    values: dict[str, Any]
    measured: dict[str, Measurement] = Field(default_factory=dict)
    """The last result of each routine that still holds, by routine and target."""

    @property
    def id(self) -> str:
        return content_id(self.values)

    def summary(self) -> dict[str, JsonValue]:
        return {"version": self.number, "id": self.id, **self.model_dump(mode="json", exclude={"number"})}


class Versions:
    def __init__(self, store: Store, station: Station) -> None:
        self._store = store
        self._station = station
        self._folder = store.folder / "stations" / station.name / "calibrations"
        self._origin = content_id(station.file.calibration)

    def numbers(self) -> list[int]:
        """Newest first."""
        stored = [int(path.stem) for path in self._folder.glob("*.json") if path.stem.isdecimal()]
        return sorted({0, *stored}, reverse=True)

    def get(self, number: int) -> Version:
        if number == 0:
            return Version(
                number=0,
                parent=None,
                origin=self._origin,
                created_s=None,
                source="the station file",
                values=self._station.file.calibration,
            )
        path = self._folder / f"{number:06d}.json"
        try:
            return Version.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            raise InputError(
                f"{self._station.name} has no calibration {number}. `tomolab calibration show` lists them."
            ) from None
        except (OSError, ValidationError):
            raise InputError(
                f"The calibration {path} is damaged or from a newer tomolab. Move it away to use the one before."
            ) from None

    def recent(self, most: int = 20) -> list[Version]:
        return list(map(self.get, self.numbers()[:most]))

    def current(self) -> Version:
        """The newest version that descends from the station file's calibration, so that editing the file takes effect."""
        origins = {self._origin, *self._station.file.earlier_calibrations}
        return next(version for version in map(self.get, self.numbers()) if version.origin in origins)

    def add(
        self, values: dict[str, Any], measured: dict[str, Measurement], source: str, parent: int | None
    ) -> Version:
        self._store.station_folder(self._station.name)
        self._folder.mkdir(exist_ok=True)
        with FileLock(self._folder / "writing.lock", timeout=30):
            version = Version(
                number=self.numbers()[0] + 1,
                parent=parent,
                origin=self._origin,
                created_s=time.time(),
                source=source,
                values=values,
                measured=measured,
            )
            draft = self._folder / "next.draft"
            with draft.open("w", encoding="utf-8") as file:
                file.write(version.model_dump_json(indent=1))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._folder / f"{version.number:06d}.json")
        return version

    def earlier(self, number: int | None) -> Version:
        """A version to go back to: by default the one from which the current one was made."""
        number = self.current().parent if number is None else number
        if number is None:
            name = self._station.name
            raise InputError(f"{name} has the station file's calibration. There is none before it.")
        return self.get(number)
