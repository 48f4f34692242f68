"""Commands about a station itself."""

import contextlib
import sys
import time
from typing import Annotated

import typer
from typer import Argument

from tomolab.lab._cli import options as o

app = typer.Typer()


@app.command()
def init(name: Annotated[str, Argument(help="A shipped station, such as transmon5.")]) -> None:
    """Print a shipped station file, to save and edit."""
    from tomolab.lab._station import shipped_text

    sys.stdout.write(shipped_text(name))


@app.command()
def mock(station: o.StationName, paced: o.Paced = False) -> None:
    """Serve a station's mock instruments alone, until interrupted. First prints their addresses as JSON."""
    from tomolab.lab._cli.output import print_json
    from tomolab.lab._errors import ServiceError
    from tomolab.lab._mocks import Mocks
    from tomolab.lab._station import Station

    with (
        contextlib.closing(Mocks(Station.load(station), paced)) as mocks,
        contextlib.suppress(KeyboardInterrupt),
    ):
        print_json(mocks.addresses)
        print(f"The control port is 127.0.0.1:{mocks.control_port}. Ctrl-C stops the mocks.", file=sys.stderr)
        while mocks.alive:
            time.sleep(0.2)
        raise ServiceError("The mock instruments stopped.")
