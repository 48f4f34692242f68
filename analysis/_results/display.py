"""The two ways to show a result: a table of text, and a figure as Plotly's JSON."""

from dataclasses import dataclass
from typing import Any, NamedTuple

Plotly = dict[str, Any]
"""A trace, a layout or a part of one, as Plotly's schema has it. Plotly itself is not imported."""


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    remark: str = ""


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
