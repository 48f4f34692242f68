"""The figures and tables of an optical state."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array, as_matrix
from tomolab.analysis._experiments import Result
from tomolab.analysis._report.style import BLUE, DIVERGING, GREY, ORANGE, Figure, axis, numbers, points
from tomolab.analysis._report.text import Table, number, plus_minus
from tomolab.analysis._states import wigner, with_levels


def side_by_side(
    panels: dict[str, Array], ticks: Array, x: str, y: str, limit: float
) -> tuple[list[Any], Any]:
    """Square heat maps on one colour scale."""
    data = []
    colours = {
        "colorscale": DIVERGING,
        "cmin": -limit,
        "cmax": limit,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
    }
    layout: dict[str, Any] = {"annotations": [], "coloraxis": colours}
    frame = {"showgrid": False, "zeroline": False, "constrain": "domain", "showline": True, "mirror": True}
    frame |= {
        "linecolor": "#cfd4d9",
        "range": [1.5 * ticks[0] - ticks[1] / 2, 1.5 * ticks[-1] - ticks[-2] / 2],
    }
    for index, (name, values) in enumerate(panels.items()):
        place, width = str(index + 1).removeprefix("1"), 1.04 / len(panels)
        axes = {"xaxis": f"x{place}", "yaxis": f"y{place}", "coloraxis": "coloraxis", "name": name}
        data.append(
            {
                "type": "heatmap",
                "x": numbers(ticks, 3),
                "y": numbers(ticks, 3),
                "z": numbers(values, 4),
                **axes,
            }
        )
        layout[f"xaxis{place}"] = axis(
            x, **frame, domain=[index * width, min((index + 1) * width - 0.04, 1)], anchor=f"y{place}"
        )
        layout[f"yaxis{place}"] = axis(
            y * (not index), **frame, anchor=f"x{place}", scaleanchor=f"x{place}", showticklabels=not index
        )
        corner = {
            "xref": f"x{place} domain",
            "yref": f"y{place} domain",
            "x": 0.5,
            "y": 1,
            "yanchor": "bottom",
        }
        layout["annotations"].append(corner | {"text": name, "showarrow": False})
    return data, layout


def wigner_figure(key: str, title: str, caption: str, states: dict[str, Array]) -> Figure:
    rho = as_matrix(next(iter(states.values())))
    reach = np.sqrt(2 * np.searchsorted(rho.diagonal().real.cumsum(), 0.95) + 1) + 1.2
    ticks = np.arange(-40, 41) * reach / 40
    panels = {name: wigner(state, ticks, ticks) for name, state in states.items()}
    data, layout = side_by_side(
        panels, ticks, "x", "p", round(max(float(abs(w).max()) for w in panels.values()), 3)
    )
    return Figure(key, title, caption, [trace | {"zsmooth": "best"} for trace in data], layout)


def figures(result: Result) -> list[Figure]:
    shown, summary = [], result.summary
    names = [name for name, estimate in result.estimates.items() if estimate.rho is not None]
    if names:
        name, rho = summary.get("best", names[0]), result.rho
        states = {"as detected": rho}
        if summary["efficiency"] < 1:
            states = {"corrected": rho, "as detected": result.estimates[name].others["uncorrected"]}
        shown.append(
            wigner_figure(
                "wigner",
                "Wigner function",
                f"By {name}. Red is negative, which no classical light gives.",
                states,
            )
        )
    if "quadratures" in result.curves:
        phases, values = result.curves["quadratures"]
        data = [
            points(
                "quadratures", numbers(phases % (2 * np.pi), 3), values.round(3), BLUE, size=3, opacity=0.5
            )
        ]
        layout = {"xaxis": axis("phase (rad)", range=[0, 2 * np.pi]), "yaxis": axis("quadrature")}
        caption = f"{len(values):,} of the samples. The vacuum's variance is 1/2."
        shown.append(Figure("quadratures", "Quadrature against phase", caption, data, layout))
    if names:
        photons = list(range(len(rho)))
        data = [
            {
                "type": "bar",
                "name": label,
                "x": photons,
                "y": numbers(state.diagonal().real),
                "marker": {"color": colour},
            }
            for (label, state), colour in zip(states.items(), (BLUE, GREY), strict=False)
        ]
        if result.target is not None:
            wanted = as_matrix(with_levels(result.target, len(rho))).diagonal().real
            data.append(points("target", photons, wanted, ORANGE, symbol="diamond"))
        layout = {"xaxis": axis("photons"), "yaxis": axis("probability")}
        shown.append(Figure("photons", "Photon statistics", f"By {name}.", data, layout))
        parts = {"Re \u03c1": rho.real, "Im \u03c1": rho.imag}
        data, layout = side_by_side(
            parts, np.array(photons), "photons", "photons", round(float(abs(rho).max()), 4)
        )
        shown.append(Figure("rho", "Density matrix", f"By {name}, {next(iter(states))}.", data, layout))
    return shown


def tables(summary: dict[str, Any]) -> list[Table]:
    corrected = summary.get("efficiency", 1) < 1
    rows = [
        [label, *[plus_minus(summary[key])] * corrected, plus_minus(summary[f"raw_{key}"])]
        for key, label in (
            ("fidelity", f"Fidelity with {summary.get('target')}"),
            ("wigner_origin", "W(0, 0)"),
        )
        if summary.get(f"raw_{key}")
    ]
    remark = "95% likelihood intervals, taking the efficiency and the cutoff as exact."
    remark += (
        f" The simulated truth of the fidelity is {summary['truth']['fidelity']:.3f}."
        if "truth" in summary
        else ""
    )
    measured = Table(
        "At full rank", ["At full rank", *["Corrected for loss"] * corrected, "As detected"], rows, remark
    )
    columns = {
        "fidelity": "Fidelity",
        "purity": "Purity",
        "wigner_origin": "W(0, 0)",
        "mean_photons": "Photons",
    }
    rows = []
    for name, fields in summary["estimates"].items():
        label = name + " (best)" * (name == summary.get("best"))
        rows.append([label, *(number(fields[key]) for key in columns), number(fields.get("held_out_nll"), 4)])
        rows += [
            [f"{name}, as detected", *(number(fields["uncorrected"][key]) for key in columns), ""]
        ] * corrected
    estimators = Table("Estimators", ["Estimator", *columns.values(), "Held out, nats"], rows)
    return [table for table in (measured, estimators) if table.rows]


def headline(summary: dict[str, Any]) -> str:
    details = (
        f", cutoff {summary['cutoff']}, efficiency {summary['efficiency']:g}" if summary.get("cutoff") else ""
    )
    return f"{summary['shots']:,} quadratures{details}"
