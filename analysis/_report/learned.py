"""The tables and figures of two estimators that have more to say than the others: `mpo` and `local`."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from tomolab.analysis._report.style import (
    BLUE,
    RED,
    axis,
    colour_bar,
    interval_points,
    line,
    numbers,
    truth_line,
)
from tomolab.analysis._report.text import number, plus_minus
from tomolab.analysis._results import EstimateSummary, ExperimentResult, Figure, HistoryPoint, Table

_MAP_COLUMNS = 10
_MOST_LABELLED_QUBITS = 100
_LEAST_COLOUR_RANGE = 0.1
"""So that the scatter among good qubits stays pale."""
_WORST_QUBITS = 3


class _MatrixProductSize(BaseModel, from_attributes=True):
    bond: int
    kraus: int


class _LocalFit(BaseModel, from_attributes=True):
    graph: str
    terms: int
    start: str
    start_residual_rms: float
    residual_rms: float
    baseline: EstimateSummary
    network: EstimateSummary | None = None


def learned_state(result: ExperimentResult | HistoryPoint) -> EstimateSummary:
    """What `mpo` found. Without it, all the fields are None."""
    return result.estimates.get("mpo", EstimateSummary())


def learned_state_table(result: ExperimentResult) -> Table | None:
    learned = learned_state(result)
    if (errors := learned.error_by_qubit) is None:
        return None
    rows = [[f"Fidelity with {result.target}", number(learned.fidelity)]]
    if interval := learned.fidelity_interval:
        rows.append(["Corrected for the model's bias, 95%", plus_minus(interval)])
    if result.truth:
        rows.append(["Simulated truth", number(result.truth.fidelity)])
    worst = np.argsort(errors)[::-1][:_WORST_QUBITS]
    rows.append(
        ["Worst qubits", ", ".join(f"{result.names[qubit]} ({errors[qubit]:.1%})" for qubit in worst)]
    )
    rows.append(["Median error of a qubit", f"{np.median(errors):.1%}"])
    size = _MatrixProductSize.model_validate(learned)
    remark = f"These rest on a model: a matrix product of bond {size.bond} and Kraus rank {size.kraus}."
    return Table("Learned state", ["Learned state (mpo)", "Value"], rows, remark)


def local_table(result: ExperimentResult) -> Table | None:
    if (refined := result.estimates.get("local")) is None:
        return None
    fit = _LocalFit.model_validate(refined)
    misfits = {fit.start: fit.start_residual_rms}
    rows = [
        [
            "Coefficients = minus the values",
            number(fit.baseline.fidelity, 4),
            number(misfits.get("baseline"), 4),
        ]
    ]
    remark = f"{fit.terms} values on the graph {fit.graph}. It assumes a pure state."
    if fit.network is None:
        remark += " No network is trained for this graph; `tomolab train-local` makes one."
    else:
        rows.append(["The network alone", number(fit.network.fidelity, 4), number(misfits.get("network"), 4)])
    rows.append(["Refined", number(refined.fidelity, 4), number(fit.residual_rms, 4)])
    return Table("From local values", ["local", "Fidelity", "Misfit, rms"], rows, remark)


def learned_fidelity(result: ExperimentResult, history: Sequence[HistoryPoint]) -> Figure | None:
    """It is shown only where there is no model-free fidelity."""
    latest = learned_state(result)
    earlier = [each for each in map(learned_state, history) if each.fidelity]
    if result.fidelity or latest.fidelity is None or not earlier:
        return None
    shots = [each.shots for each in (*earlier, latest)]
    data = [line("mpo", shots, [each.fidelity for each in (*earlier, latest)], BLUE)]
    if interval := latest.fidelity_interval:
        data.append(interval_points("corrected for its bias, 95%", shots[-1:], [interval], BLUE))
    if result.truth:
        data.append(truth_line(result.truth.fidelity, shots[-1]))
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("fidelity with the target", range=[0, 1.02]),
    }
    caption = "It starts too low, and rises as the model learns. The interval comes with the final fit."
    return Figure("learned-fidelity", "Fidelity of the learned state", caption, data, layout)


def error_map(result: ExperimentResult) -> Figure | None:
    """A tile for each qubit, in rows like a text."""
    if (errors := learned_state(result).error_by_qubit) is None:
        return None
    is_labelled = len(errors) <= _MOST_LABELLED_QUBITS
    columns = min(len(errors), _MAP_COLUMNS) if is_labelled else 4 * _MAP_COLUMNS

    def in_rows(cells: list[Any], empty: Any) -> list[list[Any]]:
        padded = cells + [empty] * (-len(cells) % columns)
        return [padded[first : first + columns] for first in range(0, len(padded), columns)]

    tiles = {
        "type": "heatmap",
        "z": in_rows(numbers(errors, 4), None),
        "text": in_rows([html.escape(name) for name in result.names], ""),
        "texttemplate": "%{text}" if is_labelled else "",
        "hovertemplate": "qubit %{text}: %{z:.1%}<extra></extra>",
        "hoverongaps": False,
        "xgap": 2,
        "ygap": 2,
        "zmin": 0,
        "zmax": round(max(_LEAST_COLOUR_RANGE, *errors), 4),
        "colorscale": [[0, "#f1f3f5"], [1, RED]],
        "colorbar": colour_bar(tickformat=".0%", title={"text": "error"}),
    }
    layout = {
        "xaxis": {"visible": False, "constrain": "domain"},
        "yaxis": {"visible": False, "autorange": "reversed", "scaleanchor": "x", "constrain": "domain"},
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
    }
    caption = (
        "For each qubit, the probability of depolarizing that best turns the target into the learned state."
    )
    return Figure("errors", "Error by qubit", caption, [tiles], layout)
