"""The results of a series of runs, as one table and one plot."""

import html

from tomolab.analysis._report import (
    BLUE,
    GREEN,
    GREY,
    Figure,
    Table,
    axis,
    interval_points,
    number,
    plus_minus,
    points,
)
from tomolab.lab._cli.series import RunSeries
from tomolab.lab._offline import Report
from tomolab.lab._studies import Study

_UNIT_OF_SUFFIX = {"s": "s", "hz": "Hz", "v": "V", "rad": "rad", "dbm": "dBm"}


def series_study(series: RunSeries, reports: list[Report]) -> Study:
    results = [report.result.typed for report in reports]
    name = series.swept or "repeat"
    runs = list(zip(series.values, results, strict=True))
    with_truth = any(result.truth for result in results)

    rows = []
    for value, result in runs:
        truth = [number(result.truth.fidelity if result.truth else None)] if with_truth else []
        fidelities = [plus_minus(result.fidelity), plus_minus(result.raw_fidelity), *truth]
        rows.append([f"{value:g}", *fidelities, str(result.run), result.status])
    header = [name, "Fidelity", "Raw", *(["Simulated truth"] if with_truth else []), "Run", "Status"]
    table = Table("Series", header, rows, "95% intervals.")

    traces = []
    for field, label, colour in (("fidelity", "corrected", BLUE), ("raw_fidelity", "raw", GREY)):
        if known := [(value, getattr(result, field)) for value, result in runs if getattr(result, field)]:
            x, intervals = zip(*known, strict=True)
            traces.append(interval_points(label, x, intervals, colour))
    if known := [(value, result.truth.fidelity) for value, result in runs if result.truth]:
        x, truths = zip(*known, strict=True)
        traces.append(points("simulated truth", x, truths, GREEN, symbol="circle-open", size=12))
    layout = {
        "xaxis": axis(_axis_title(name), exponentformat="SI"),
        "yaxis": axis("fidelity with the target"),
    }
    figure = Figure("series", f"Fidelity against {name}", "Model-free, with 95% intervals.", traces, layout)

    first = results[0]
    summary = {
        "simulated": first.simulated,
        "sweep": series.swept,
        "values": series.values,
        "results": [report.result.summary for report in reports],
    }
    return Study(f"{first.state} on {first.station}", summary, [table], [figure])


def _axis_title(path: str) -> str:
    """A name such as delay_s becomes "delay (s)"."""
    quantity, _, suffix = path.rpartition("_")
    return html.escape(f"{quantity} ({_UNIT_OF_SUFFIX[suffix]})" if suffix in _UNIT_OF_SUFFIX else path)
