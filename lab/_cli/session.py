"""The one way to run: through the station's service, which is started for the occasion if none is up."""

import contextlib
import sys
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from tomolab.analysis import InputError
from tomolab.analysis._experiments import parse_result
from tomolab.lab._bus import Background
from tomolab.lab._calibration import Versions
from tomolab.lab._cli import signals
from tomolab.lab._cli.options import OwnService, ServiceLocation, Tracing
from tomolab.lab._cli.progress import Progress
from tomolab.lab._cli.subject import subject_of
from tomolab.lab._cli.terminal import only_results_on_stdout, tell
from tomolab.lab._client import PATIENT_TIMEOUT_S, Client, abort_safely, clear_the_way, running_service
from tomolab.lab._core import Child, RunRequest
from tomolab.lab._offline import Report
from tomolab.lab._station import Station, early_mock_process
from tomolab.lab._store import Store

if TYPE_CHECKING:
    from tomolab.lab._service import Admission, Service

_USUAL_SERVICE = OwnService()


def admissions(station: Station, store: Store, requests: Sequence[RunRequest]) -> list["Admission"]:
    """What each request would cost on this station, found without a service or an instrument."""
    from tomolab.lab._platforms import load_platform
    from tomolab.lab._service import admit

    platform = load_platform(station)
    version = Versions(store, station).current()
    return [admit(station, platform, request, version).in_store(station, store) for request in requests]


def connect(word: str | None, location: ServiceLocation) -> tuple[Client, str | None]:
    """The service of a station or of a run, and that run if one was named."""
    location = location.of_station(word)
    station, run = subject_of(word, location)
    return Client(location.connect, data=location.data, station=station, keys=location.keys), run


@contextlib.contextmanager
def owning(start: Callable[[], "Service"], stop_turns_off: bool = True) -> Iterator["Service"]:
    """A service in this process. However the block ends, no signal cuts its closing short."""
    with signals.guarded() as guard, only_results_on_stdout():
        with contextlib.redirect_stdout(sys.stderr):
            service = start()
        told = len(service.notices)
        try:
            for notice in service.notices:
                tell(notice)
            yield service
        finally:
            with guard.cleaning_up(service.hurry):
                service.close(turn_off=stop_turns_off and guard.received > 0)
            for notice in service.notices[told:]:
                tell(f"tomolab: {notice}")
        if service.notices[told:]:
            raise typer.Exit(1)


def tracing(
    station: Station, store: Store, flags: Tracing
) -> contextlib.AbstractContextManager[tuple[Station, Store]]:
    """The station and the store with which to start a service. They are others under --trace and --replay."""
    if not flags.is_wanted:
        return contextlib.nullcontext((station, store))
    from tomolab.lab._cli.tracing import traced

    return traced(station, store, flags)


def refuse_tracing(flags: Tracing) -> None:
    """For a command that goes to a service that is up already."""
    if flags.is_wanted:
        raise InputError(
            "--trace and --replay belong to the process that has the instruments, and this command goes to a "
            "service. Give them to `tomolab serve`."
        )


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
    client = None if own.replay else running_service(station, store, for_runs)
    if client is not None:
        with client:
            refuse_tracing(own)
            if for_runs and (url := client.status()["monitor"]):
                print(f"Monitor: {url}", file=sys.stderr)
            yield client
        return
    with (
        tracing(station, store, own) as (traced_station, own_store),
        early_mock_process(traced_station) as mock_process,
        _own_service(traced_station, own_store, requests, own, analysed, mock_process) as client,
    ):
        yield client


@contextlib.contextmanager
def _own_service(
    station: Station,
    store: Store,
    requests: Sequence[RunRequest] | None,
    own: OwnService,
    analysed: bool,
    mock_process: Child | None,
) -> Iterator[Client]:
    from tomolab.lab._service import Listening, Service

    for_runs = requests is not None
    for admission in admissions(station, store, requests or ()):
        admission.require_possible()
    if for_runs and store.owner(station.name) is None:
        clear_the_way(station.name, store)
    workers = 1 if for_runs and analysed else 0
    listening = Listening(monitor=for_runs and own.monitor)
    start = partial(
        Service, station, store, workers, own.paced, listening, takes_runs=for_runs, mock_process=mock_process
    )
    with owning(start, stop_turns_off=for_runs) as service:
        if service.monitor_url:
            print(f"Monitor: {service.monitor_url}", file=sys.stderr)
        with Client(service.address, timeout_s=PATIENT_TIMEOUT_S) as client:
            yield client
        if own.hold and service.monitor_url:
            print(f"The monitor stays at {service.monitor_url} until Ctrl-C.", file=sys.stderr)
            signals.wait_for_interrupt(lambda: service.is_alive)
        else:
            service.let_browsers_catch_up()


@contextlib.contextmanager
def client_of_run(run: str, location: ServiceLocation, own: OwnService) -> Iterator[Client]:
    """The service that can go on with a run. If none is up, one is started from the run's own station file."""
    store = Store(location.data)
    if location.connect is None:
        with store.open(run) as file:
            info, text, folder = file.info, file.station_file, file.station_folder
        if store.owner(info.station) is None:
            if info.imported:
                raise InputError(
                    f"Run {run} was imported, and its station file may name somebody else's instruments. To go on with it "
                    "here, start your own station with `tomolab serve` first."
                )
            station = Station(text, f"the station file of run {run}", Path(folder) if folder else None)
            with service_for(station, store, [], own) as client:
                yield client
            return
    refuse_tracing(own)
    with connect(run, location)[0] as client:
        yield client


def client_for(
    station: str | None,
    location: ServiceLocation,
    own: OwnService | None,
    requests: Sequence[RunRequest],
    analysed: bool = True,
) -> contextlib.AbstractContextManager[Client]:
    """The client that is to take these runs. Without `own`, or with --connect, the service must be up already."""
    if station is None or own is None or location.connect is not None:
        refuse_tracing(own or _USUAL_SERVICE)
        return connect(station, location)[0]
    loaded = Station.load(station)
    return service_for(loaded, Store.of(loaded, location.data), requests, own, analysed)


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
    """Watch our own runs. After Ctrl-C, a closed terminal, or a run that doesn't complete, the rest are aborted."""
    reports: list[Report] = []
    with signals.guarded() as guard:
        try:
            for run in runs:
                reports.append(watch(client, run))
                if reports[-1].result.typed.status != "complete":
                    break
        except KeyboardInterrupt:
            tell(
                "Stopping after this batch, and turning the drives off. A second Ctrl-C doesn't wait for it."
            )
        except (OSError, SystemExit):  # Nobody can see the progress any more. Rich exits on a broken pipe.
            _abort(client, runs[len(reports) :], guard)
            raise
        unfinished = runs[len(reports) :]
        _abort(client, unfinished, guard)
        return reports + [_report_of_aborted(client, run) for run in unfinished]


def _abort(client: Client, runs: Sequence[str], guard: signals.Guard) -> None:
    with guard.cleaning_up():
        abort_safely(client, runs, lambda: guard.is_urgent)


def _report_of_aborted(client: Client, run: str) -> Report:
    report = _report_of(client, run)
    result = report.result.typed
    if result.status != "cancelled" and result.kind == "tomography":
        report.result.summary["warnings"].append(
            f"These are live figures. `tomolab fit {run}` analyses every stored shot."
        )
    return report
