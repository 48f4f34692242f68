"""A sweep as one table, and a figure of each quantity against its parameter."""

import html
import math
from itertools import cycle

from tomolab.analysis._report import GREEN, SERIES, Figure, axis, interval_points, points
from tomolab.lab._client import TRUTH, Series, axis_title
from tomolab.lab._core import REPEAT
from tomolab.lab._studies.study import Study


def series_study(series: Series) -> Study:
    swept = [name for name in series.parameters if name != REPEAT]
    values = [[point[name] for name in swept or [REPEAT]] for point in series.points]
    summary = {
        "id": series.id,
        "simulated": series[0].typed.simulated,
        "sweep": swept if len(swept) > 1 else next(iter(swept), None),
        "values": values if len(swept) > 1 else [value for (value,) in values],
        "results": [result.summary for result in series],
    }
    figures = [_figure(series, name, number) for number, name in enumerate(series._shown_quantities())]
    return Study(series._title, summary, [series._table()], figures, series._warnings(), series._plots())


def _figure(series: Series, name: str, number: int) -> Figure:
    against, intervals = series.parameters[0], series.intervals(name)
    x = [point[against] for point in series.points]
    traces = []
    for (label, rows), colour in zip(series._curves(against).items(), cycle(SERIES), strict=False):
        known = [row for row in rows if not math.isnan(intervals[row].value)]
        traces.append(
            interval_points(
                html.escape(label or name),
                [x[row] for row in known],
                [intervals[row] for row in known],
                colour,
            )
        )
    if name == "fidelity" and series._has(TRUTH):
        truths = [
            (at, each.value)
            for at, each in zip(x, series.intervals(TRUTH), strict=True)
            if not math.isnan(each.value)
        ]
        at, values = zip(*truths, strict=True)
        traces.append(points("simulated truth", at, values, GREEN, symbol="circle-open", size=12))
    layout = {
        "xaxis": axis(html.escape(axis_title(against)), exponentformat="SI"),
        "yaxis": axis("fidelity with the target" if name == "fidelity" else html.escape(name)),
    }
    title = f"{'Fidelity' if name == 'fidelity' else name} against {against}"
    return Figure(f"series-{number}" if number else "series", title, "With 95% intervals.", traces, layout)
