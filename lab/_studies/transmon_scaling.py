"""Figs. 4 and S8 of Li et al.: the shots needed for F_C 0.99 against the number of qubits."""

from dataclasses import asdict
from itertools import product

from tomolab.analysis._core import PovmName
from tomolab.analysis._data import ShotCounts
from tomolab.analysis._report import Figure, Table, axis
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.drawing import joined_points, shots_axis
from tomolab.lab._studies.shots_needed import METHODS, Curve, ShotsNeeded, pooled, shots_needed
from tomolab.lab._studies.study import Settings, Study
from tomolab.lab._studies.twin_data import sizes_and_repeats, twin

_POOL_SHOTS = 250_000
_POVMS: dict[PovmName, str] = {"pauli4": "Pauli-4", "pauli6": "Pauli-6"}
_PUBLISHED = (
    'Published, in "Experimental demonstration of reconstructing quantum states with generative models": the RNN\'s '
    "cost grows about linearly with the qubits, that of standard tomography exponentially, and Pauli-6 costs much more "
    "than Pauli-4. Its numbers are in figures only."
)


def run(settings: Settings) -> Study:
    sizes, repeats = sizes_and_repeats(settings)
    shots = settings.shots or _POOL_SHOTS
    curves = [Curve(size, povm, method) for povm, method, size in product(_POVMS, METHODS, sizes)]
    with dask_map(settings.scheduler) as mapper:
        with twin(settings.seed) as take:
            pools: dict[float, ShotCounts] = {
                size: pooled(take(f"ghz-alt:{size}", shots).records) for size in sizes
            }
        costs = shots_needed(pools, curves, repeats, settings.seed, mapper)
    rows = [
        [povm, METHODS[method], *(costs[Curve(size, povm, method)].text() for size in sizes)]
        for povm, method in product(_POVMS, METHODS)
    ]
    header = ["POVM", "Shots for F_C 0.99", *(f"{size} qubits" for size in sizes)]
    table = Table("Shots needed", header, rows, _PUBLISHED)
    results = [
        {"qubits": curve.pool, "povm": curve.povm, "method": curve.method, **asdict(cost)}
        for curve, cost in costs.items()
    ]
    summary = {"simulated": True, "repeats": repeats, "published": _PUBLISHED, "results": results}
    return Study(
        "Shots needed against qubits", summary, [table], [_figure(povm, sizes, costs) for povm in _POVMS]
    )


def _figure(povm: PovmName, sizes: range, costs: dict[Curve, ShotsNeeded]) -> Figure:
    traces = []
    for index, (method, label) in enumerate(METHODS.items()):
        by_size = {size: costs[Curve(size, povm, method)] for size in sizes}
        needed = {size: cost.shots_needed for size, cost in by_size.items() if cost.shots_needed}
        errors = [by_size[size].error for size in needed]
        traces.append(joined_points(label, needed, list(needed.values()), index, errors))
    layout = {"xaxis": axis("qubits", dtick=1), "yaxis": shots_axis(type="log", dtick=1)}
    caption = "Alternating GHZ states on the twin. Bars are standard errors."
    return Figure(povm, _POVMS[povm], caption, traces, layout)
