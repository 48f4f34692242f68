"""The one way to run: through the station's service, which is started for the occasion if none is up."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tomolab.analysis import InputError
from tomolab.lab._calibration import Versions
from tomolab.lab._cli.progress import Progress
from tomolab.lab._client import Client
from tomolab.lab._core import RunRequest
from tomolab.lab._offline import Report
from tomolab.lab._station import Station, shipped_names
from tomolab.lab._store import OPEN, Store

_PATIENCE_S = 60.0


def admissions(station: Station, store: Store, requests: Sequence[RunRequest]) -> list[Any]:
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
    """True after Ctrl-C, false once `alive` is."""
    try:
        while alive():
            time.sleep(0.2)
    except KeyboardInterrupt:
        return True
    return False


def connect(
    subject: str | None, data: Path | None, address: str | None, keys: Path | None
) -> tuple[Client, str | None]:
    """The service of a station or of a run, and that run if one was named."""
    store, station, run = Store(data), None, subject
    if subject is not None and (
        subject in shipped_names() or Path(subject).suffix or store.lock_path(subject).exists()
    ):
        station, run = Station.load(subject).name if Path(subject).suffix else subject, None
    elif subject is not None and address is None:
        with store.open(subject) as file:
            station, run = file.info.station, file.info.run
    return Client(address, data=data, station=station, keys=keys), run


def served(station: Station, store: Store, for_runs: bool) -> Client | None:
    """The station's service, if one is up that will do. Runs need one that stays, with the same station file."""
    card = store.owner(station.name)
    if card is None or card.address is None or (for_runs and not card.staying):
        return None
    if for_runs and card.station_file != station.identity:
        raise InputError(
            f"The service of {station.name} was started from a station file that differs from {station.source}. Restart it, or use that file."
        )
    return Client(data=store.folder, station=station.name, timeout_s=_PATIENCE_S)


@contextlib.contextmanager
def service_for(
    station: Station,
    store: Store,
    requests: Sequence[RunRequest] | None = None,
    paced: bool = False,
    monitor: bool = True,
    hold: bool = False,
    analysed: bool = True,
) -> Iterator[Client]:
    """Without `requests`, it is for a word with the instruments and needs no worker or monitor."""
    for_runs = requests is not None
    if (client := served(station, store, for_runs)) is not None:
        with client:
            if for_runs and (url := client.status()["monitor"]):
                print(f"Monitor: {url}", file=sys.stderr)
            yield client
        return
    from tomolab.lab._service import Listening, Service

    for admission in admissions(station, store, requests or ()):
        admission.require_possible()
    service = Service(
        station, store, int(for_runs and analysed), paced, Listening(monitor=for_runs and monitor)
    )
    try:
        if service.monitor_url:
            print(f"Monitor: {service.monitor_url}", file=sys.stderr)
        with Client(service.address, timeout_s=_PATIENCE_S) as client:
            yield client
        if hold and service.monitor_url:
            print(f"The monitor stays at {service.monitor_url} until Ctrl-C.", file=sys.stderr)
            wait_for_interrupt()
        else:
            service.let_browsers_catch_up()
    finally:
        with uninterrupted():
            service.close()


def fit_of(client: Client, run: str) -> Report:
    failed = client._progress(run).analysis == "failed"
    return Report(client.result(run), **client._call("background", run=run), analysis_failed=failed)


def watch(client: Client, run: str) -> Report:
    """Show a run's progress until it is analysed."""
    with Progress() as display:
        for progress, estimate in client._follow(run):
            display.update(progress, estimate)
    return fit_of(client, run)


def see_through(client: Client, runs: Sequence[str]) -> list[Report]:
    """Watch our own runs. Ctrl-C, or one that doesn't complete, ends the rest."""
    fits: list[Report] = []
    try:
        for run in runs:
            fits.append(watch(client, run))
            if fits[-1].result.summary["status"] != "complete":
                break
    except KeyboardInterrupt:
        print("Stopping after this batch, and turning the drives off.", file=sys.stderr)
    with uninterrupted():
        for run in reversed(runs[len(fits) :]):
            with contextlib.suppress(InputError):  # it has ended already
                client.abort(run)
        for run in runs[len(fits) :]:
            next(progress for progress, _ in client._follow(run) if progress.status not in OPEN)
            fits.append(fit_of(client, run))
            if (
                fits[-1].result.summary["status"] != "cancelled"
                and fits[-1].result.summary["kind"] == "tomography"
            ):
                fits[-1].result.summary["warnings"].append(
                    f"These are live figures. `tomolab fit {run}` analyses every stored shot."
                )
    return fits
