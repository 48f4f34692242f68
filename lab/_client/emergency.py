"""Turning a station's drives off by whichever way is still open."""

import contextlib

from tomolab.lab._client.client import Client
from tomolab.lab._core import ServiceError
from tomolab.lab._station import Station
from tomolab.lab._store import Store

_PATIENCE_S = 15.0


def turn_off(station: Station, store: Store) -> None:
    """Ask the service. If it doesn't answer, go straight to the instruments, whoever holds them."""
    simulated = station.file.simulation is not None
    if store.owner(station.name) is not None:
        try:
            with Client(data=store.folder, station=station.name, timeout_s=3) as client:
                client.off(_PATIENCE_S)
            return
        except ServiceError:
            if simulated:
                raise
    if simulated:
        return  # Its mocks live only as long as a service does.
    from tomolab.lab._platforms import load_platform
    from tomolab.lab._station import Rack

    platform = load_platform(station)
    with contextlib.closing(Rack(station, whatever_answers=True)) as rack:
        platform.make_safe(rack)
