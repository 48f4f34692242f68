"""A station's calibrations: a JSON file for each version, which is never changed once it is written."""

import os
import time
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import Field, JsonValue, ValidationError

from tomolab.analysis import InputError
from tomolab.analysis._core import Model
from tomolab.lab._calibration.routine import ValueWithError
from tomolab.lab._station import Station, content_id
from tomolab.lab._store import CalibrationOrigin, Store

_SHORTEST_ID = 4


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

    def origin_of_a_run(self) -> CalibrationOrigin:
        return CalibrationOrigin(id=self.id, created_s=self.created_s, source=self.source)

    def brief(self) -> dict[str, JsonValue] | None:
        """Which it is and how old, unless the station has no calibration."""
        age_s = None if self.created_s is None else round(time.time() - self.created_s, 1)
        fields = {"version": self.number, "age_s": age_s, **self.origin_of_a_run().model_dump()}
        return fields if self.values else None

    def summary(self) -> dict[str, JsonValue]:
        return {"version": self.number, "id": self.id, **self.model_dump(mode="json", exclude={"number"})}


def _folder_of(store: Store, station: str) -> Path:
    return store.station_path(station, "calibrations")


def _numbers_in(folder: Path) -> list[int]:
    return sorted((int(path.stem) for path in folder.glob("*.json") if path.stem.isdecimal()), reverse=True)


def _read(folder: Path, number: int) -> Version:
    path = folder / f"{number:06d}.json"
    try:
        return Version.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{folder.parent.name} has no calibration {number}. `tomolab calibration show` lists them."
        ) from None
    except (OSError, ValidationError):
        raise InputError(
            f"The calibration {path} is damaged or from a newer tomolab. Move it away to use the one before."
        ) from None


def newest_version_in(store: Store, station: str) -> Version | None:
    folder = _folder_of(store, station)
    return next((_read(folder, number) for number in _numbers_in(folder)), None)


class Versions:
    def __init__(self, store: Store, station: Station) -> None:
        self.store = store
        self._station = station
        self._folder = _folder_of(store, station.name)
        self._origin = content_id(station.file.calibration)

    def numbers(self) -> list[int]:
        """Newest first."""
        return sorted({0, *_numbers_in(self._folder)}, reverse=True)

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
        return _read(self._folder, number)

    def named(self, word: str) -> Version:
        """By its number, or by its id or the start of that. A rollback has an earlier version's id, and is newer."""
        word = word.strip(" .,()").lower()
        if word.isdecimal() and (int(word) in self.numbers() or len(word) < _SHORTEST_ID):
            return self.get(int(word))
        versions = map(self.get, self.numbers()) if len(word) >= _SHORTEST_ID else ()
        found = [version for version in versions if version.id.startswith(word)]
        if len({version.id for version in found}) != 1:
            count = "several calibrations" if found else "no calibration"
            raise InputError(
                f"{self._station.name} has {count} {word!r}. `tomolab calibration show` lists them."
            )
        return found[0]

    def recent(self, most: int = 20) -> list[Version]:
        return list(map(self.get, self.numbers()[:most]))

    def current(self) -> Version:
        """The newest version that descends from the station file's calibration, so that editing the file takes effect."""
        origins = {self._origin, *self._station.file.earlier_calibrations}
        return next(version for version in map(self.get, self.numbers()) if version.origin in origins)

    def add(
        self, values: dict[str, Any], measured: dict[str, Measurement], source: str, parent: int | None
    ) -> Version:
        self.store.station_folder(self._station.name)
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

    def earlier(self, word: str | None) -> Version:
        """A version to go back to: by default the one from which the current one was made."""
        if word is not None:
            return self.named(word)
        if (number := self.current().parent) is None:
            name = self._station.name
            raise InputError(f"{name} has the station file's calibration. There is none before it.")
        return self.get(number)
