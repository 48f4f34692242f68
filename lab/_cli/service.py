"""The long-running service and its clients."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands
from tomolab.lab._cli.signals import wait_for_interrupt

app = Commands("The service and its queue")
Subject = Annotated[
    str | None, Argument(metavar="[RUN|STATION]", help="Needed only if there is more than one.")
]
Port = Annotated[
    int | None, Option(min=0, max=65534, help="By default the port that was last used, or any that is free.")
]
_STATUS_WITHIN_S = 10.0


@app.command()
def serve(
    station: o.StationName,
    workers: Annotated[int, Option(min=0, max=64, help="Analysis workers on this machine.")] = 1,
    host: Annotated[
        str, Option(help="The address to listen on. Any but loopback needs --keys.")
    ] = "127.0.0.1",
    keys: Annotated[Path | None, Option(metavar="DIR", help="A folder from `tomolab keys`.")] = None,
    host_name: Annotated[
        list[str] | None, Option(metavar="NAME", help="A further name by which browsers come.")
    ] = None,
    port: Port = None,
    monitor_port: Port = None,
    monitor: o.Monitor = True,
    paced: o.Paced = False,
    trace: o.Trace = None,
    replay: o.Replay = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Own a station, keep its queue and serve its monitor, until interrupted."""
    from tomolab.lab._cli import session, terminal
    from tomolab.lab._core import ServiceError
    from tomolab.lab._service import Listening, Service
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    tracing = o.Tracing(trace=trace, replay=replay)
    listening = Listening(host, port, monitor_port, monitor, keys, tuple(host_name or ()))
    named = Station.load(station)
    with (
        session.tracing(named, Store.of(named, data), tracing) as (loaded, store),
        session.owning(lambda: Service(loaded, store, workers, paced, listening, staying=True)) as service,
    ):
        if json:
            terminal.print_json(
                {"station": loaded.name, "address": service.address, "monitor": service.monitor_url}
            )
        else:
            simulated = " (simulated)" if service.hardware.simulated else ""
            print(f"Serving {loaded.name}{simulated} at {service.address}, with data in {store.folder}")
            print(f"Monitor: {service.monitor_url or 'none'}", flush=True)
        if hold := service.runs.hold_status:
            print(hold.text, file=sys.stderr)
        if waiting := len(service.runs.queue()):
            print(f"{waiting} runs from before are paused. `tomolab resume` starts them.", file=sys.stderr)
        if not wait_for_interrupt(lambda: service.is_alive):
            raise ServiceError(f"The service can't go on. {service.fault} `tomolab log` has the traceback.")


@app.command()
def worker(station: Subject = None, *, device: o.Device = None, location: o.ServiceLocation) -> None:
    """Analyse a service's runs, here or from another machine, until interrupted."""
    import os
    import socket
    import threading

    from tomolab.lab._cli import session
    from tomolab.lab._worker import work

    client = session.connect(station, location)[0]
    print(f"Working for {client.status()['station']} at {client.address}. Ctrl-C stops.", file=sys.stderr)
    name = f"{socket.gethostname()}-{os.getpid()}"
    thread = threading.Thread(
        target=work, args=(client._connection, name, threading.Event(), device), daemon=True
    )
    thread.start()
    interrupted = wait_for_interrupt(thread.is_alive)
    os._exit(
        0 if interrupted else 1
    )  # A fit that is under way needn't finish, since the store has all its data.


@app.command()
def status(subject: Subject = None, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Show a service's hold, outputs, queue and workers."""
    from tomolab.lab._cli.status_text import ROWS, show_status
    from tomolab.lab._cli.subject import subject_of
    from tomolab.lab._client import connection_to, find_service
    from tomolab.lab._store import Store

    location = location.of_station(subject)
    station = subject_of(subject, location).station
    address, keys = location.connect, str(location.keys or "")
    if address is None:
        card = find_service(Store(location.data), station)
        address, keys = card.address, keys or card.keys
    with contextlib.closing(connection_to(address, keys, _STATUS_WITHIN_S)) as connection:
        show_status(connection.call("status", most=None if json else ROWS).body, json)


@app.command()
def watch(
    subject: Subject = None, *, location: o.ServiceLocation, out: o.Out = None, json: o.Json = False
) -> None:
    """Follow a run, by default the current one, to its result. Ctrl-C leaves it running."""
    from tomolab.lab._cli import output, session

    output.check_folder(out)
    client, run = session.connect(subject, location)
    with client:
        state = client.status()
        current = [queued["run"] for queued in state["queue"]] + state["pushed"]
        run = run or (current[0] if current else "last")
        output.show_run(session.watch(client, run), out, json)


@app.command()
def pause(subject: Subject = None, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Hold the station after the current batch, with the drives off; or have a waiting run passed over."""
    from tomolab.lab._cli import session, status_text

    client, run = session.connect(subject, location)
    with client:
        active = client.status()["active"]
        client.pause(run)
        if active and run in (None, active):
            for progress, _ in client._follow(active):
                if progress.status != "running" or not progress.held:
                    break  # It has stopped, or somebody has resumed it already.
        status_text.show_status(client.status(), json)


@app.command()
def abort(subject: Subject = None, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """End a run, by default the current one, after its current batch. Its shots are kept."""
    from tomolab.lab._cli import session, status_text

    client, run = session.connect(subject, location)
    with client:
        session.wait_while(client, client.abort(run), ["running"])
        status_text.show_status(client.status(), json)


@app.command()
def cancel(run: o.RunId, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Take a run that hasn't started out of the queue."""
    from tomolab.lab._cli import session, status_text

    with session.connect(run, location)[0] as client:
        client.cancel(run)
        status_text.show_status(client.status(), json)


@app.command()
def reorder(
    run: o.RunId,
    place: Annotated[int, Argument(min=1, help="Its place among the runs that wait; 1 is next.")],
    *,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Move a run within the queue."""
    from tomolab.lab._cli import session, status_text

    with session.connect(run, location)[0] as client:
        client.move(run, place - 1)
        status_text.show_status(client.status(), json)


@app.command()
def keys(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Make the keys and tokens that a service needs to listen beyond this machine."""
    from tomolab.lab._bus import make_keys

    made = make_keys(folder)
    print(f"Serve with: tomolab serve STATION --host 0.0.0.0 --keys {folder}")
    for role, key in made.clients.items():
        print(f"For {role}: give clients {folder / f'{role}.key'}, and browsers the token {key.token}")
