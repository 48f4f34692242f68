"""The one way to run: through the station's service, which is started for the occasion if none is up."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from tomolab.analysis import InputError
from tomolab.lab._cli.progress import Progress
from tomolab.lab._client import Client
from tomolab.lab._platforms.protocol import load_platform
from tomolab.lab._request import RunRequest
from tomolab.lab._service.admission import admit
from tomolab.lab._sources import Fit
from tomolab.lab._station import Station
from tomolab.lab._store import Store
from tomolab.lab._store.run_info import OPEN


def dry_run(station: Station, request: RunRequest) -> dict[str, Any]:
    admission = admit(load_platform(station), request, station.file.calibration)
    return asdict(admission.cost) | admission.description


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """A second Ctrl-C must not cut short the turning off of drives."""
    before = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def service_for(station: Station, store: Store, paced: bool, request: RunRequest) -> Iterator[Client]:
    from tomolab.lab._service.service import Service

    admit(load_platform(station), request, station.file.calibration).require_possible()
    service = Service(station, store, paced=paced)
    try:
        with Client(service.address, timeout_s=60) as client:
            yield client
    finally:
        with uninterrupted():
            service.close()


def watch(client: Client, run: str, abort_on_interrupt: bool) -> Fit:
    """Show a run's progress until it is analysed."""
    try:
        with Progress() as display:
            for progress, estimate in client.follow(run):
                display.update(progress, estimate)
    except KeyboardInterrupt:
        if not abort_on_interrupt:
            raise
        with uninterrupted():
            print("Stopping after this batch, and turning the drives off.", file=sys.stderr)
            with contextlib.suppress(InputError):  # it has ended already
                client.abort(run)
            next(progress for progress, _ in client.follow(run) if progress["status"] not in OPEN)
        found = fit_of(client, run)
        found.result.summary["warnings"].append(
            f"These are live figures. `tomolab fit {run}` analyses every stored shot."
        )
        return found
    return fit_of(client, run)


def fit_of(client: Client, run: str) -> Fit:
    return Fit(client.result(run), **client.background(run))
