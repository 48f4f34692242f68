"""Notices when a station's instruments have a newer calibration in another store than the one in use.

Each real instrument has a list of the stores that it was used with: one for this account, which lasts, and one
for all accounts of the machine, which a restart may clear.
"""

import contextlib
import json
import time
from collections.abc import Iterator
from pathlib import Path

from platformdirs import user_state_path

from tomolab.analysis._core import InputError
from tomolab.lab._calibration.steps import age_text
from tomolab.lab._calibration.versions import Version, newest_version_in
from tomolab.lab._station import Station, content_id
from tomolab.lab._store import Store, machine_folder


def _lists() -> tuple[Path, Path]:
    return user_state_path("tomolab") / "stores", machine_folder()


def remember_store(station: Station, store: Store) -> None:
    entry = {"data": str(store.folder.resolve()), "station": station.name}
    for instrument in station.lock_names:
        own, shared = (folder / f"{instrument}.{content_id(entry)}.store" for folder in _lists())
        with contextlib.suppress(OSError):
            own.parent.mkdir(parents=True, exist_ok=True)
            own.write_text(json.dumps(entry), "utf-8")
        with contextlib.suppress(OSError), shared.open("x", encoding="utf-8") as file:
            json.dump(entry, file)


def newer_elsewhere(station: Station, store: Store, current: Version) -> list[str]:
    """The warning, if there is one to give."""
    ours = set(current.values.get("instruments", {}).values())
    newer = [
        (version.created_s, folder, version)
        for folder, version in _newest_elsewhere(station, store)
        if version.created_s is not None
        and version.created_s > (current.created_s or 0)
        and version.id != current.id
        and ours.intersection(version.values.get("instruments", {}).values())
    ]
    if not newer:
        return []
    created_s, folder, version = max(newer, key=lambda each: each[0])
    return [
        f"These instruments have a newer calibration in another store: version {version.number}, made "
        f"{age_text(time.time() - created_s)} ago, in {folder}. This one uses version {current.number} of {store.folder}. "
        f"Give --data {folder}, or name the store in the station file with `store:`."
    ]


def _newest_elsewhere(station: Station, store: Store) -> Iterator[tuple[Path, Version]]:
    places = set()
    for folder in _lists():
        for instrument in station.lock_names:
            for path in folder.glob(f"{instrument}.*.store"):
                with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                    entry = json.loads(path.read_bytes())
                    places.add((Path(entry["data"]), str(entry["station"])))
    for folder, name in places - {(store.folder.resolve(), station.name)}:
        with contextlib.suppress(InputError, OSError):
            if (version := newest_version_in(Store(folder), name)) is not None:
                yield folder, version
