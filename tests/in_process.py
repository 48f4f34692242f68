"""Runs the `tomolab` command inside the test's process, for commands that start no other. That saves their imports."""

import contextlib
import io
import json
from typing import NamedTuple

from tomolab.analysis import InputError
from tomolab.lab._cli.application import app


class Printed(NamedTuple):
    out: str
    err: str


def command(*arguments):
    """Bad input raises InputError."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        assert not app(list(map(str, arguments)), standalone_mode=False)
    return Printed(out.getvalue(), err.getvalue())


def fitted(*arguments):
    return json.loads(command("fit", *arguments, "--json").out)


def listed(store):
    """A store's runs, newest first."""
    return json.loads(command("runs", "--data", store, "--json").out)["runs"]


def refusal(*arguments):
    try:
        command("fit", *arguments)
    except InputError as error:
        return str(error)
    raise AssertionError("it was not refused")
