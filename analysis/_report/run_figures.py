"""The figures of how a run went: its estimates against shots, its training, and its readout."""

import html
import math
from collections.abc import Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SERIES,
    Panel,
    axis,
    band,
    line,
    numbers,
    points,
    truth_line,
)
from tomolab.analysis._results import ExperimentResult, Figure, HistoryPoint, Plotly

_MOST_CLOUDS = 6
_CLOUD_COLUMNS = 3
_READOUT_WINDOWS = 20
_MV_PER_V = 1e3


class FidelityCurve(NamedTuple):
    shots: tuple[int, ...]
    value: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    raw: tuple[float, ...]


def fidelity_curve(history: Sequence[HistoryPoint]) -> FidelityCurve | None:
    """From the points at which the model-free fidelity had an interval."""
    rows = [
        (point.shots, found.value, found.low, found.high, (point.raw_fidelity or found).value)
        for point in history
        if point.shots and (found := point.fidelity) and found.high is not None
    ]
    return FidelityCurve(*zip(*rows, strict=True)) if rows else None


def fidelity_against_shots(result: ExperimentResult, history: Sequence[HistoryPoint]) -> Figure | None:
    if (curve := fidelity_curve(history)) is None:
        return None
    shots, value, low, high, raw = curve
    data = [
        band(shots, low, high, BLUE),
        line("corrected" if result.readout else "model-free", shots, value, BLUE),
    ]
    if result.readout:
        data.append(line("raw", shots, raw, GREY))
    if result.truth:
        data.append(truth_line(result.truth.fidelity, shots[-1]))
    margin = 2 * (high[-1] - low[-1]) + 0.01
    span = [max(-0.05, min(raw[-1], value[-1]) - margin), min(1.1, max(raw[-1], value[-1]) + margin)]
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("fidelity with the target", range=numbers(span)),
    }
    caption = "Model-free. The band is the 95% interval that holds at every look."
    return Figure("fidelity", "Fidelity", caption, data, layout)


def learning_curves(result: ExperimentResult) -> Figure:
    data = []
    for name, estimate in result.estimates.items():
        if estimate.learning_curve:
            steps, training, held_out = zip(*estimate.learning_curve, strict=True)
            baseline = estimate.learning_baseline_nll or estimate.baseline_nll
            data.append(line(f"{name} training", steps, training, GREY))
            data.append(line(f"{name} held out", steps, held_out, BLUE))
            data.append(line("independent qubits", [0, steps[-1]], [baseline, baseline], ORANGE, "dot"))
    layout = {"xaxis": axis("training steps"), "yaxis": axis("negative log-likelihood (nats a shot)")}
    caption = "Lower is better. The weights kept are those that did best on held-out shots."
    return Figure("learning", "Learning curves", caption, data, layout)


def classical_fidelity_against_shots(history: Sequence[HistoryPoint]) -> Figure:
    data, baseline = [], []
    colours = cycle((BLUE, GREEN, PURPLE, RED))
    for name in history[-1].estimates if history else ():
        estimates = (point.estimates[name] for point in history if name in point.estimates)
        if known := [each for each in estimates if each.classical_fidelity is not None]:
            shots = [each.shots for each in known]
            data.append(line(name, shots, [each.classical_fidelity for each in known], next(colours)))
            independent = [each.baseline_classical_fidelity for each in known]
            baseline = [line("independent qubits", shots, independent, ORANGE, "dot")]
    layout = {
        "xaxis": axis("data shots", rangemode="tozero"),
        "yaxis": axis("classical fidelity F<sub>C</sub>"),
    }
    caption = (
        "Against the histogram so far, which is itself noisy at first. It is no evidence of entanglement."
    )
    return Figure("classical", "Classical fidelity", caption, data + baseline, layout)


def readout_over_time(result: ExperimentResult, history: Sequence[HistoryPoint]) -> Figure | None:
    """The history holds running means, so a window's own mean comes from the difference of two."""
    known = list(
        {point.readout.shots: (point.time_s, point.readout) for point in history if point.readout}.values()
    )
    stride = 1 + len(known) // _READOUT_WINDOWS
    known = known[::-stride][::-1]  # so that the latest is among them
    if not known or not known[-1][1].shots:
        return None
    shots = np.array([0, *(readout.shots for _, readout in known)])
    means = np.array([np.add(readout.fidelity_0, readout.fidelity_1) / 2 for _, readout in known])
    windows = np.diff(means * shots[1:, None], axis=0, prepend=0) / np.diff(shots)[:, None]
    times_s = numbers([time_s - history[0].time_s for time_s, _ in known], 2)
    series = dict(zip(map(html.escape, result.names), windows.T, strict=True))
    if len(series) > len(SERIES):
        series = {"mean of all qubits": windows.mean(1), "the worst qubit": windows[:, means[-1].argmin()]}
    data = [line(name, times_s, series[name], colour) for name, colour in zip(series, SERIES, strict=False)]
    layout = {"xaxis": axis("time (s)", rangemode="tozero"), "yaxis": axis("mean of P(0|0) and P(1|1)")}
    caption = "From the reference shots of each stretch of time."
    return Figure("readout", "Readout fidelity", caption, data, layout)


def iq_clouds(result: ExperimentResult, preview: dict[str, Array]) -> Figure | None:
    if not preview or not result.names or len(result.names) != preview["iq"].shape[1]:
        return None
    names = result.names[:_MOST_CLOUDS]
    columns = min(_CLOUD_COLUMNS, len(names))
    limit = round(1.05 * _MV_PER_V * float(np.abs(preview["iq"]).max()), 2)
    frame = {"range": [-limit, limit], "nticks": 4, "constrain": "domain"}
    grid = {"rows": math.ceil(len(names) / columns), "columns": columns, "pattern": "independent"}
    layout: Plotly = {"grid": grid | {"xgap": 0.12, "ygap": 0.22}, "annotations": []}
    layout["legend"] = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"}
    data = []
    for index, name in enumerate(names):
        panel = Panel(index)
        for bit, colour in enumerate((BLUE, ORANGE)):
            cloud = _MV_PER_V * preview["iq"][preview["bits"][:, index] == bit, index]
            trace = points(f"|{bit}\u27e9", numbers(cloud.real, 2), cloud.imag, colour, size=3, opacity=0.6)
            data.append(panel.holding(trace) | {"showlegend": not index, "legendgroup": str(bit)})
        is_lowest, is_leftmost = index + columns >= len(names), index % columns == 0
        layout[panel.x_axis] = axis("I (mV)" if is_lowest else "", **frame)
        layout[panel.y_axis] = axis(
            "Q (mV)" if is_leftmost else "", scaleanchor=panel.x, showticklabels=is_leftmost, **frame
        )
        layout["annotations"].append(panel.label(html.escape(name), x=1))
    caption = "The latest batch: its reference shots by prepared bit or, without any, its shots by outcome."
    return Figure("iq", "IQ clouds", caption, data, layout)
