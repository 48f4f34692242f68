"""What the studies' figures share."""

from collections.abc import Iterable

from tomolab.analysis._report import SERIES, axis, points
from tomolab.analysis._results import Plotly


def joined_points(
    name: str,
    x: Iterable[float],
    y: Iterable[float],
    index: int,
    errors: Iterable[float | None] | None = None,
) -> Plotly:
    """Points with lines between them, in the colour of the series with this index."""
    return points(name, x, y, SERIES[index], errors) | {"mode": "lines+markers"}


def shots_axis(**settings: object) -> Plotly:
    return axis("shots for F<sub>C</sub> 0.99", **settings)
