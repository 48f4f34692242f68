"""Finds the classes that a station file names, among them a lab's own."""

import importlib
import importlib.util
import sys
from importlib.metadata import entry_points
from typing import Any

from tomolab.lab._station.station_file import Station


def imported(station: Station, path: str) -> Any:
    """What `module.Name` or `module:Name` stands for. The module may be installed, or lie beside the station file."""
    module, _, name = path.replace(":", ".").rpartition(".")
    if not module:
        raise ImportError("give it as module.Class")
    if station.folder is not None and importlib.util.find_spec(module.partition(".")[0]) is None:
        sys.path.append(str(station.folder))
        importlib.invalidate_caches()
    return getattr(importlib.import_module(module), name)


def registered(station: Station, field: str, name: str, group: str) -> Any:
    """The class for a field of the station file, by its entry point in a group, or by its module and name."""
    points = entry_points(group=group)
    if name in points.names:
        return points[name].load()
    if "." not in name and ":" not in name:
        raise station.complaint(
            field,
            f"{name!r} is not one of {', '.join(sorted(points.names)) or f'the entry points {group}'}. "
            "Give a class of your own as module.Class",
        )
    try:
        return imported(station, name)
    except Exception as error:  # A lab's module may raise anything.
        raise station.complaint(field, f"{name} can't be imported: {error}") from error
