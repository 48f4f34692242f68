"""The figures and tables of an optical state."""

import numpy as np

from tomolab.analysis._core import Array, as_matrix
from tomolab.analysis._experiments import PlotData, best_matrix, name_with_a_matrix
from tomolab.analysis._report.style import (
    BLUE,
    FRAME_COLOUR,
    GREY,
    ORANGE,
    Panel,
    axis,
    diverging_colours,
    numbers,
    points,
)
from tomolab.analysis._report.text import number, plus_minus
from tomolab.analysis._results import EstimateSummary, Figure, LightResult, Plotly, Table
from tomolab.analysis._states import wigner, with_levels

_SHOWN_POPULATION = 0.95
"""The Wigner function is drawn somewhat beyond the turning point of the photon numbers that hold this much."""
_WIGNER_STEPS = 40


def _side_by_side(
    maps: dict[str, Array], ticks: Array, x: str, y: str, limit: float, quantity: str
) -> tuple[list[Plotly], Plotly]:
    """Square heat maps on one colour scale."""
    edges = [1.5 * ticks[0] - ticks[1] / 2, 1.5 * ticks[-1] - ticks[-2] / 2]  # half a cell beyond the ticks
    frame = {"showgrid": False, "zeroline": False, "constrain": "domain", "showline": True, "mirror": True}
    frame |= {"linecolor": FRAME_COLOUR, "range": edges}
    layout: Plotly = {"annotations": [], "coloraxis": diverging_colours(limit, quantity)}
    data, width = [], 1.04 / len(maps)
    for index, (name, values) in enumerate(maps.items()):
        panel, domain = Panel(index), [index * width, min((index + 1) * width - 0.04, 1)]
        data.append(panel.heat_map(name, numbers(ticks, 3), values))
        layout[panel.x_axis] = axis(x, **frame, domain=domain, anchor=panel.y)
        layout[panel.y_axis] = axis(
            "" if index else y, **frame, anchor=panel.x, scaleanchor=panel.x, showticklabels=not index
        )
        layout["annotations"].append(panel.label(name, x=0.5, yanchor="bottom"))
    return data, layout


def wigner_ticks(state: Array) -> Array:
    populations = as_matrix(state).diagonal().real
    reach = np.sqrt(2 * np.searchsorted(populations.cumsum(), _SHOWN_POPULATION) + 1) + 1.2
    return np.asarray(np.arange(-_WIGNER_STEPS, _WIGNER_STEPS + 1) * reach / _WIGNER_STEPS)


def wigner_figure(key: str, title: str, caption: str, states: dict[str, Array]) -> Figure:
    ticks = wigner_ticks(next(iter(states.values())))
    maps = {name: wigner(state, ticks, ticks) for name, state in states.items()}
    limit = round(max(float(abs(each).max()) for each in maps.values()), 3)
    data, layout = _side_by_side(maps, ticks, "x", "p", limit, "W(x, p)")
    return Figure(key, title, caption, [trace | {"zsmooth": "best"} for trace in data], layout)


def _quadratures(phases: Array, values: Array) -> Figure:
    data = [
        points("quadratures", numbers(phases % (2 * np.pi), 3), values.round(3), BLUE, size=3, opacity=0.5)
    ]
    layout = {"xaxis": axis("phase (rad)", range=[0, 2 * np.pi]), "yaxis": axis("quadrature")}
    caption = f"{len(values):,} of the samples. The vacuum's variance is 1/2."
    return Figure("quadratures", "Quadrature against phase", caption, data, layout)


def _photon_statistics(name: str, states: dict[str, Array], target: Array | None, levels: int) -> Figure:
    photons, data = list(range(levels)), []
    for label, colour in zip(states, (BLUE, GREY), strict=False):
        populations = numbers(states[label].diagonal().real)
        data.append(
            {"type": "bar", "name": label, "x": photons, "y": populations, "marker": {"color": colour}}
        )
    if target is not None:
        wanted = as_matrix(with_levels(target, levels)).diagonal().real
        data.append(points("target", photons, wanted, ORANGE, symbol="diamond"))
    layout = {"xaxis": axis("photons"), "yaxis": axis("probability")}
    return Figure("photons", "Photon statistics", f"By {name}.", data, layout)


def light_figures(result: LightResult, data: PlotData) -> list[Figure]:
    measured = [_quadratures(*data.curves["quadratures"])] if data.curves else []
    if (name := name_with_a_matrix(result.best, data.estimates)) is None:
        return measured
    rho = best_matrix(name, data.estimates)
    states = {"as detected": rho}
    if result.efficiency < 1:
        states = {"corrected": rho, "as detected": data.estimates[name].others["uncorrected"]}
    parts = {"Re \u03c1": rho.real, "Im \u03c1": rho.imag}
    matrix = _side_by_side(
        parts, np.arange(len(rho)), "photons", "photons", round(float(abs(rho).max()), 4), "element"
    )
    caption = f"By {name}. Red is negative, which no classical light gives."
    return [
        wigner_figure("wigner", "Wigner function", caption, states),
        *measured,
        _photon_statistics(name, states, data.target, len(rho)),
        Figure("rho", "Density matrix", f"By {name}, {next(iter(states))}.", *matrix),
    ]


def _at_full_rank(result: LightResult) -> Table:
    figures = (
        (f"Fidelity with {result.target}", result.fidelity, result.raw_fidelity),
        ("W(0, 0)", result.wigner_origin, result.raw_wigner_origin),
    )
    header = ["maxlik at full rank", "Corrected for loss", "As detected"]
    rows = [[label, plus_minus(corrected), plus_minus(raw)] for label, corrected, raw in figures if raw]
    if result.efficiency == 1:
        for row in (header, *rows):
            del row[1]
    exact = "the efficiency, the phases and the cutoff"
    if not result.vacuum_samples:
        exact = f"the vacuum's variance, {exact}"
    remark = (
        "The values are those of the likeliest state, which noise makes more mixed than the truth. The 95% intervals "
        f"allow for that. They take {exact} as exact."
    )
    if result.truth:
        remark += f" The simulated truth of the fidelity is {result.truth.fidelity:.3f}."
    return Table("At full rank", header, rows, remark)


def _estimators(result: LightResult) -> Table:
    def cells(state: EstimateSummary) -> list[str]:
        return [
            number(each) for each in (state.fidelity, state.purity, state.wigner_origin, state.mean_photons)
        ]

    rows = []
    for name, estimate in result.estimates.items():
        label = f"{name} (best)" if name == result.best else name
        rows.append([label, *cells(estimate), number(estimate.held_out_nll, 4)])
        if result.efficiency < 1 and estimate.uncorrected:
            rows.append([f"{name}, as detected", *cells(estimate.uncorrected), ""])
    return Table(
        "Estimators", ["Estimator", "Fidelity", "Purity", "W(0, 0)", "Photons", "Held out, nats"], rows
    )


def light_tables(result: LightResult) -> list[Table]:
    return [table for table in (_at_full_rank(result), _estimators(result)) if table.rows]


def light_headline(result: LightResult) -> str:
    details = f", cutoff {result.cutoff}, efficiency {result.efficiency:g}" if result.cutoff else ""
    return f"{result.amount:,} quadratures{details}"
