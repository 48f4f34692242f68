"""The figures of a state of qubits. A builder gives None when there is nothing to show."""

import html
from collections.abc import Mapping
from itertools import combinations, product
from typing import TypeVar

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, as_matrix
from tomolab.analysis._experiments import PlotData, best_matrix, name_with_a_matrix
from tomolab.analysis._report import run_figures
from tomolab.analysis._report.learned import error_map, learned_fidelity
from tomolab.analysis._report.style import (
    BLUE,
    FRAME_COLOUR,
    GREY,
    ORANGE,
    Panel,
    axis,
    diverging_colours,
    interval_points,
    points,
)
from tomolab.analysis._results import ExperimentResult, Figure, NmrResult, Plotly, QubitResult

_MOST_MATRIX_QUBITS = 8
_MOST_FULLY_LABELLED_QUBITS = 2
_ROW_GAP = 0.07
_ESTIMATOR_SYMBOLS = ("square-open", "diamond-open", "x-thin-open")
_Value = TypeVar("_Value")


def qubit_figures(result: QubitResult, data: PlotData) -> list[Figure]:
    built = (
        run_figures.fidelity_against_shots(result, data.history),
        learned_fidelity(result, data.history),
        error_map(result),
        density_matrix(result, data),
        *_correlation_figures(result),
        run_figures.learning_curves(result),
        run_figures.classical_fidelity_against_shots(data.history),
        run_figures.iq_clouds(result, data.preview),
        run_figures.readout_over_time(result, data.history),
    )
    return [figure for figure in built if figure is not None and figure.data]


def density_matrix(result: ExperimentResult, data: PlotData) -> Figure | None:
    """The real and the imaginary part side by side, with the target's in a second row."""
    name, qubits = name_with_a_matrix(result.best, data.estimates), result.qubits or 0
    if name is None or qubits > _MOST_MATRIX_QUBITS:
        return None
    matrices = [(name, best_matrix(name, data.estimates))]
    if data.target is not None:
        matrices.append(("target", as_matrix(data.target)))
    labels = [f"{index:0{qubits}b}" for index in range(2**qubits)]
    is_small = qubits <= _MOST_FULLY_LABELLED_QUBITS
    frame = {"type": "category", "showgrid": False, "constrain": "domain", "showline": True, "mirror": True}
    frame |= {"linecolor": FRAME_COLOUR, "tickfont": {"size": 10}}
    frame["tickvals"] = labels if is_small else [labels[0], labels[-1]]
    layout: Plotly = {"annotations": [], "margin": {"l": 12 + 7 * qubits, "r": 0, "t": 24, "b": 24}}
    layout["coloraxis"] = diverging_colours(round(max(float(np.abs(each).max()) for _, each in matrices), 4))
    height = round((1 + _ROW_GAP) / len(matrices) - _ROW_GAP, 3) - 0.001
    traces: list[Plotly] = []
    for row, column in product(range(len(matrices)), range(2)):
        panel, top = Panel(len(traces)), 1 - (height + _ROW_GAP) * row
        label, matrix = matrices[row]
        part, values = ("Im", matrix.imag) if column else ("Re", matrix.real)
        traces.append(panel.heat_map(f"{part} {label}", labels, values))
        layout[panel.x_axis] = frame | {
            "domain": [0.52 * column, 0.52 * column + 0.48],
            "anchor": panel.y,
            "tickangle": 0,
            "showticklabels": row == len(matrices) - 1 and (not column or is_small),
        }
        layout[panel.y_axis] = frame | {
            "domain": [top - height, top],
            "anchor": panel.x,
            "autorange": "reversed",
            "scaleanchor": panel.x,
            "showticklabels": not column,
        }
        layout["annotations"].append(panel.label(f"{part} \u03c1, {label}", x=0.5, yanchor="bottom"))
    caption = f"The leftmost bit is qubit {result.names[0]}."
    if isinstance(result, NmrResult):
        caption = f"The deviation matrix, as a state. {caption}"
    elif result.readout:
        caption = f"Corrected for readout. {caption}"
    return Figure("rho", "Density matrix", caption, traces, layout)


def _correlation_figures(result: QubitResult) -> list[Figure]:
    """All pairs in one figure or, along a long chain, each qubit with the first and with the one before."""
    names = [html.escape(name) for name in result.names]
    caption = "Dots are measured, with 95% intervals. Open marks are the estimators' values."
    layout = {"xaxis": axis("qubit"), "yaxis": axis("expectation value")}
    if len(names) <= MAX_DENSE_QUBITS:
        pairs = {f"{a},{b}": f"{names[a]}\u2013{names[b]}" for a, b in combinations(range(len(names)), 2)}
        layout["xaxis"] = axis("pair of qubits", type="category")
        return [Figure("correlations", "Correlations", caption, _correlations(result, pairs, 11), layout)]
    with_first = _correlations(result, {f"0,{qubit}": qubit for qubit in range(1, len(names))}, 8)
    with_previous = _correlations(
        result, {f"{qubit - 1},{qubit}": qubit for qubit in range(1, len(names))}, 8
    )
    return [
        Figure("correlations", "Correlations with the first", caption, with_first, layout),
        Figure("correlations-neighbours", "Correlations with the one before", caption, with_previous, layout),
    ]


def _correlations(result: QubitResult, places: Mapping[str, str | int], symbol_size: int) -> list[Plotly]:
    """`places` gives each pair that is shown its place on the x axis."""

    def placed(correlations: dict[str, dict[str, _Value]] | None, letters: str) -> dict[str | int, _Value]:
        by_pair = (correlations or {}).get(letters, {})
        return {place: by_pair[pair] for pair, place in places.items() if pair in by_pair}

    traces = []
    for letters, colour in (("ZZ", BLUE), ("XX", ORANGE)):
        if measured := placed(result.correlations, letters):
            traces.append(interval_points(f"\u27e8{letters}\u27e9", measured, measured.values(), colour))
    best_first = sorted(result.estimates, key=lambda name: name != result.best)
    for name, symbol in zip(best_first, _ESTIMATOR_SYMBOLS, strict=False):
        zz, xx = (placed(result.estimates[name].correlations, letters) for letters in ("ZZ", "XX"))
        if zz:
            traces.append(
                points(name, [*zz, *xx], [*zz.values(), *xx.values()], GREY, symbol=symbol, size=symbol_size)
            )
    return traces
