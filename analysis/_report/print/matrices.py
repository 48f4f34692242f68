"""A density matrix in figures for print."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report.print.parts import label_ticks, matrix_columns
from tomolab.analysis._results import Plot

MOST_CITY_LEVELS, MOST_HINTON_LEVELS = 32, 64
_TWO_COLUMNS_IN = (7.0, 3.45)
_VISIBLE_SHARE = 0.004
"""An element smaller than this share of the largest can't be seen, and would only make the file large."""
_BAR_WIDTH = 0.76
_MOST_CITY_TICKS = 8


def _parts(rho: Array, prefix: str = "") -> dict[str, Array]:
    return {f"{prefix}real": rho.real, f"{prefix}imaginary": rho.imag}


def _colours(limit: float) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    return ScalarMappable(Normalize(-limit, limit), "RdBu")


def city(rho: Array, target: Array | None, labels: list[str]) -> Plot:
    """The elements as bars, with the target's as wire frames."""
    parts, wanted = _parts(rho), {} if target is None else _parts(target, "target_")
    limit = max(float(np.abs(each).max()) for each in (parts | wanted).values())
    floor = min(0.0, *(float(each.min()) for each in (parts | wanted).values()))

    def bars(axes: Any, heights: Array, is_target: bool) -> None:
        rows, columns = np.nonzero(np.abs(heights) > _VISIBLE_SHARE * limit)
        tops = heights[rows, columns]
        style = {"color": _colours(1.25 * limit).to_rgba(tops), "edgecolor": "0.35", "linewidth": 0.15}
        if is_target:
            style = {"color": (0, 0, 0, 0), "edgecolor": "black", "linewidth": 0.4}
        if len(tops):
            corners = columns - _BAR_WIDTH / 2, rows - _BAR_WIDTH / 2, np.minimum(tops, 0)
            axes.bar3d(*corners, _BAR_WIDTH, _BAR_WIDTH, np.abs(tops), shade=False, **style)

    def draw(figure: Any) -> None:
        for index, (name, symbol) in enumerate((("real", "Re \u03c1"), ("imaginary", "Im \u03c1"))):
            edges = -0.5, len(rho) - 0.5
            axes = figure.add_subplot(1, 2, index + 1, projection="3d", computed_zorder=False)
            bars(axes, parts[name], False)
            if wanted:
                bars(axes, wanted[f"target_{name}"], True)
            axes.set(
                xlim=edges, ylim=edges[::-1], zlim=(floor, limit), xlabel="column", ylabel="row", title=symbol
            )
            axes.set_box_aspect((1, 1, 0.6), zoom=0.92)
            shown = np.unique(
                np.linspace(0, len(rho) - 1, len(rho) if len(rho) <= _MOST_CITY_TICKS else 2).astype(int)
            )
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_ticks(shown, [labels[each] for each in shown])
            axes.tick_params(pad=-1, labelsize=6)
            axes.locator_params(axis="z", nbins=4)
        if wanted:
            figure.supxlabel("Solid bars are the estimate, and wire frames the target.", fontsize=7)

    return Plot(matrix_columns("row", "column", labels, **parts, **wanted), draw, _TWO_COLUMNS_IN)


def hinton(rho: Array, labels: list[str], unit: str = "") -> Plot:
    """Each element is a square, whose area and colour show its size."""
    parts, limit = _parts(rho), float(np.abs(rho).max())

    def draw(figure: Any) -> None:
        from matplotlib.collections import PolyCollection

        panels, colours, edges = figure.subplots(1, 2, sharey=True), _colours(limit), (-0.5, len(rho) - 0.5)
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * 0.47
        for axes, values, symbol in zip(panels, parts.values(), ("Re \u03c1", "Im \u03c1"), strict=True):
            rows, columns = np.nonzero(np.abs(values) > _VISIBLE_SHARE * limit)
            sides = np.sqrt(np.abs(values[rows, columns]) / limit)
            squares = np.column_stack([columns, rows])[:, None] + sides[:, None, None] * corners
            faces = colours.to_rgba(values[rows, columns])
            axes.add_collection(PolyCollection(squares, facecolors=faces, edgecolors="0.3", linewidths=0.2))
            axes.set(xlim=edges, ylim=edges[::-1], aspect="equal", title=symbol, xlabel=f"column{unit}")
            label_ticks(axes.xaxis, labels, 16)
        panels[0].set_ylabel(f"row{unit}")
        label_ticks(panels[0].yaxis, labels, 16)
        figure.colorbar(colours, ax=panels, label="element", shrink=0.8)

    return Plot(matrix_columns("row", "column", labels, **parts), draw, _TWO_COLUMNS_IN)
