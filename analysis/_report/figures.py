"""One builder for each figure. A builder gives None when there is nothing to show."""

import html
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, as_matrix
from tomolab.analysis._experiments import Result
from tomolab.analysis._report import learned, light, nmr, search
from tomolab.analysis._report.style import (
    BLUE,
    DIVERGING,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SERIES,
    Figure,
    Trace,
    axis,
    band,
    line,
    numbers,
    points,
)

History = Sequence[dict[str, Any]]
_MOST_MATRIX_QUBITS = 8
_MOST_CLOUDS = 6
_READOUT_WINDOWS = 20


def qubit_names(summary: dict[str, Any]) -> list[str]:
    return list(summary.get("qubit_names") or map(str, range(summary["qubits"])))


def half_width(interval: dict[str, Any]) -> float:
    return 0.0 if interval["high"] is None else float(interval["high"] - interval["value"])


def with_intervals(history: History) -> list[dict[str, Any]]:
    return [
        point for point in history if point["shots"] and (point["fidelity"] or {}).get("high") is not None
    ]


def fidelity_against_shots(summary: dict[str, Any], history: History) -> Figure | None:
    known = with_intervals(history)
    if not known:
        return None
    shots = [point["shots"] for point in known]
    value, low, high = ([point["fidelity"][key] for point in known] for key in ("value", "low", "high"))
    raw = [(point["raw_fidelity"] or point["fidelity"])["value"] for point in known]
    data = [
        band(shots, low, high, BLUE),
        line("corrected" if summary.get("readout") else "model-free", shots, value, BLUE),
    ]
    if summary.get("readout"):
        data.append(line("raw", shots, raw, GREY))
    if "truth" in summary:
        data.append(line("simulated truth", [0, shots[-1]], [summary["truth"]["fidelity"]] * 2, GREEN, "dot"))
    margin = 2 * (high[-1] - low[-1]) + 0.01
    span = [max(-0.05, min(raw[-1], value[-1]) - margin), min(1.1, max(raw[-1], value[-1]) + margin)]
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("fidelity with the target", range=numbers(span)),
    }
    return Figure(
        "fidelity",
        "Fidelity",
        "Model-free. The band is the 95% interval that holds at every look.",
        data,
        layout,
    )


def learning_curves(summary: dict[str, Any]) -> Figure | None:
    data: list[Trace] = []
    for name, fields in summary["estimates"].items():
        if fields.get("learning_curve"):
            steps, training, held_out = zip(*fields["learning_curve"], strict=True)
            data += [
                line(f"{name} training", steps, training, GREY),
                line(f"{name} held out", steps, held_out, BLUE),
            ]
            baseline = fields.get("learning_baseline_nll", fields["baseline_nll"])
            data.append(line("independent qubits", [0, steps[-1]], [baseline] * 2, ORANGE, "dot"))
    layout = {"xaxis": axis("training steps"), "yaxis": axis("negative log-likelihood (nats a shot)")}
    caption = "Lower is better. The weights kept are those that did best on held-out shots."
    return Figure("learning", "Learning curves", caption, data, layout) if data else None


def classical_fidelity_against_shots(history: History) -> Figure | None:
    data: list[Trace] = []
    baseline: list[Trace] = []
    colours = cycle((BLUE, GREEN, PURPLE, RED))
    for name in history[-1]["estimates"] if history else ():
        known = [
            fields
            for point in history
            if "classical_fidelity" in (fields := point["estimates"].get(name, {}))
        ]
        if known:
            shots = [fields["shots"] for fields in known]
            data.append(line(name, shots, [fields["classical_fidelity"] for fields in known], next(colours)))
            independent = [fields["baseline_classical_fidelity"] for fields in known]
            baseline = [line("independent qubits", shots, independent, ORANGE, "dot")]
    data += baseline
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("classical fidelity F<sub>C</sub>"),
    }
    caption = (
        "Against the histogram so far, which is itself noisy at first. It is no evidence of entanglement."
    )
    return Figure("classical", "Classical fidelity", caption, data, layout) if data else None


