"""Text, tables and JSON for the terminal. It imports little, so that `status`, `runs` and `off` are quick."""

import contextlib
import json
import sys
import threading
from collections.abc import Iterable
from typing import Any, TextIO, cast

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from tomolab.analysis._report import Table


class _ByThread:
    def __init__(self, results: TextIO) -> None:
        self._results = results

    def __getattr__(self, name: str) -> Any:
        is_main = threading.current_thread() is threading.main_thread()
        return getattr(self._results if is_main else sys.stderr, name)


def only_results_on_stdout() -> contextlib.AbstractContextManager[object]:
    """Stock drivers print a greeting, which would spoil --json. So what other threads print goes to standard error."""
    return contextlib.redirect_stdout(cast(TextIO, _ByThread(sys.stdout)))


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def show(value: Any, text: str, as_json: bool) -> None:
    print(json.dumps(value) if as_json else text, flush=True)


def tell(text: str) -> None:
    """On standard error. A terminal that has been closed must not keep a command from cleaning up."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def print_warnings(warnings: list[str], source: str | None = None) -> None:
    for warning in warnings:
        print(f"warning: {source}:" if source else "warning:", warning, file=sys.stderr)


def console() -> Console:
    """Users' text stays text, and a line that goes to a file is never folded."""
    return Console(markup=False, highlight=False, emoji=False, width=None if Console().is_terminal else 200)


def printable(text: str) -> str:
    """Without the characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def print_tables(tables: Iterable[Table]) -> None:
    out = console()
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for title in table.header:
            grid.add_column(title, overflow="fold")
        for row in table.rows:
            grid.add_row(*map(printable, row))
        out.print()
        out.print(grid)
        if table.remark:
            out.print(table.remark, style="dim")
