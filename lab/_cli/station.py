"""Commands about a station itself."""

import contextlib
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument

from tomolab.lab._cli import options as o

if TYPE_CHECKING:
    from tomolab.lab._client import Client

app = typer.Typer()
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
    from tomolab.lab._cli.output import print_json
    from tomolab.lab._cli.session import wait_for_interrupt
    from tomolab.lab._core import ServiceError
    from tomolab.lab._station import Mocks, Station

    with contextlib.closing(Mocks(Station.load(station), paced)) as mocks:
        print_json(mocks.addresses)
        print(f"The control port is 127.0.0.1:{mocks.control_port}. Ctrl-C stops the mocks.", file=sys.stderr)
        if not wait_for_interrupt(lambda: mocks.alive):
            raise ServiceError("The mock instruments stopped.")


def _reach(
    station: str, data: Path | None, connect: str | None, keys: Path | None
) -> "AbstractContextManager[Client]":
    from tomolab.lab._cli import session
    from tomolab.lab._client import Client
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    return Client(connect, keys=keys) if connect else session.service_for(Station.load(station), Store(data))


@app.command()
def check(
    station: o.StationName,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Check a station's file, and that every instrument answers. Changes no output."""
    from tomolab.lab._cli import output

    with _reach(station, data, connect, keys) as client:
        found = client.check()
    lines = [f"{name}: {serial}" for name, serial in found["instruments"].items()]
    output.show(
        found,
        "\n".join([*lines, f"{found['station']}{' (simulated)' * found['simulated']} is in order."]),
        json,
    )


@app.command()
def get(
    station: o.StationName,
    path: Parameter,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Read a parameter of an instrument."""
    from tomolab.lab._cli import output

    with _reach(station, data, connect, keys) as client:
        value = client.get(path)
    output.show({"path": path, "value": value}, str(value), json)


@app.command("set", context_settings={"ignore_unknown_options": True})  # a value may be negative
def set_parameter(
    station: o.StationName,
    path: Parameter,
    value: Annotated[str, Argument(help="A number, or a word such as on or off.")],
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Set a parameter, within the station's limits. A run sets again what its calibration covers."""
    from tomolab.lab._cli import output

    parsed: float | str = value
    for kind in (float, int):
        with contextlib.suppress(ValueError):
            parsed = kind(value)
    with _reach(station, data, connect, keys) as client:
        now, status = client.set(path, parsed), client.status()
    if "mocks" in status["processes"] and not status["staying"]:
        print("These mocks end with this command. `tomolab serve` keeps them.", file=sys.stderr)
    output.show({"path": path, "value": now}, f"{path} = {now}", json)


@app.command()
def off(
    station: o.StationName,
    connect: o.Connect = None,
    keys: o.Keys = None,
    data: o.Data = None,
    json: o.Json = False,
) -> None:
    """Turn all drives off, and leave the bias. A run under way is aborted, and those that wait are paused."""
    from tomolab.lab._cli import output
    from tomolab.lab._client import Client, turn_off
    from tomolab.lab._station import Station
    from tomolab.lab._store import Store

    if connect:
        with Client(connect, keys=keys) as client:
            client.off()
    else:
        turn_off(Station.load(station), Store(data))
    output.show({"off": True}, "All drives are off. The bias is as it was.", json)
