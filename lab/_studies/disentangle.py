"""Table I and Figs. 3, 4, 6 and 9 of "Quantum state tomography with disentanglement algorithm"."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from tomolab.analysis import disentangle
from tomolab.analysis._report import SERIES, Figure, Table, axis, number, points, stage_figures
from tomolab.analysis._results import DisentangleResult
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.study import Settings, Study

_PUBLISHED_EPOCHS = (332, 239, 205, 181, 189, 149, 398, 815)
_PUBLISHED_STEPS = {False: 774_540, True: 2_867_220}
"""By whether all qubits are taken at once."""
_LOSSES, _REPEATS = (1e-2, 1e-3, 1e-4), (2, 3, 4, 5, 6, 8)
_OPTIMISERS = ("adam", "lbfgs")
_DISCRETE_STATES = 10


def _search(task: tuple[str, dict[str, Any]]) -> dict[str, Any]:
    return disentangle(task[0], **task[1]).summary


def _own_figures(summary: dict[str, Any], number: int) -> list[Figure]:
    figures = stage_figures(DisentangleResult.model_validate(summary))
    return [replace(figure, title=f"Fig. {number}: {figure.title.lower()}") for figure in figures]


def _joined(name: str, x: list[int], y: list[float], index: int) -> dict[str, Any]:
    return points(name, x, y, SERIES[index]) | {"mode": "lines+markers", "y": y}


def run(settings: Settings) -> Study:
    most, seed, repeats = min(settings.max_qubits or 8, 8), settings.seed, settings.repeats or 3
    sizes, wide = list(range(2, most + 1)), sorted({min(6, most), most})

    def task(
        qubits: int, offset: int = 0, family: str = "uniform", **options: Any
    ) -> tuple[str, dict[str, Any]]:
        return f"{family}:{qubits}@{100 * seed + offset}", {"repeats": 5, "seed": seed + offset} | options

    tasks: dict[tuple[Any, ...], tuple[str, dict[str, Any]]] = {(3,): task(min(5, most), optimiser="adam")}
    for optimiser in _OPTIMISERS:
        tasks |= {
            (1, optimiser, once): task(most, optimiser=optimiser, all_at_once=once) for once in (False, True)
        }
        tasks |= {
            (9, optimiser, n, r): task(n, optimiser=optimiser, repeats=r) for n in wide for r in _REPEATS
        }
    tasks[1, "haar"] = task(most, family="haar")
    tasks |= {
        (4, loss, n, k): task(n, k, loss=loss) for loss in _LOSSES for n in sizes for k in range(repeats)
    }
    tasks |= {
        (6, k): task(5, k, "discrete", method="reinforce", repeats=None) for k in range(_DISCRETE_STATES)
    }
    tasks[6, "uniform"] = task(5, method="reinforce", repeats=None)
    print(f"Running {len(tasks)} searches.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        found = dict(zip(tasks, mapper(_search, list(tasks.values())), strict=True))
    staged, published = (
        [found[1, optimiser, False]["stages"] for optimiser in _OPTIMISERS],
        _PUBLISHED_EPOCHS[-most:],
    )
    epochs = [
        [str(adam["qubit"] + 1), str(adam["parameters"]), str(adam["steps"]), str(theirs), str(ours["steps"])]
        for adam, ours, theirs in zip(*staged, published, strict=True)
    ]
    schemes = {
        f"{'All at once' if once else 'In stages'}, {optimiser}": (
            found[1, optimiser, once],
            _PUBLISHED_STEPS[once] * (optimiser == "adam" and most == 8),
        )
        for optimiser in _OPTIMISERS
        for once in (False, True)
    } | {"In stages, lbfgs, a Haar state": (found[1, "haar"], 0)}
    totals = {
        name: {"gradient_steps": own["gradient_steps"], "fidelity": own["fidelity"]["value"]}
        for name, (own, _) in schemes.items()
    }
    rebuilt, generic = sum(found[6, k]["found"] for k in range(_DISCRETE_STATES)), found[6, "uniform"]
    tables = [
        Table(
            "Table I: epochs",
            ["Qubits in the stage", "Parameters", "Adam", "Published", "L-BFGS"],
            epochs,
            "r = 5, to a loss of 1e-4. Adam's rate is 0.01.",
        ),
        Table(
            "Table I: in all",
            ["Scheme", "S_GD", "Published", "Fidelity"],
            [
                [
                    name,
                    f"{totals[name]['gradient_steps']:,}",
                    f"{theirs:,}" if theirs else "-",
                    number(totals[name]["fidelity"], 5),
                ]
                for name, (_, theirs) in schemes.items()
            ],
            "S_GD is parameters times gradient evaluations, those of line searches included.",
        ),
        Table(
            "Reinforcement learning",
            ["Five-qubit states", "Reconstructed"],
            [
                ["Made of its own gates", f"{rebuilt} of {_DISCRETE_STATES}"],
                [
                    "The paper's random state",
                    "yes" if generic["found"] else f"no (fidelity {generic['fidelity']['value']:.2f})",
                ],
            ],
            "Fig. 6 is of the second, since the first are mostly solved within an epoch or two.",
        ),
    ]
    infidelity = {
        loss: [
            float(np.mean([1 - found[4, loss, n, k]["fidelity"]["value"] for k in range(repeats)]))
            for n in sizes
        ]
        for loss in _LOSSES
    }
    cost = {
        (optimiser, n): {
            r: found[9, optimiser, n, r]["gradient_steps"]
            for r in _REPEATS
            if found[9, optimiser, n, r]["found"]
        }
        for optimiser in _OPTIMISERS
        for n in wide
    }
    logarithmic = {"type": "log", "exponentformat": "power", "dtick": 1}
    figures = [
        *_own_figures(found[(3,)], 3),
        Figure(
            "precision",
            "Fig. 4: fidelity against size",
            f"The mean of {repeats} states, by the loss at which each stage ends.",
            [
                _joined(f"loss {loss:g}", sizes, values, index)
                for index, (loss, values) in enumerate(infidelity.items())
            ],
            {"xaxis": axis("qubits"), "yaxis": axis("1 - fidelity", **logarithmic)},
        ),
        *_own_figures(generic, 6),
        Figure(
            "repeats",
            "Fig. 9: cost against depth",
            "Where a point is missing, the loss was not reached.",
            [
                _joined(f"{name}, {n} qubits", list(own), list(own.values()), index)
                for index, ((name, n), own) in enumerate(cost.items())
            ],
            {"xaxis": axis("repeats r"), "yaxis": axis("S<sub>GD</sub>", **logarithmic)},
        ),
    ]
    summary = {
        "simulated": True,
        "table_i": totals,
        "figure_4": {
            "qubits": sizes,
            "infidelity": {f"{loss:g}": values for loss, values in infidelity.items()},
        },
        "figure_6": {"discrete_found": rebuilt, "random_found": generic["found"]},
        "figure_9": [
            {"optimiser": name, "qubits": n, "repeats": r, "gradient_steps": steps}
            for (name, n), own in cost.items()
            for r, steps in own.items()
        ],
    }
    return Study("Tomography by disentangling", summary, tables, figures)
