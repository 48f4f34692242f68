"""Turning a station's outputs off by whichever way is still open."""

import contextlib
import logging
import threading
import time
from concurrent.futures import Future
from pathlib import Path

from tomolab.analysis._core import InputError, Model
from tomolab.lab._bus import Connection
from tomolab.lab._client.finding import connection_to
from tomolab.lab._core import ServiceError, user_at_host
from tomolab.lab._station import OffReport, Station, kept_copies
from tomolab.lab._store import Hold, HoldFile, OwnerCard, Store, add_to_log, holder, instrument_locks

_GREETING_S = 0.5
"""A service that doesn't answer a greeting within this time is taken to hang."""
_REPLY_AFTER_DEADLINE_S = 1.0


class Stop(Model):
    """What came of `off`."""

    report: OffReport
    aborted: str | None = None
    """The run that was under way."""
    hold: str | None = None
    """What keeps runs from starting, in words."""

    def require_confirmed(self) -> None:
        if self.report.complaint:
            raise ServiceError(self.report.complaint)


def station_to_stop(name_or_path: str, store: Store) -> Station:
    """A name stands for the file that the store's service has, or last had, and only then for a shipped one."""
    if name_or_path in store.stations() and not Path(name_or_path).is_file():
        card = store.owner(name_or_path)
        copies = kept_copies(store.station_path(name_or_path, ""))
        copies.sort(key=lambda copy: card is None or copy.identity != card.station_file)
        if copies:
            return copies[0]
    return Station.load(name_or_path)


def turn_off(station: Station, store: Store, by: str | None = None) -> Stop:
    """Ask whoever has the station or one of its instruments. Where that is not enough, go straight to them."""
    by = by or user_at_host()
    cards = [store.owner(station.name), *map(holder, instrument_locks(station.lock_names))]
    owners = list({card.pid: card for card in cards if card is not None}.values())
    stops = [_stop_owner(card, station, store, by) for card in owners]
    is_simulated = station.file.simulation is not None
    if not any(is_simulated or card.station_file == station.identity for card in owners):
        stops.append(_without_service(station, store, None, by))
    return Stop(
        report=OffReport.together([stop.report for stop in stops]),
        aborted=stops[0].aborted,
        hold=stops[0].hold,
    )


def _stop_owner(card: OwnerCard, station: Station, store: Store, by: str) -> Stop:
    store = Store(card.data or store.folder)
    copies = kept_copies(store.station_path(card.station or station.name, ""))
    station = next((copy for copy in copies if copy.identity == card.station_file), station)
    try:
        return _ask(card, station.file.off_timeout_s + _REPLY_AFTER_DEADLINE_S, by)
    except (ServiceError, InputError, OSError):
        stop = _without_service(station, store, card, by)
        warning = (
            f"The service, {card.describe()}, could not be asked, so the instruments were reached past it."
        )
        report = stop.report.model_copy(update={"warnings": [warning, *stop.report.warnings]})
        return stop.model_copy(update={"report": report})


def _ask(card: OwnerCard, patience_s: float, by: str) -> Stop:
    """The request goes out at once. A greeting beside it shows sooner whether an answer can be expected."""
    reply: Future[Stop] = Future()

    def send(connection: Connection) -> None:
        with contextlib.closing(connection):
            try:
                reply.set_result(Stop.model_validate(connection.call("off", timeout_s=patience_s).body))
            except Exception as error:  # It is raised in the thread that waits.
                reply.set_exception(ServiceError(str(error)))

    with contextlib.closing(connection_to(card.address, card.keys, _GREETING_S)) as probe:
        probe.name = by
        threading.Thread(target=send, args=(probe.another(),), name="off", daemon=True).start()
        probe.call("hello")
    return reply.result()


def _without_service(station: Station, store: Store, owner: OwnerCard | None, by: str) -> Stop:
    """The hold comes first, so that a service which wakes up finds it before it switches anything on."""
    hold_file = HoldFile(store, station.name)
    earlier = hold_file.read()
    binds = owner is not None or (earlier is not None and earlier.binds_single_runs)
    hold = Hold(cause="off", by=by, time_s=time.time(), binds_single_runs=binds)
    warnings = []
    try:
        hold_file.write(hold)
    except OSError as error:
        warnings.append(f"The hold can't be stored, so a run may start: {error}.")
    report = _reach_instruments(station, owner.mocks if owner else None)
    level = logging.ERROR if report.complaint else logging.INFO
    with contextlib.suppress(OSError):
        add_to_log(store, station.name, f"{by}: off, without the service.\n{report.describe()}", level)
    report = report.model_copy(update={"warnings": [*warnings, *report.warnings]})
    return Stop(report=report, hold=hold.describe(station.name) if binds else None)


def _reach_instruments(station: Station, mocks: dict[str, str] | None) -> OffReport:
    if station.file.simulation is not None and mocks is None:
        return OffReport()  # Its mocks live only as long as a service does.
    from tomolab.lab._platforms import load_platform
    from tomolab.lab._station import Shutdown, cause_of

    platform, problems = None, []
    try:
        platform = load_platform(station)
    except Exception as error:  # The sources that are known, and those under `safe`, need no platform.
        problems.append(
            f"The platform can't be loaded, so drives that only it knows may be on: {cause_of(error)}"
        )
    report = Shutdown(station, platform, mocks).run(station.file.off_timeout_s)
    return report.model_copy(update={"problems": [*problems, *report.problems]})
