"""The look of all figures, and the traces and axes that they are built from."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tomolab.analysis._core import Interval
from tomolab.analysis._results import Plotly

BLUE, ORANGE, GREEN, PURPLE, RED, GREY = "#2166ac", "#d9822b", "#1b8a6b", "#7b5ea7", "#b2382b", "#7a838c"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
FRAME_COLOUR = "#cfd4d9"


def axis(title: str, **more: Any) -> Plotly:
    return {
        "title": {"text": title},
        "gridcolor": "#e8ebee",
        "zerolinecolor": FRAME_COLOUR,
        "automargin": True,
        **more,
    }


def numbers(values: Any, digits: int = 5) -> Any:
    return np.round(np.asarray(values, float), digits).tolist()


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid") -> Plotly:
    mode = "lines" if len(x) > 1 else "markers"
    style = {"line": {"color": colour, "dash": dash, "width": 2}, "marker": {"color": colour}}
    return {"type": "scatter", "mode": mode, "name": name, "x": list(x), "y": numbers(y), **style}


def band(x: Any, low: Any, high: Any, colour: str) -> Plotly:
    outline = {"x": [*x, *x[::-1]], "y": numbers([*high, *low[::-1]]), "fill": "toself", "fillcolor": colour}
    return {
        "type": "scatter",
        "mode": "none",
        "opacity": 0.16,
        "hoverinfo": "skip",
        "showlegend": False,
        **outline,
    }


def truth_line(fidelity: float, shots: int | None) -> Plotly:
    return line("simulated truth", [0, shots], [fidelity, fidelity], GREEN, "dot")


def points(name: str, x: Any, y: Any, colour: str, half_widths: Any = None, **marker: Any) -> Plotly:
    trace: Plotly = {"type": "scatter", "mode": "markers", "name": name, "x": list(x), "y": numbers(y)}
    if half_widths is not None:
        trace["error_y"] = {"array": numbers(half_widths), "color": colour, "thickness": 1.2, "width": 3}
    return trace | {"marker": {"color": colour, "size": 7, **marker}}


def interval_points(name: str, x: Any, intervals: Iterable[Interval], colour: str, **marker: Any) -> Plotly:
    values, above, below = [], [], []
    for each in intervals:
        values.append(each.value)
        above.append(0.0 if each.high is None else each.high - each.value)
        below.append(0.0 if each.low is None else each.value - each.low)
    trace = points(name, x, values, colour, above, **marker)
    trace["error_y"]["arrayminus"] = numbers(below)
    return trace


def colour_bar(**more: Any) -> Plotly:
    return {"thickness": 10, "outlinewidth": 0, **more}


def diverging_colours(limit: float, quantity: str = "element") -> Plotly:
    scale = [[0, RED], [0.5, "#ffffff"], [1, BLUE]]
    return {
        "colorscale": scale,
        "cmin": -limit,
        "cmax": limit,
        "colorbar": colour_bar(title={"text": quantity, "side": "right"}),
    }


class Panel:
    """One of a figure's pairs of axes. Plotly calls them x, x2, x3 and so on."""

    def __init__(self, index: int) -> None:
        suffix = str(index + 1) if index else ""
        self.x, self.y = f"x{suffix}", f"y{suffix}"
        self.x_axis, self.y_axis = f"xaxis{suffix}", f"yaxis{suffix}"

    def holding(self, trace: Plotly) -> Plotly:
        return trace | {"xaxis": self.x, "yaxis": self.y}

    def heat_map(self, name: str, ticks: Any, values: Any) -> Plotly:
        cells = {"x": ticks, "y": ticks, "z": numbers(values, 4)}
        return self.holding({"type": "heatmap", "name": name, "coloraxis": "coloraxis", **cells})

    def label(self, text: str, **place: Any) -> Plotly:
        frame = {"xref": f"{self.x} domain", "yref": f"{self.y} domain"}
        return {"text": text, "y": 1, "showarrow": False, **frame, **place}


def envelope(x: Any, y: Any, most: int) -> tuple[Any, Any, Any]:
    """Up to so many stretches of a curve, each as its first x and its lowest and highest y."""
    starts = np.arange(0, len(x), -(-len(x) // most))
    return x[starts], np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