def density_matrix(result: Result) -> Figure | None:
    name = next(
        (
            n
            for n in (result.summary.get("best"), *result.estimates)
            if n in result.estimates and result.estimates[n].rho is not None
        ),
        None,
    )
    qubits = result.summary["qubits"]
    if name is None or qubits > _MOST_MATRIX_QUBITS:
        return None
    matrices = {name: result.rho} | ({} if result.target is None else {"target": as_matrix(result.target)})
    limit = round(max(float(np.abs(matrix).max()) for matrix in matrices.values()), 4)
    labels = [f"{index:0{qubits}b}" for index in range(2**qubits)]
    ticks = {
        "type": "category",
        "tickvals": labels if qubits < 3 else [labels[0], labels[-1]],
        "showgrid": False,
        "constrain": "domain",
    }
    ticks |= {"showline": True, "mirror": True, "linecolor": "#cfd4d9", "tickfont": {"size": 10}}
    data: list[Trace] = []
    layout: dict[str, Any] = {"annotations": [], "margin": {"l": 12 + 7 * qubits, "r": 0, "t": 24, "b": 24}}
    for row, (label, matrix) in enumerate(matrices.items()):
        for column, (part, values) in enumerate((("Re", matrix.real), ("Im", matrix.imag))):
            number = str(len(data) + 1).removeprefix("1")
            gap = 0.07
            height = round((1 + gap) / len(matrices) - gap, 3) - 0.001
            x, y = f"x{number}", f"y{number}"
            data.append(
                {
                    "type": "heatmap",
                    "x": labels,
                    "y": labels,
                    "z": numbers(values, 4),
                    "coloraxis": "coloraxis",
                    "xaxis": x,
                    "yaxis": y,
                    "name": f"{part} {label}",
                }
            )
            layout[f"xaxis{number}"] = ticks | {
                "domain": [0.52 * column, 0.52 * column + 0.48],
                "anchor": y,
                "tickangle": 0,
                "showticklabels": row == len(matrices) - 1 and (not column or qubits < 3),
            }
            layout[f"yaxis{number}"] = ticks | {
                "domain": [1 - (height + gap) * row - height, 1 - (height + gap) * row],
                "anchor": x,
                "autorange": "reversed",
                "scaleanchor": x,
                "showticklabels": not column,
            }
            heading = {
                "text": f"{part} \u03c1, {label}",
                "xref": f"{x} domain",
                "yref": f"{y} domain",
                "x": 0.5,
                "y": 1,
            }
            layout["annotations"].append(heading | {"yanchor": "bottom", "showarrow": False})
    layout["coloraxis"] = {
        "colorscale": DIVERGING,
        "cmin": -limit,
        "cmax": limit,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
    }
    kind = "The deviation matrix, as a state. " * ("deviation" in result.summary)
    caption = f"{kind}{'Corrected for readout. ' if result.summary.get('readout') else ''}The leftmost bit is qubit {qubit_names(result.summary)[0]}."
    return Figure("rho", "Density matrix", caption, data, layout)


def correlations(summary: dict[str, Any], along: str | None = None) -> Figure | None:
    """Of all pairs; or along a long chain, of each qubit with `the first` or with `the one before`."""
    names = [html.escape(name) for name in qubit_names(summary)]

    def chosen(pairs: dict[str, Any]) -> dict[str, Any]:
        keys = [f"{0 if along == 'the first' else qubit - 1},{qubit}" for qubit in range(1, len(names))]
        return {key: pairs[key] for key in keys if key in pairs} if along else pairs

    def labels(pairs: dict[str, Any]) -> list[Any]:
        if along:
            return [int(pair.split(",")[1]) for pair in pairs]
        return ["\u2013".join(names[int(qubit)] for qubit in pair.split(",")) for pair in pairs]

    data: list[Trace] = []
    for word, colour in (("ZZ", BLUE), ("XX", ORANGE)):
        if measured := chosen(summary.get("correlations", {}).get(word, {})):
            values = measured.values()
            data.append(
                points(
                    f"\u27e8{word}\u27e9",
                    labels(measured),
                    [v["value"] for v in values],
                    colour,
                    list(map(half_width, values)),
                )
            )
    best_first = sorted(summary["estimates"].items(), key=lambda item: item[0] != summary.get("best"))
    for (name, fields), symbol in zip(
        best_first, ("square-open", "diamond-open", "x-thin-open"), strict=False
    ):
        fitted = {word: chosen(pairs) for word, pairs in fields.get("correlations", {}).items()}
        if fitted and fitted["ZZ"]:
            own = [*fitted["ZZ"].values(), *fitted["XX"].values()]
            data.append(
                points(
                    name,
                    labels(fitted["ZZ"]) + labels(fitted["XX"]),
                    own,
                    GREY,
                    symbol=symbol,
                    size=8 if along else 11,
                )
            )
    layout = {
        "xaxis": axis("qubit") if along else axis("pair of qubits", type="category"),
        "yaxis": axis("expectation value"),
    }
    caption = "Dots are measured, with 95% intervals. Open marks are the estimators' values."
    key, title = (
        "correlations" + "-neighbours" * (along == "the one before"),
        f"Correlations with {along}" if along else "Correlations",
    )
    return Figure(key, title, caption, data, layout) if data else None


