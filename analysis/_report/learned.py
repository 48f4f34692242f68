"""The tables and figures of a learned matrix product: its fidelity, and where its errors are."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from tomolab.analysis._report.style import BLUE, GREEN, RED, Figure, axis, line, numbers, points
from tomolab.analysis._report.text import Table, number

_MAP_COLUMNS = 10
_MOST_LABELLED_QUBITS = 100
_LEAST_COLOUR_RANGE = 0.1
"""So that the scatter among good qubits stays pale."""
_WORST_QUBITS = 3


def table(summary: dict[str, Any], names: list[str]) -> Table:
    fields = summary["estimates"].get("mpo", {})
    if "error_by_qubit" not in fields:
        return Table("", [], [])
    rows = [[f"Fidelity with {summary['target']}", number(fields["fidelity"])]]
    if interval := fields.get("fidelity_interval"):
        rows.append(["95% interval, allowing for bias", f"{interval['low']:.3f} to {interval['high']:.3f}"])
    if "truth" in summary:
        rows.append(["Simulated truth", number(summary["truth"]["fidelity"])])
    errors = fields["error_by_qubit"]
    worst = np.argsort(errors)[::-1][:_WORST_QUBITS]
    rows.append(["Worst qubits", ", ".join(f"{names[qubit]} ({errors[qubit]:.1%})" for qubit in worst)])
    rows.append(["Median error of a qubit", f"{np.median(errors):.1%}"])
    remark = (
        f"These rest on a model: a matrix product of bond {fields['bond']} and Kraus rank {fields['kraus']}."
    )
    return Table("Learned state", ["Learned state (mpo)", "Value"], rows, remark)


def fidelity_against_shots(summary: dict[str, Any], history: Sequence[dict[str, Any]]) -> Figure | None:
    """Where there is no model-free fidelity to show."""
    latest = summary["estimates"].get("mpo", {})
    if summary["fidelity"] or latest.get("fidelity") is None:
        return None
    known = [fields for point in history if (fields := point["estimates"].get("mpo", {})).get("fidelity")]
    if not known:
        return None
    shots, values = ([fields[key] for fields in (*known, latest)] for key in ("shots", "fidelity"))
    data = [line("mpo", shots, values, BLUE)]
    if interval := latest.get("fidelity_interval"):
        middle, half_width = (
            (interval["high"] + interval["low"]) / 2,
            (interval["high"] - interval["low"]) / 2,
        )
        data.append(points("95% interval", shots[-1:], [middle], BLUE, [half_width], symbol="line-ns-open"))
    if "truth" in summary:
        data.append(line("simulated truth", [0, shots[-1]], [summary["truth"]["fidelity"]] * 2, GREEN, "dot"))
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("fidelity with the target", range=[0, 1.02]),
    }
    caption = "It starts too low, and rises as the model learns. The interval comes with the final fit."
    return Figure("learned-fidelity", "Fidelity of the learned state", caption, data, layout)


def error_map(summary: dict[str, Any], names: list[str]) -> Figure | None:
    """A tile for each qubit, in rows like a text."""
    errors = summary["estimates"].get("mpo", {}).get("error_by_qubit")
    if errors is None:
        return None
    is_labelled = len(errors) <= _MOST_LABELLED_QUBITS
    columns = min(len(errors), _MAP_COLUMNS) if is_labelled else 4 * _MAP_COLUMNS

    def in_rows(cells: list[Any], empty: Any) -> list[list[Any]]:
        padded = cells + [empty] * (-len(cells) % columns)
        return [padded[first : first + columns] for first in range(0, len(padded), columns)]

    tiles = {
        "type": "heatmap",
        "z": in_rows(numbers(errors, 4), None),
        "text": in_rows([html.escape(name) for name in names], ""),
        "texttemplate": "%{text}" if is_labelled else "",
        "hovertemplate": "qubit %{text}: %{z:.1%}<extra></extra>",
        "hoverongaps": False,
        "xgap": 2,
        "ygap": 2,
        "zmin": 0,
        "zmax": round(max(_LEAST_COLOUR_RANGE, *errors), 4),
        "colorscale": [[0, "#f1f3f5"], [1, RED]],
        "colorbar": {"thickness": 10, "outlinewidth": 0, "tickformat": ".0%", "title": {"text": "error"}},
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
