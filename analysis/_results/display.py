"""The ways to show a result: a table of text, a figure for the screen as Plotly's JSON, and a plot for print."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

Plotly = dict[str, Any]
"""A trace, a layout or a part of one, as Plotly's schema has it. Plotly itself is not imported."""


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    remark: str = ""


class Tile(NamedTuple):
    """One of a result's headline numbers."""

    label: str
    value: str


@dataclass(frozen=True)
class Figure:
    key: str
    title: str
    caption: str
    data: list[Plotly]
    layout: Plotly

    def plotly(self) -> Plotly:
        base = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#2b3238"},
            "margin": {"l": 58, "r": 14, "t": 30, "b": 46},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "uirevision": self.key,
        }
        return {"data": self.data, "layout": base | self.layout}


Columns = dict[str, Any]
"""A table of numbers and labels, as a sequence for each column."""
_ONE_COLUMN_IN = (3.4, 2.8)
"""The size of a figure in one column of a journal."""


@dataclass(frozen=True)
class Plot:
    columns: Columns
    """The data that it shows."""
    draw: Callable[[Any], None]
    """Draws on an empty matplotlib figure."""
    size_in: tuple[float, float] = _ONE_COLUMN_IN

    def figure(self) -> Any:
        import matplotlib

        from tomolab.analysis._results.print_figure import STYLE, PrintFigure

        with matplotlib.rc_context(STYLE):
            figure = PrintFigure(self.size_in, layout="constrained")
            self.draw(figure)
        return figure


Plots = dict[str, Callable[[], Plot]]
"""The ways in which a result can be plotted, by name. The first is the default."""
