"""The station files that a store has been used with, so that `off` needs no more than a station's name."""

import contextlib
from pathlib import Path

from tomolab.analysis._core import InputError
from tomolab.lab._station.station_file import Station

_REAL = "station.yaml"
_SIMULATED = "simulation.yaml"
"""A rack and its simulation often share a name, and neither must replace the other's copy."""


def keep_copy(station: Station, folder: Path) -> None:
    """`folder` is the station's own in the store."""
    path = folder / (_REAL if station.file.simulation is None else _SIMULATED)
    draft = path.with_suffix(".draft")
    with contextlib.suppress(OSError):
        draft.write_text(station.text, "utf-8")
        draft.replace(path)


def kept_copies(folder: Path) -> list[Station]:
    """That of a real rack comes first."""
    found = []
    for path in (folder / _REAL, folder / _SIMULATED):
        with contextlib.suppress(InputError):
            found.append(Station.load(path))
    return found
