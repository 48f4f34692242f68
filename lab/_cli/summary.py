"""Results and tables as text."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from tomolab.analysis._report import Table, headline, tables_of
from tomolab.analysis._results import ExperimentResult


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


def print_summary(result: ExperimentResult) -> None:
    if result.run:
        station = f"{result.station}, simulated instruments" if result.simulated else result.station
        print(f"Run {result.run} on {station}: {result.status}")
    if result.source:
        print(printable(result.source))
    if result.kind != "calibration":
        print(headline(result))
        if result.note:
            print(f"Note: {printable(result.note)}")
    print_tables(tables_of(result))
