"""Finds a station's service. It imports little, so that `off` and `status` are quick."""

from pathlib import Path

from tomolab.analysis._core import InputError
from tomolab.lab._bus import ClientKey, Connection
from tomolab.lab._core import ServiceError
from tomolab.lab._store import HoldFile, OwnerCard, Store


def find_service(store: Store, station: str | None) -> OwnerCard:
    """The card of the one service that is up."""
    owners = {name: card for name, card in store.owners().items() if station in (None, name)}
    if len(owners) > 1:
        raise InputError(
            f"Several stations are up with data in {store.folder}: {', '.join(owners)}. Name one."
        )
    card = next(iter(owners.values()), OwnerCard())
    if card.address is None:
        holds = {name: HoldFile(store, name).read() for name in store.stations() if station in (None, name)}
        held = "".join(f"\n{hold.describe(name)}" for name, hold in holds.items() if hold is not None)
        raise ServiceError(
            f"No service is up{f' for {station}' if station else ''} with data in {store.folder}. Start one with `tomolab serve`.{held}"
        )
    return card


def connection_to(address: str | None, keys: str | Path | None, timeout_s: float) -> Connection:
    return Connection(address or "", timeout_s, ClientKey.load(keys) if keys else None)
