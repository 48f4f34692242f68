"""The figures and tables of NMR data."""

import html
from typing import Any

import numpy as np

from tomolab.analysis._experiments import Result
from tomolab.analysis._readers import Spectrum
from tomolab.analysis._report.style import (
    BLUE,
    GREY,
    ORANGE,
    Figure,
    axis,
    band,
    envelope,
    line,
    numbers,
    points,
)
from tomolab.analysis._report.text import Table, number

_MOST_LISTED = 20


def figures(result: Result, names: list[str]) -> list[Figure]:
    if "fid" not in (curves := result.curves):
        return []
    times_s, low, high = curves["fid"]
    decay = [band(numbers(times_s), low, high, BLUE) | {"opacity": 0.8}]
    layout = {"xaxis": axis("time (s)"), "yaxis": axis("real part, of the thermal signal")}
    caption = f"The envelope of the latest trace: {result.summary['trace']}."
    shown = [Figure("fid", "Free induction decay", caption, decay, layout)]
    if len(names) != len(curves["hz"]):  # only some spins were reconstructed
        names = [f"spin {index}" for index in range(len(curves["hz"]))]
    columns, data = min(2, len(names)), []
    grid = {"rows": -(-len(names) // columns), "columns": columns, "pattern": "independent", "ygap": 0.3}
    layout = {"grid": grid}
    for index, name in enumerate(names):
        hz, measured, residual = (
            numbers(curves["hz"][index], 2),
            curves["spectrum"][index],
            curves["residual"][index],
        )
        place = str(index + 1).removeprefix("1")
        floor = min(measured.min(), 0) - 0.25 * np.ptp(measured)
        for label, values, colour, width in (
            ("measured", measured, BLUE, 2.4),
            ("fit", measured - residual, ORANGE, 0.9),
            ("residual, shifted down", residual + floor, GREY, 0.9),
        ):
            style = {"line": {"color": colour, "width": width}, "legendgroup": label, "showlegend": not index}
            data.append(
                line(label, hz, values, colour) | style | {"xaxis": f"x{place}", "yaxis": f"y{place}"}
            )
        layout[f"xaxis{place}"] = axis("", autorange="reversed", nticks=4, tickformat="d") | {
            "title": {"text": f"{html.escape(name)} (Hz)", "standoff": 2}
        }
        layout[f"yaxis{place}"] = axis("", nticks=4)
    caption = "Its absorption spectrum, in hertz from the carrier. A line of the thermal reference is 1 high."
    return [*shown, Figure("spectrum", "Spectrum and fit", caption, data, layout)]


def tables(summary: dict[str, Any]) -> list[Table]:
    if not (found := summary.get("deviation")) or "terms" not in found:
        return []
    rows = [["Pauli strings measured", f"{found['terms']}, in {found['readouts']} spectra"]]
    if "f1" in found:
        rows += [
            [f"f1 with {summary['target']}", number(found["f1"], 4)],
            ["Lost signal", f"{found['lost_signal']:.1%}"],
        ]
    if "truth" in summary and not summary["fidelity"]:
        rows.append(["Simulated truth of the fidelity", number(summary["truth"]["fidelity"])])
    rows.append(["Spread between readouts", number(found["pulse_error"])])
    if found["grape_fidelity"] is not None:
        rows.append(["Lowest fidelity that GRAPE expects", number(found["grape_fidelity"], 4)])
    remark = "NMR sees only the deviation from the identity, scaled here by the pseudo-pure state's. f1 can't see lost signal."
    return [Table("Deviation matrix", ["Deviation matrix", "Value"], rows, remark)]


def spectrum_figures(found: Spectrum) -> list[Figure]:
    signal, magnitude = found.data.signals[found.row - 1], abs(found.values)
    ppm, _, tops = envelope(found.ppm, magnitude / magnitude.max(), 4000)
    peaks = found.peaks[:_MOST_LISTED]
    marks = points(
        "peaks", [peak["ppm"] for peak in peaks], [peak["height"] for peak in peaks], ORANGE, size=5
    )
    data = [line("magnitude", numbers(ppm), tops, BLUE) | {"line": {"color": BLUE, "width": 1}}, marks]
    layout = {"xaxis": axis("ppm", autorange="reversed"), "yaxis": axis("of the tallest peak")}
    times_s, low, high = envelope(
        np.arange(len(signal)) * found.data.dwell_s, signal.real / abs(signal).max(), 1500
    )
    decay = [band(numbers(times_s), low, high, BLUE) | {"opacity": 0.8}]
    return [
        Figure("spectrum", "Spectrum", "The magnitude, so it needs no phasing.", data, layout),
        Figure(
            "fid", "Free induction decay", "", decay, {"xaxis": axis("time (s)"), "yaxis": axis("real part")}
        ),
    ]


def peak_table(peaks: list[dict[str, float]]) -> Table:
    rows = [
        [f"{peak['hz']:.1f}", f"{peak['ppm']:.3f}", f"{peak['height']:.3f}"] for peak in peaks[:_MOST_LISTED]
    ]
    remark = f"The {len(rows)} tallest; --json lists {len(peaks)}." * (len(peaks) > len(rows))
    return Table("Peaks", ["Hz from the carrier", "ppm", "Height"], rows, remark)
