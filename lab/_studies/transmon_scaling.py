"""Figs. 4 and S8 of Li et al.: the shots needed for F_C 0.99 against the number of qubits."""

from typing import Any

from tomolab.analysis._core import PovmName
from tomolab.analysis._report import SERIES, Figure, Table, axis, points
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.shots_needed import METHODS, Curve, needed_text, pooled, shots_needed
from tomolab.lab._studies.study import Settings, Study
from tomolab.lab._studies.twin_data import sizes_and_repeats, twin

_POOL_SHOTS = 250_000
_POVMS: tuple[PovmName, ...] = ("pauli4", "pauli6")
PUBLISHED = (
    'Published, in "Experimental demonstration of reconstructing quantum states with generative models": the RNN\'s '
    "cost grows about linearly with the qubits, that of standard tomography exponentially, and Pauli-6 costs much more "
    "than Pauli-4. Its numbers are in figures only."
)


def run(settings: Settings) -> Study:
    sizes, repeats = sizes_and_repeats(settings)
    with dask_map(settings.scheduler) as mapper:
        with twin(settings.seed) as take:
            pools = {
                qubits: pooled(take(f"ghz-alt:{qubits}", settings.shots or _POOL_SHOTS)[0])
                for qubits in sizes
            }
        curves = [Curve(qubits, povm, method) for povm in _POVMS for method in METHODS for qubits in sizes]
        found = shots_needed(pools, curves, repeats, settings.seed, mapper)
    rows = [
        [povm, label, *(needed_text(found[Curve(n, povm, method)]) for n in sizes)]
        for povm in _POVMS
        for method, label in METHODS.items()
    ]
    table = Table(
        "Shots needed", ["POVM", "Shots for F_C 0.99", *(f"{n} qubits" for n in sizes)], rows, PUBLISHED
    )
    results = [
        {"qubits": curve.pool, "povm": curve.povm, "method": curve.method, **fields}
        for curve, fields in found.items()
    ]
    summary = {"simulated": True, "repeats": repeats, "published": PUBLISHED, "results": results}
    return Study("Shots needed against qubits", summary, [table], [_figure(povm, results) for povm in _POVMS])


def _figure(povm: str, results: list[dict[str, Any]]) -> Figure:
    data = []
    for (method, label), colour in zip(METHODS.items(), SERIES, strict=False):
        rows = [
            row for row in results if (row["povm"], row["method"]) == (povm, method) and row["shots_needed"]
        ]
        qubits, needed, errors = ([row[key] for row in rows] for key in ("qubits", "shots_needed", "error"))
        data.append(points(label, qubits, needed, colour, errors) | {"mode": "lines+markers"})
    layout = {
        "xaxis": axis("qubits", dtick=1),
        "yaxis": axis("shots for F<sub>C</sub> 0.99", type="log", dtick=1),
    }
    return Figure(
        povm,
        povm.capitalize().replace("i", "i-"),
        "Alternating GHZ states on the twin. Bars are standard errors.",
        data,
        layout,
    )
