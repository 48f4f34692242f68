"""Table I of the NMR paper, with refinement beside it, and the trends of its Tables II and III."""

import sys
from typing import Any

import numpy as np

from tomolab.analysis import FitOptions, MeanValues, fidelity
from tomolab.analysis._estimators import (
    HamiltonianNetwork,
    LocalEstimator,
    fresh_f1,
    paper_settings,
    train_layers,
    training_set,
)
from tomolab.analysis._report import BLUE, GREY, ORANGE, Figure, Table, axis, line, points
from tomolab.analysis._states import Graph, hamiltonians
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.study import Settings, Study

_CASES = (("all", 4, 0.0), ("all", 4, 0.02), ("chain", 7, 0.0), ("ring", 10, 0.0), ("ring", 15, 0.0))
_TABLE_I = {("all", 0.0): (0.975, 0.987), ("chain", 0.0): (0.959, 0.979)}
_TABLE_II = {
    4: {500: 0.505, 1000: 0.626, 5000: 0.897, 10_000: 0.933, 50_000: 0.961, 100_000: 0.968, 120_000: 0.970},
    7: {1000: 0.136, 10_000: 0.880, 50_000: 0.931, 100_000: 0.939, 250_000: 0.954},
}
"""f1 after 100 epochs, by the number of examples."""
_TABLE_III = {512: 0.973, 1028: 0.973, 2048: 0.970}
_STAGES = ("baseline", "network", "refined")
_TOGETHER = 25


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{100 * value:.2f}"


def _states(task: tuple[tuple[str, int, float], int, list[int]]) -> list[list[float]]:
    """For each fresh state f1 at each stage, and whether it got a warning."""
    (name, qubits, noise), count, seed = task
    graph, rng, found = Graph.parse(name, qubits), np.random.default_rng(seed), []
    for _ in range(count):
        truth = hamiltonians(graph).lowest(rng.standard_normal(graph.terms))[:, 0]
        values = hamiltonians(graph).values(truth) + noise * rng.standard_normal(graph.terms)
        evidence = MeanValues(graph.strings[:, 0], values, np.full(graph.terms, noise or np.nan))
        estimate = LocalEstimator(FitOptions(graph=name)).fit(evidence)
        states: dict[str, Any] = estimate.others | {"refined": estimate.vector}
        found.append([*(fidelity(states[stage], truth) for stage in _STAGES), bool(estimate.warnings)])
    return found


def _trained(task: tuple[int, int, int, int, int]) -> float:
    qubits, examples, epochs, batch, seed = task
    graph = Graph.parse("all" if qubits == 4 else "chain", qubits)
    weights = train_layers(training_set(graph, examples, seed), paper_settings(graph)[0], epochs, seed, batch)
    return float(fresh_f1(graph, HamiltonianNetwork(weights), 500, seed).mean())


def run(settings: Settings) -> Study:
    states, most = settings.repeats or (5000 if settings.paper else 500), settings.max_qubits or 15
    # A ring of 15 costs a hundred times what a chain of 7 does.
    counts = {
        case: -(-states // {10: 10, 15: 125}.get(case[1], 1)) for case in _CASES if case[1] <= max(most, 4)
    }
    sizes = [
        (q, n)
        for q, row in _TABLE_II.items()
        for n in row
        if q <= max(most, 4) and (settings.paper or n <= 10_000)
    ]
    examples, epochs = (120_000, 300) if settings.paper else (10_000, 100)
    trainings = [(*size, 100, 512, settings.seed) for size in sizes]
    trainings += [(4, examples, epochs, batch, settings.seed) for batch in _TABLE_III]
    results, rows = [], []
    with dask_map(settings.scheduler) as mapper:
        for (name, qubits, noise), count in counts.items():
            print(f"Reconstructing {count} states of {qubits} qubits.", file=sys.stderr)
            case, step = (name, qubits, noise), 1 if qubits > 10 else _TOGETHER
            tasks = [
                (case, min(step, count - at), [settings.seed, 2**32, qubits, at])
                for at in range(0, count, step)
            ]
            found, published = (
                np.vstack(list(mapper(_states, tasks))),
                _TABLE_I.get((name, noise), (None, None)),
            )
            own = dict(zip(_STAGES, found.mean(0).tolist(), strict=False))
            own |= {"network_f2": float(np.sqrt(found[:, 1]).mean()), "warned": float(found[:, 3].mean())}
            own |= {"network_lowest": float(found[:, 1].min()), "refined_lowest": float(found[:, 2].min())}
            results.append({"graph": name, "qubits": qubits, "noise": noise, "states": count, **own})
            shown = (
                own["baseline"],
                own["network"],
                published[0],
                own["network_f2"],
                published[1],
                own["refined"],
            )
            rows.append(
                [f"{qubits}, {name}", f"{noise:g}", str(count), *map(_percent, (*shown, own["warned"]))]
            )
        print(f"Training {len(trainings)} networks.", file=sys.stderr)
        scores = list(mapper(_trained, trainings))
    by_size, by_batch = (
        dict(zip(sizes, scores, strict=False)),
        dict(zip(_TABLE_III, scores[len(sizes) :], strict=True)),
    )
    header = [
        "Qubits",
        "Noise",
        "States",
        "No network",
        "Network f1",
        "Published",
        "f2",
        "Published",
        "Refined",
        "Warned",
    ]
    tables = [
        Table(
            "Table I", header, rows, "Means in percent, with the shipped networks. f2 is the root fidelity."
        ),
        Table(
            "Table II",
            ["Qubits", "Examples", "f1 after 100 epochs", "Published"],
            [
                [str(q), f"{n:,}", _percent(score), _percent(_TABLE_II[q][n])]
                for (q, n), score in by_size.items()
            ],
            "The learning rate follows one cycle, where the paper's is constant. --paper adds the larger sets.",
        ),
        Table(
            "Table III",
            ["Batch", "f1", "Published"],
            [[str(batch), _percent(score), _percent(_TABLE_III[batch])] for batch, score in by_batch.items()],
            f"From {examples:,} examples and {epochs} epochs at four qubits; the paper has 120,000 and 300.",
        ),
    ]
    data = []
    for (qubits, row), colour, dash in zip(_TABLE_II.items(), (BLUE, ORANGE), ("dash", "dot"), strict=True):
        if own_sizes := [n for q, n in sizes if q == qubits]:
            data.append(
                points(f"{qubits} qubits", own_sizes, [by_size[qubits, n] for n in own_sizes], colour)
            )
            data.append(line(f"{qubits}, published", list(row), list(row.values()), GREY, dash))
    layout = {"xaxis": axis("training examples", type="log"), "yaxis": axis("mean f1")}
    summary = {
        "simulated": True,
        "table_i": results,
        "table_ii": [{"qubits": q, "examples": n, "f1": score} for (q, n), score in by_size.items()],
        "table_iii": [{"batch": batch, "f1": score} for batch, score in by_batch.items()],
    }
    figure = Figure("examples", "More examples, better states", "After 100 epochs.", data, layout)
    return Study("Whole states from two-body values", summary, tables, [figure])
