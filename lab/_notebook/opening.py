"""Opens a station for a script or a notebook."""

import atexit
import json
import sys
from dataclasses import dataclass
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._client import Client, clear_the_way, running_service
from tomolab.lab._core import Child, ServiceError
from tomolab.lab._station import Station
from tomolab.lab._store import Store

_START_S = 300.0
_STOP_S = 30.0
"""The service needs some of this to let a batch end and to read the outputs back as off."""


@dataclass
class _OwnService:
    """It is a process of its own, so that it still turns the outputs off if a notebook's kernel is killed."""

    child: Child
    clients: int = 0

    def leave(self) -> None:
        self.clients -= 1
        if not self.clients:
            self.child.stop(_STOP_S)


_own_services: dict[tuple[Path, str], _OwnService] = {}
"""By store and station. A cell that is run again finds its service here."""


def open_station(
    station: str | Path, data: str | Path | None = None, *, monitor: bool = True, paced: bool = False
) -> Client:
    """A client of the station's service. If none is up, one is started, and it ends when the client is closed.

    Args:
        station: A shipped name such as `transmon5`, or the path of a station file.
        data: The store. By default it is the one that the command line would use.
        monitor: Whether a new service serves the web monitor.
        paced: Whether a new service's mocks take as long as hardware would.
    """
    loaded = Station.load(station)
    store = Store.of(loaded, data)
    key = store.folder.resolve(), loaded.name
    if (client := running_service(loaded, store, for_runs=True)) is None:
        if store.owner(loaded.name) is None:
            clear_the_way(loaded.name, store)
        _own_services[key] = _OwnService(_start(str(station), store, {"monitor": monitor, "paced": paced}))
        if (client := running_service(loaded, store, for_runs=True)) is None:
            raise ServiceError(f"The service of {loaded.name} ended at once. `tomolab log` may say why.")
    if (own := _own_services.get(key)) is not None and own.child.alive:
        own.clients += 1
        client._after_closing = own.leave
    if url := client.status(most=0)["monitor"]:
        print(f"Monitor: {url}", file=sys.stderr)
    return client


def _start(station: str, store: Store, options: dict[str, bool]) -> Child:
    child = Child(str(__package__), station, str(store.folder), json.dumps(options), read_output=True)
    try:
        reply = json.loads(child.read_line(_START_S) or '{"error": "The service ended before it was up."}')
        if "error" in reply:
            raise (InputError if reply.get("is_input") else ServiceError)(reply["error"])
    except BaseException:
        child.stop(_STOP_S)
        raise
    atexit.register(child.stop, _STOP_S)
    for notice in reply["notices"]:
        print(notice, file=sys.stderr)
    return child