def readout_over_time(summary: dict[str, Any], history: History) -> Figure | None:
    """The history holds running means, so a window's own is the difference of two."""
    known = list({point["readout"]["shots"]: point for point in history if point.get("readout")}.values())
    known = known[::-1][:: 1 + len(known) // _READOUT_WINDOWS][::-1]
    if not known or not known[-1]["readout"]["shots"]:
        return None
    shots = np.array([0, *(point["readout"]["shots"] for point in known)])
    means = np.array(
        [np.add(point["readout"]["fidelity_0"], point["readout"]["fidelity_1"]) / 2 for point in known]
    )
    windows = np.diff(means * shots[1:, None], axis=0, prepend=0) / np.diff(shots)[:, None]
    times_s = numbers([point["time_s"] - history[0]["time_s"] for point in known], 2)
    series = dict(zip(map(html.escape, qubit_names(summary)), windows.T, strict=True))
    if len(series) > len(SERIES):
        series = {"mean of all qubits": windows.mean(1), "the worst qubit": windows[:, means[-1].argmin()]}
    data = [
        line(name, times_s, values, colour)
        for (name, values), colour in zip(series.items(), SERIES, strict=False)
    ]
    layout = {"xaxis": axis("time (s)", rangemode="tozero"), "yaxis": axis("mean of P(0|0) and P(1|1)")}
    return Figure(
        "readout", "Readout fidelity", "From the reference shots of each stretch of time.", data, layout
    )


def iq_clouds(summary: dict[str, Any], preview: dict[str, Array]) -> Figure | None:
    if "iq" not in preview:
        return None
    names = qubit_names(summary)[:_MOST_CLOUDS]
    if not names or len(qubit_names(summary)) != preview["iq"].shape[1]:
        return None
    columns = min(3, len(names))
    rows = -(-len(names) // columns)
    limit = round(1.05e3 * float(np.abs(preview["iq"]).max()), 2)
    data: list[Trace] = []
    layout: dict[str, Any] = {
        "grid": {"rows": rows, "columns": columns, "pattern": "independent", "xgap": 0.12, "ygap": 0.22},
        "annotations": [],
    }
    for index, name in enumerate(names):
        number = str(index + 1).removeprefix("1")
        for bit, colour in enumerate((BLUE, ORANGE)):
            cloud = 1e3 * preview["iq"][preview["bits"][:, index] == bit, index]
            trace = points(f"|{bit}\u27e9", numbers(cloud.real, 2), cloud.imag, colour, size=3, opacity=0.6)
            data.append(
                trace
                | {
                    "xaxis": f"x{number}",
                    "yaxis": f"y{number}",
                    "showlegend": not index,
                    "legendgroup": str(bit),
                }
            )
        frame = {"range": [-limit, limit], "nticks": 4, "constrain": "domain"}
        layout[f"xaxis{number}"] = axis("I (mV)" * (index + columns >= len(names)), **frame)
        layout[f"yaxis{number}"] = axis(
            "Q (mV)" * (index % columns == 0),
            scaleanchor=f"x{number}",
            showticklabels=index % columns == 0,
            **frame,
        )
        corner = {
            "xref": f"x{number} domain",
            "yref": f"y{number} domain",
            "x": 1,
            "y": 1,
            "showarrow": False,
        }
        layout["annotations"].append(corner | {"text": html.escape(name)})
    layout["legend"] = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"}
    return Figure(
        "iq",
        "IQ clouds",
        "The latest batch: its reference shots by prepared bit or, without any, its shots by outcome.",
        data,
        layout,
    )


def figures_of(result: Result, history: History, preview: dict[str, Array] | None = None) -> list[Figure]:
    summary = result.summary
    if summary["qubits"] is None:
        return light.figures(result)
    built = (
        *search.search_figures(summary, qubit_names(summary)),
        *nmr.figures(result, qubit_names(summary)),
        fidelity_against_shots(summary, history),
        learned.fidelity_against_shots(summary, history),
        learned.error_map(summary, qubit_names(summary)),
        density_matrix(result),
        *(
            correlations(summary, along)
            for along in (
                ("the first", "the one before") if summary["qubits"] > MAX_DENSE_QUBITS else (None,)
            )
        ),
        learning_curves(summary),
        classical_fidelity_against_shots(history),
        iq_clouds(summary, preview or {}),
        readout_over_time(summary, history),
    )
    return [figure for figure in built if figure is not None]
