"""The look of all figures. A figure is Plotly's JSON, built without importing Plotly."""

from dataclasses import dataclass
from typing import Any

import numpy as np

BLUE, ORANGE, GREEN, PURPLE, RED, GREY = "#2166ac", "#d9822b", "#1b8a6b", "#7b5ea7", "#b2382b", "#7a838c"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
DIVERGING = [[0, RED], [0.5, "#ffffff"], [1, BLUE]]
Trace = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    key: str
    title: str
    caption: str
    data: list[Trace]
    layout: dict[str, Any]

    def plotly(self) -> dict[str, Any]:
        base = {
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#2b3238"},
            "margin": {"l": 58, "r": 14, "t": 30, "b": 46},
            "paper_bgcolor": "rgba(0,0,0,0)",
            "plot_bgcolor": "rgba(0,0,0,0)",
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "uirevision": self.key,
        }
        return {"data": self.data, "layout": base | self.layout}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title},
        "gridcolor": "#e8ebee",
        "zerolinecolor": "#cfd4d9",
        "automargin": True,
        **more,
    }


def numbers(values: Any, digits: int = 5) -> Any:
    return np.round(np.asarray(values, float), digits).tolist()


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid") -> Trace:
    mode = "lines" if len(x) > 1 else "markers"
    style = {"line": {"color": colour, "dash": dash, "width": 2}, "marker": {"color": colour}}
    return {"type": "scatter", "mode": mode, "name": name, "x": list(x), "y": numbers(y), **style}


def band(x: Any, low: Any, high: Any, colour: str) -> Trace:
    outline = {"x": [*x, *x[::-1]], "y": numbers([*high, *low[::-1]]), "fill": "toself", "fillcolor": colour}
    return {
        "type": "scatter",
        "mode": "none",
        "opacity": 0.16,
        "hoverinfo": "skip",
        "showlegend": False,
        **outline,
    }


def points(name: str, x: Any, y: Any, colour: str, half_widths: Any = None, **marker: Any) -> Trace:
    trace = {"type": "scatter", "mode": "markers", "name": name, "x": list(x), "y": numbers(y)}
    bars = (
        {}
        if half_widths is None
        else {"error_y": {"array": numbers(half_widths), "color": colour, "thickness": 1.2, "width": 3}}
    )
    return trace | bars | {"marker": {"color": colour, "size": 7, **marker}}


def envelope(x: Any, y: Any, most: int) -> tuple[Any, Any, Any]:
    """Up to so many stretches of a curve, each as its first x and its lowest and highest y."""
    starts = np.arange(0, len(x), -(-len(x) // most))
    return x[starts], np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
