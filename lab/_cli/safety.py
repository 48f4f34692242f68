"""Stopping a station, releasing it, and reading what happened on it."""

import contextlib
from typing import Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

app = Commands("The station")
AnyStation = Annotated[
    str | None,
    Argument(metavar="[STATION]", help="A station's file or name; needed only if the store has several."),
]
_REMOTE_PATIENCE_S = 10.0


@app.command()
def off(station: AnyStation = None, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """Turn all drives off, read them back, and hold the station until it is released. The bias stays.

    A run under way is aborted, and those that wait are paused. The exit status is 1 if an output is not confirmed off.
    """
    from tomolab.lab._cli import signals, terminal
    from tomolab.lab._cli.subject import the_station
    from tomolab.lab._client import Stop, connection_to, station_to_stop, turn_off
    from tomolab.lab._store import Store

    with signals.guarded() as guard, guard.cleaning_up(), terminal.only_results_on_stdout():
        if location.connect:
            connection = connection_to(location.connect, location.keys, _REMOTE_PATIENCE_S)
            stop = Stop.model_validate(connection.call("off").body)
        else:
            store = Store(location.of_station(station).data)
            stop = turn_off(station_to_stop(station or the_station(None, location), store), store)
    report = stop.report
    fields = {
        "off": not report.complaint,
        "unconfirmed": [output.path for output in report.unconfirmed],
        "aborted": stop.aborted,
        "hold": stop.hold,
    }
    lines = [stop.aborted and f"Run {stop.aborted} is aborted.", *report.achievements(), stop.hold]
    terminal.show(fields | report.model_dump(), "\n".join(filter(None, lines)), json)
    terminal.print_warnings(report.warnings)
    stop.require_confirmed()


@app.command()
def release(station: AnyStation = None, *, location: o.ServiceLocation, json: o.Json = False) -> None:
    """End the hold that `off`, a fault or a pause has put on a station. Runs that are paused stay so."""
    from tomolab.lab._cli import session, terminal
    from tomolab.lab._cli.status_text import show_status
    from tomolab.lab._cli.subject import the_station
    from tomolab.lab._client import release_stored_hold
    from tomolab.lab._store import Store

    location = location.of_station(station)
    store = Store(location.data)
    if location.connect is None and store.owner(name := the_station(station, location)) is None:
        was_held = release_stored_hold(name, store)
        text = f"{name} is released." if was_held else f"{name} was not held."
        terminal.show({"station": name, "held": False}, text, json)
        return
    with session.connect(station, location)[0] as client:
        client.release()
        show_status(client.status(), json)


@app.command()
def log(
    station: AnyStation = None,
    *,
    entries: Annotated[int, Option(min=1, help="How many of the newest to show.")] = 1000,
    location: o.ServiceLocation,
    json: o.Json = False,
) -> None:
    """Show a station's log: each command and who gave it, each fault, and what QCoDeS reported."""
    from tomolab.lab._cli import terminal
    from tomolab.lab._cli.subject import the_station
    from tomolab.lab._client import connection_to
    from tomolab.lab._store import Store, latest_entries

    location = location.of_station(station)
    store = Store(location.data)
    if location.connect is None:
        names = store.stations() if station is None else [the_station(station, location)]
        logs = {name: found for name in names if (found := latest_entries(store, name, entries))}
    else:
        with contextlib.closing(
            connection_to(location.connect, location.keys, _REMOTE_PATIENCE_S)
        ) as connection:
            reply = connection.call("log", entries=entries).body
        logs = {reply["station"]: reply["entries"]}
    if json:
        terminal.print_json(
            {"entries": [{"station": name, "text": text} for name, found in logs.items() for text in found]}
        )
        return
    if not logs:
        print(f"Nothing has been logged in {store.folder}.")
    for name, found in logs.items():
        if len(logs) > 1:
            print(f"The log of {name}")
        print("\n".join(terminal.printable(line) for text in found for line in text.splitlines()))
