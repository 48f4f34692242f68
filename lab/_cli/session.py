"""The one way to run: through the station's service, which is started for the occasion if none is up."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Container, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tomolab.analysis import InputError
from tomolab.analysis._experiments import parse_result
from tomolab.lab._bus import Background
from tomolab.lab._calibration import Versions
from tomolab.lab._cli.options import OwnService, ServiceLocation
from tomolab.lab._cli.progress import Progress
from tomolab.lab._client import Client
from tomolab.lab._core import RunRequest
from tomolab.lab._offline import Report
from tomolab.lab._station import Station, shipped_names
from tomolab.lab._store import OPEN, Store

if TYPE_CHECKING:
    from tomolab.lab._service import Admission

_TIMEOUT_S = 60.0
_USUAL_SERVICE = OwnService()


def admissions(station: Station, store: Store, requests: Sequence[RunRequest]) -> list["Admission"]:
    """What each request would cost on this station, found without a service or an instrument."""
    from tomolab.lab._platforms import load_platform
    from tomolab.lab._service import admit

    platform = load_platform(station)
    return [admit(platform, request, Versions(store, station).current()) for request in requests]


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """A second Ctrl-C must not cut short the turning off of drives."""
    before = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def wait_for_interrupt(alive: Callable[[], bool] = lambda: True) -> bool:
    """Returns True after Ctrl-C, or False as soon as `alive` does."""
    try:
        while alive():
            time.sleep(0.2)
    except KeyboardInterrupt:
        return True
    return False


def connect(subject: str | None, location: ServiceLocation) -> tuple[Client, str | None]:
    """The service of a station or of a run, and that run if one was named."""
    store = Store(location.data)
    station = None
    run = None
    if subject is not None:
        if Path(subject).suffix:
            station = Station.load(subject).name
        elif subject in shipped_names() or store.lock_path(subject).exists():
            station = subject
        elif location.connect is not None:
            run = subject  # That service has a store of its own, in which it looks the run up.
        else:
            with store.open(subject) as file:
                station = file.info.station
                run = file.info.run
    return Client(location.connect, data=location.data, station=station, keys=location.keys), run


def _running_service(station: Station, store: Store, for_runs: bool) -> Client | None:
    """The station's service, if one is up that will do. Runs need one that stays, with the same station file."""
    card = store.owner(station.name)
    if card is None or card.address is None or (for_runs and not card.staying):
        return None
    if for_runs and card.station_file != station.identity:
        raise InputError(
            f"The service of {station.name} was started from a station file that differs from {station.source}. Restart it, or use that file."
        )
    return Client(data=store.folder, station=station.name, timeout_s=_TIMEOUT_S)


@contextlib.contextmanager
def service_for(
    station: Station,
    store: Store,
    requests: Sequence[RunRequest] | None = None,
    own: OwnService = _USUAL_SERVICE,
    analysed: bool = True,
) -> Iterator[Client]:
    """A client of the station's service, which is started here if none is up.

    Without `requests` the caller only speaks to the instruments, so no worker or monitor is started.
    """
    for_runs = requests is not None
    client = _running_service(station, store, for_runs)
    if client is not None:
        with client:
            if for_runs and (url := client.status()["monitor"]):
                print(f"Monitor: {url}", file=sys.stderr)
            yield client
        return
    from tomolab.lab._service import Listening, Service

    for admission in admissions(station, store, requests or ()):
        admission.require_possible()
    workers = 1 if for_runs and analysed else 0
    service = Service(station, store, workers, own.paced, Listening(monitor=for_runs and own.monitor))
    try:
        if service.monitor_url:
            print(f"Monitor: {service.monitor_url}", file=sys.stderr)
        with Client(service.address, timeout_s=_TIMEOUT_S) as client:
            yield client
        if own.hold and service.monitor_url:
            print(f"The monitor stays at {service.monitor_url} until Ctrl-C.", file=sys.stderr)
            wait_for_interrupt()
        else:
            service.let_browsers_catch_up()
    finally:
        with uninterrupted():
            service.close()


def client_for(
    station: str | None,
    location: ServiceLocation,
    own: OwnService | None,
    requests: Sequence[RunRequest],
    analysed: bool = True,
) -> contextlib.AbstractContextManager[Client]:
    """The client that is to take these runs. Without `own`, or with --connect, the service must be up already."""
    if station is None or own is None or location.connect is not None:
        return connect(station, location)[0]
    return service_for(Station.load(station), Store(location.data), requests, own, analysed)


def wait_while(client: Client, run: str, statuses: Container[str]) -> None:
    for progress, _ in client._follow(run):
        if progress.status not in statuses:
            return


def _report_of(client: Client, run: str) -> Report:
    failed = client._connection.progress(run).analysis == "failed"
    background = Background.model_validate(client._call("background", run=run))
    return Report(client.result(run), background.history, background.provenance, background.figures, failed)


def watch(client: Client, run: str) -> Report:
    """Show a run's progress until it is analysed."""
    with Progress() as display:
        for progress, estimate in client._follow(run):
            display.update(progress, None if estimate is None else parse_result(estimate))
    return _report_of(client, run)


def see_through(client: Client, runs: Sequence[str]) -> list[Report]:
    """Watch our own runs. After Ctrl-C, or a run that doesn't complete, the rest are aborted."""
    reports: list[Report] = []
    try:
        for run in runs:
            reports.append(watch(client, run))
            if reports[-1].result.typed.status != "complete":
                break
    except KeyboardInterrupt:
        print("Stopping after this batch, and turning the drives off.", file=sys.stderr)
    with uninterrupted():
        unfinished = runs[len(reports) :]
        for run in reversed(unfinished):  # The last goes first, so that none starts in the meantime.
            with contextlib.suppress(InputError):  # It may have ended already.
                client.abort(run)
        return reports + [_report_of_aborted(client, run) for run in unfinished]


def _report_of_aborted(client: Client, run: str) -> Report:
    wait_while(client, run, OPEN)
    report = _report_of(client, run)
    result = report.result.typed
    if result.status != "cancelled" and result.kind == "tomography":
        report.result.summary["warnings"].append(
            f"These are live figures. `tomolab fit {run}` analyses every stored shot."
        )
    return report
