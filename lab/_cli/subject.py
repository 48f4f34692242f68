"""Commands take a run or a station in the same place. This tells which of the two a word names."""

from pathlib import Path
from typing import NamedTuple

from tomolab.analysis._core import InputError
from tomolab.lab._cli.options import ServiceLocation
from tomolab.lab._station import Station, shipped_names
from tomolab.lab._store import Store


class Subject(NamedTuple):
    station: str | None = None
    run: str | None = None


def subject_of(word: str | None, location: ServiceLocation) -> Subject:
    if word is None:
        return Subject()
    store = Store(location.data)
    if Path(word).suffix:
        return Subject(Station.load(word).name)
    if word in shipped_names() or word in store.stations():
        return Subject(word)
    if location.connect is not None:
        return Subject(run=word)  # That service has a store of its own, in which it looks the run up.
    listing = store.describe(word)
    if listing["status"] == "damaged":
        raise InputError(listing["error"])
    return Subject(listing["station"], listing["run"])


def the_station(word: str | None, location: ServiceLocation) -> str:
    """For a command that needs no service: the station that is named, or else the store's only one."""
    if station := subject_of(word, location).station:
        return station
    store = Store(location.data)
    names = list(store.owners()) or store.stations()
    if len(names) != 1:
        raise InputError(f"Name the station: {store.folder} has {', '.join(names) or 'none'}.")
    return names[0]
