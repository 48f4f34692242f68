"""The command that says what a trace holds."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

app = Commands("The station")
_SHOWN_CHARACTERS = 100


@app.command()
def trace(
    path: Annotated[Path, Argument(metavar="FILE", help="A file that --trace has made.")],
    station: Annotated[bool, Option("--station", help="Print its station file instead, to save.")] = False,
    json: o.Json = False,
) -> None:
    """Show the command that made a trace, its instruments, and where their links failed."""
    import shlex

    from tomolab.lab._cli import terminal
    from tomolab.lab._cli.tracing import read_trace

    with contextlib.closing(read_trace(path)) as file:
        header = file.header
    if station:
        sys.stdout.write(header.station_file)
        return
    counts = {name: len(exchanges) for name, exchanges in file.exchanges.items()}
    failures = [
        {
            "instrument": name,
            "line": each.line,
            "request": each.request[:_SHOWN_CHARACTERS],
            "error": each.failure.text,
        }
        for name, exchanges in file.exchanges.items()
        for each in exchanges
        if each.failure is not None
    ]
    lines = [f"Recorded with version {header.tomolab} by: tomolab {shlex.join(header.command)}"]
    lines += [f"{name}: {count:,} messages" for name, count in counts.items()]
    lines += ["Line {line}: {instrument} failed at {request}: {error}".format(**each) for each in failures]
    fields = {"tomolab": header.tomolab, "command": header.command, "messages": counts, "failures": failures}
    terminal.show(fields, "\n".join(map(terminal.printable, lines)), json)
