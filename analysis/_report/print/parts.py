"""What several figures for print are made of."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, Interval
from tomolab.analysis._results import Columns

_MOST_TICKS = 32
_MOST_UPRIGHT_CHARACTERS = 24


def label_ticks(axis: Any, labels: Sequence[str], most: int = _MOST_TICKS) -> None:
    """Every label or, if there are too many, every second, fourth and so on."""
    stride = 1 << (max(len(labels) - 1, 0) // most).bit_length()
    shown = labels[::stride]
    is_crowded = sum(map(len, shown)) > _MOST_UPRIGHT_CHARACTERS
    rotation = 90 if is_crowded and axis.axis_name == "x" else 0
    axis.set_ticks(range(0, len(labels), stride), shown, rotation=rotation, fontsize=6 if is_crowded else 8)


def matrix_columns(rows: str, columns: str, labels: Sequence[str], **matrices: Array) -> Columns:
    """A row for each element."""
    places = {rows: np.repeat(labels, len(labels)), columns: np.tile(labels, len(labels))}
    return places | {name: matrix.ravel() for name, matrix in matrices.items()}


def interval_columns(name: str, intervals: Sequence[Interval]) -> Columns:
    """An interval without ends has NaN for them."""
    values = np.array([(each.value, each.low, each.high) for each in intervals], float).reshape(-1, 3)
    return dict(zip((name, "low", "high"), values.T, strict=True))


def error_bars(axes: Any, x: Any, columns: Columns, name: str, **style: Any) -> None:
    """Of `interval_columns`."""
    value, low, high = (np.asarray(columns[key]) for key in (name, "low", "high"))
    margins = np.maximum([value - low, high - value], 0)
    axes.errorbar(
        x, value, margins, **{"fmt": "o", "markersize": 3, "capsize": 1.5, "elinewidth": 0.8} | style
    )
