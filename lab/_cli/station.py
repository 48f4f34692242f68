"""Commands about a station itself."""

import contextlib
import sys
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

if TYPE_CHECKING:
    from tomolab.lab._client import Client

app = Commands("The station")
Parameter = Annotated[
    str, Argument(metavar="PARAMETER", help="Such as pump.power or control_awg.ch1.offset.")
]


@app.command()
def init(name: Annotated[str, Argument(help="A shipped station, such as transmon5.")]) -> None:
    """Print a shipped station file, to save and edit."""
    from tomolab.lab._station import shipped_text

    sys.stdout.write(shipped_text(name))


@app.command()
def mock(station: o.StationName, paced: o.Paced = False) -> None:
    """Serve a station's mock instruments alone, until interrupted. First prints their addresses as JSON."""
    from tomolab.lab._cli.signals import wait_for_interrupt
    from tomolab.lab._cli.terminal import print_json
    from tomolab.lab._core import ServiceError
    from tomolab.lab._station import Mocks, Station

    with contextlib.closing(Mocks(Station.load(station), paced)) as mocks:
        print_json(mocks.addresses)
        print(f"The control port is 127.0.0.1:{mocks.control_port}. Ctrl-C stops the mocks.", file=sys.stderr)
        if not wait_for_interrupt(lambda: mocks.alive):
            raise ServiceError("The mock instruments stopped.")


def _reach(station: str, location: o.ServiceLocation, tracing: o.Tracing) -> "AbstractContextManager[Client]":
    """A client through which to speak to the station's instruments."""
    from tomolab.lab._cli import session
    from tomolab.lab._client import Client
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    if location.connect:
        session.refuse_tracing(tracing)
        return Client(location.connect, keys=location.keys)
    own_service = o.OwnService(trace=tracing.trace, replay=tracing.replay)
    loaded = Station.load(station)
    return session.service_for(loaded, Store.of(loaded, location.data), own=own_service)


@app.command()
def check(
    station: o.StationName,
    *,
    play: Annotated[
        bool,
        Option(help="On an idle transmon rack, also play the triggers and one weak readout pulse."),
    ] = True,
    location: o.ServiceLocation,
    tracing: o.Tracing,
    json: o.Json = False,
) -> None:
    """Check a station's file against its instruments. Every bias and every output is left as it was."""
    from tomolab.lab._cli import terminal

    with _reach(station, location, tracing) as client:
        found = client.check()
        found["findings"] = client.first_light() if play else []
    lines = [
        f"{name}: {'it opens, and gives no serial number' if serial == 'None' else serial}"
        for name, serial in found["instruments"].items()
    ]
    lines += found["findings"]
    simulated = " (simulated)" if found["simulated"] else ""
    lines.append(f"{found['station']}{simulated} is in order.")
    terminal.show(found, "\n".join(lines), json)
    terminal.print_warnings(found["warnings"])


@app.command()
def get(
    station: o.StationName,
    path: Parameter,
    *,
    location: o.ServiceLocation,
    tracing: o.Tracing,
    json: o.Json = False,
) -> None:
    """Read a parameter of an instrument."""
    from tomolab.lab._cli import terminal

    with _reach(station, location, tracing) as client:
        value = client.get(path)
    terminal.show({"path": path, "value": value}, str(value), json)


@app.command("set", context_settings={"ignore_unknown_options": True})  # A value may be negative.
def set_parameter(
    station: o.StationName,
    path: Parameter,
    value: Annotated[str, Argument(help="A number, or a word such as on or off.")],
    *,
    location: o.ServiceLocation,
    tracing: o.Tracing,
    json: o.Json = False,
) -> None:
    """Set a parameter, within the station's limits. A run sets again what its calibration covers."""
    from tomolab.lab._cli import terminal

    parsed: float | str = value
    for kind in (float, int):  # The last type that can read the value is taken.
        with contextlib.suppress(ValueError):
            parsed = kind(value)
    with _reach(station, location, tracing) as client:
        now = client.set(path, parsed)
        status = client.status()
    if "mocks" in status["processes"] and not status["staying"]:
        print("These mocks end with this command. `tomolab serve` keeps them.", file=sys.stderr)
    terminal.show({"path": path, "value": now}, f"{path} = {now}", json)
