"""For whoever wants to take runs: join the station's service if one is up, or make way for a new one."""

from tomolab.analysis._core import InputError
from tomolab.lab._client.client import Client
from tomolab.lab._core import ServiceError, user_at_host
from tomolab.lab._station import Station
from tomolab.lab._store import HoldFile, Store, add_to_log

PATIENT_TIMEOUT_S = 60.0


def running_service(station: Station, store: Store, for_runs: bool) -> Client | None:
    """The station's service, if one is up that will do. Runs need one that stays, with the same station file."""
    card = store.owner(station.name)
    if card is None or card.address is None or (for_runs and not card.staying):
        return None
    if for_runs and card.station_file != station.identity:
        raise InputError(
            f"The service of {station.name} was started from a station file that differs from {station.source}. Restart it, or use that file."
        )
    return Client(data=store.folder, station=station.name, timeout_s=PATIENT_TIMEOUT_S)


def release_stored_hold(station: str, store: Store) -> bool:
    """For a station without a service. Says whether it was held."""
    file = HoldFile(store, station)
    if file.read() is None:
        return False
    file.write(None)
    add_to_log(store, station, f"{user_at_host()}: release, without the service.")
    return True


def clear_the_way(station: str, store: Store) -> None:
    """Whoever starts a service for their own runs ends the hold, unless that stopped somebody's work."""
    hold = HoldFile(store, station).read()
    if hold is not None and hold.binds_single_runs:
        raise ServiceError(hold.describe(station))
    release_stored_hold(station, store)
