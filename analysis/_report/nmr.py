"""The figures and tables of NMR data."""

import html
import math
from collections.abc import Iterable

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._experiments import PlotData
from tomolab.analysis._readers import Spectrum
from tomolab.analysis._report.qubit_figures import qubit_figures
from tomolab.analysis._report.qubit_tables import qubit_tables, qubits_text
from tomolab.analysis._report.style import (
    BLUE,
    GREY,
    ORANGE,
    Panel,
    axis,
    band,
    envelope,
    line,
    numbers,
    points,
)
from tomolab.analysis._report.text import number
from tomolab.analysis._results import Figure, NmrResult, Plotly, Table

_MOST_LISTED = 20
_SPECTRUM_POINTS = 4000
_DECAY_POINTS = 1500


def nmr_headline(result: NmrResult) -> str:
    return f"{result.scans:,} scans: the deviation matrix of {qubits_text(result)}"


def nmr_figures(result: NmrResult, data: PlotData) -> list[Figure]:
    if not data.curves:
        return qubit_figures(result, data)
    caption = f"The envelope of the latest trace: {result.trace}."
    decay = _decay(data.curves["fid"], caption, "real part, of the thermal signal")
    return [decay, _multiplets(result.names, data.curves), *qubit_figures(result, data)]


def _decay(outline: Iterable[Array], caption: str, y_title: str) -> Figure:
    times_s, low, high = outline
    data = [band(numbers(times_s), low, high, BLUE) | {"opacity": 0.8}]
    return Figure(
        "fid", "Free induction decay", caption, data, {"xaxis": axis("time (s)"), "yaxis": axis(y_title)}
    )


def _multiplets(names: list[str], curves: dict[str, Array]) -> Figure:
    if len(names) != len(curves["hz"]):  # only some spins were reconstructed
        names = [f"spin {index}" for index in range(len(curves["hz"]))]
    columns = min(2, len(names))
    grid = {
        "rows": math.ceil(len(names) / columns),
        "columns": columns,
        "pattern": "independent",
        "ygap": 0.3,
    }
    layout: Plotly = {"grid": grid}
    data = []
    for index, name in enumerate(names):
        panel, hz = Panel(index), numbers(curves["hz"][index], 2)
        measured, residual = curves["spectrum"][index], curves["residual"][index]
        floor = min(measured.min(), 0) - 0.25 * np.ptp(measured)
        for label, values, colour, width in (
            ("measured", measured, BLUE, 2.4),
            ("fit", measured - residual, ORANGE, 0.9),
            ("residual, shifted down", residual + floor, GREY, 0.9),
        ):
            style = {"line": {"color": colour, "width": width}, "legendgroup": label, "showlegend": not index}
            data.append(panel.holding(line(label, hz, values, colour) | style))
        title = {"text": f"{html.escape(name)} (Hz)", "standoff": 2}
        layout[panel.x_axis] = axis("", autorange="reversed", nticks=3, tickformat="d", tickangle=0) | {
            "title": title
        }
        layout[panel.y_axis] = axis("", nticks=3)
    caption = "Its absorption spectrum, in hertz from the carrier. A line of the thermal reference is 1 high."
    return Figure("spectrum", "Spectrum and fit", caption, data, layout)


def nmr_tables(result: NmrResult) -> list[Table]:
    found = result.deviation
    if found is None or found.terms is None:
        return qubit_tables(result)
    rows = [["Pauli strings measured", f"{found.terms}, in {found.readouts} spectra"]]
    if found.f1 is not None:
        rows += [
            [f"f1 with {result.target}", number(found.f1, 4)],
            ["Lost signal", f"{found.lost_signal:.1%}"],
        ]
    if result.truth and not result.fidelity:
        rows.append(["Simulated truth of the fidelity", number(result.truth.fidelity)])
    rows.append(["Spread between readouts", number(found.pulse_error)])
    if found.grape_fidelity is not None:
        rows.append(["Lowest fidelity that GRAPE expects", number(found.grape_fidelity, 4)])
    remark = "NMR sees only the deviation from the identity, scaled here by the pseudo-pure state's. f1 can't see lost signal."
    return [Table("Deviation matrix", ["Deviation matrix", "Value"], rows, remark), *qubit_tables(result)]


def spectrum_figures(found: Spectrum) -> list[Figure]:
    signal, magnitude = found.data.signals[found.row - 1], abs(found.values)
    ppm, _, tops = envelope(found.ppm, magnitude / magnitude.max(), _SPECTRUM_POINTS)
    peaks = found.peaks[:_MOST_LISTED]
    marks = points(
        "peaks", [peak["ppm"] for peak in peaks], [peak["height"] for peak in peaks], ORANGE, size=5
    )
    data = [line("magnitude", numbers(ppm), tops, BLUE) | {"line": {"color": BLUE, "width": 1}}, marks]
    layout = {"xaxis": axis("ppm", autorange="reversed"), "yaxis": axis("of the tallest peak")}
    times_s = np.arange(len(signal)) * found.data.dwell_s
    return [
        Figure("spectrum", "Spectrum", "The magnitude, so it needs no phasing.", data, layout),
        _decay(envelope(times_s, signal.real / abs(signal).max(), _DECAY_POINTS), "", "real part"),
    ]


def peak_table(peaks: list[dict[str, float]]) -> Table:
    rows = [
        [f"{peak['hz']:.1f}", f"{peak['ppm']:.3f}", f"{peak['height']:.3f}"] for peak in peaks[:_MOST_LISTED]
    ]
    remark = f"The {len(rows)} tallest; --json lists {len(peaks)}." if len(peaks) > len(rows) else ""
    return Table("Peaks", ["Hz from the carrier", "ppm", "Height"], rows, remark)
