"""A process's figures for print."""

from functools import partial
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, pauli_string, qubits_of
from tomolab.analysis._experiments import PlotData
from tomolab.analysis._report.print.parts import error_bars, interval_columns, label_ticks, matrix_columns
from tomolab.analysis._report.process import MOST_TERMS_PLOTTED, angle_label, transfer_matrices
from tomolab.analysis._report.style import BLUE, GREY
from tomolab.analysis._results import ErrorBudget, Plot, Plots, ProcessResult


def process_plots(result: ProcessResult, data: PlotData) -> Plots:
    plots: Plots = {
        key: partial(_matrix, key, matrix) for key, matrix in transfer_matrices(result, data).items()
    }
    if result.budget is not None:
        plots["budget"] = partial(_angles, result.budget, result.repeats)
    return plots


def _matrix(key: str, matrix: Array) -> Plot:
    strings = [pauli_string(index, qubits_of(len(matrix), 4)) for index in range(len(matrix))]
    limit, label = (1.0, "element") if key == "ptm" else (np.abs(matrix).max(), "estimate less target")

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="input Pauli string", ylabel="output Pauli string")
        figure.colorbar(axes.imshow(matrix, cmap="RdBu", vmin=-limit, vmax=limit), label=label)
        label_ticks(axes.xaxis, strings, 16)
        label_ticks(axes.yaxis, strings, 16)

    return Plot(matrix_columns("output", "input", strings, element=matrix), draw)


def _angles(budget: ErrorBudget, repeats: int) -> Plot:
    terms = budget.hamiltonian[:MOST_TERMS_PLOTTED]
    strings = [term.pauli for term in terms]
    columns = interval_columns("angle_deg", [term.total_angle_deg for term in terms])

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="axis of the rotation", ylabel=angle_label(repeats))
        axes.axhline(0, color=GREY, linewidth=0.6)
        error_bars(axes, range(len(terms)), columns, "angle_deg", color=BLUE)
        label_ticks(axes.xaxis, strings)

    return Plot({"pauli": strings, **columns}, draw)
