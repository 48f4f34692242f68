"""Gathers the commands, and turns an error into a message and an exit status."""

import atexit
import gc
import os
import sys
from typing import NoReturn

import typer

from tomolab.lab._cli import (
    acquire,
    calibrate,
    disentangle,
    fitting,
    nmr,
    records,
    safety,
    service,
    simulation,
    station,
    stored,
    trace,
)
from tomolab.lab._cli.commands import CommandsInPanels
from tomolab.lab._cli.signals import raise_on_stop_signals

_INTERRUPTED = 130  # Typer exits with this status after Ctrl-C.
_BRIEF_COMMANDS = {"off", "status", "runs"}
"""These must be quick. They would spend a third of their time on collecting garbage, while importing and at exit."""

app = typer.Typer(
    help="Run a tomography station, and learn its quantum state while the shots arrive.",
    cls=CommandsInPanels,
    context_settings={"max_content_width": 120},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _commands in (
    acquire,
    disentangle,
    fitting,
    nmr,
    stored,
    records,
    simulation,
    station,
    safety,
    calibrate,
    trace,
    service,
):
    app.add_typer(_commands.app.typer)


def _fail(message: str, status: int) -> NoReturn:
    print(f"tomolab: {message}", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    # The matrices are small, and idle threads would spin on the core that another process of ours needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    raise_on_stop_signals()
    if _BRIEF_COMMANDS.intersection(sys.argv[1:2]):
        gc.disable()
        atexit.register(gc.freeze)
    try:
        app(prog_name="tomolab")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _fail("interrupted.", 1)
        raise
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python's last flush must not complain of it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        from pydantic import ValidationError

        from tomolab.analysis import InputError
        from tomolab.lab._core import ServiceError, explain

        if isinstance(error, ValidationError):
            _fail(explain(error.errors()), 2)
        if isinstance(error, InputError):
            _fail(str(error), 2)
        if isinstance(error, ServiceError | OSError):
            _fail(str(error), 1)
        drivers = sys.modules.get("tomolab.drivers")  # Importing it only for this check would take seconds.
        if drivers is not None and isinstance(error, drivers.InstrumentError):
            _fail(str(error), 1)
        raise
