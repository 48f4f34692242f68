"""Table I of the NMR paper, with refinement beside it, and the trends of its Tables II and III."""

import math
import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from tomolab.analysis import FitOptions, MeanValues, fidelity
from tomolab.analysis._core import Mapper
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


class _Case(NamedTuple):
    graph: str
    qubits: int
    noise: float = 0.0


class _Scores(NamedTuple):
    """Over the fresh states of a case: the mean f1 without a network, with it, and after refinement, and more."""

    baseline: float
    network: float
    refined: float
    network_f2: float
    warned: float
    network_lowest: float
    refined_lowest: float


class _Training(NamedTuple):
    qubits: int
    examples: int
    epochs: int = 100
    batch: int = 512


_CASES = (_Case("all", 4), _Case("all", 4, 0.02), _Case("chain", 7), _Case("ring", 10), _Case("ring", 15))
_TABLE_I = {_Case("all", 4): (0.975, 0.987), _Case("chain", 7): (0.959, 0.979)}
"""The published f1 and f2."""
_TABLE_II = {
    4: {500: 0.505, 1000: 0.626, 5000: 0.897, 10_000: 0.933, 50_000: 0.961, 100_000: 0.968, 120_000: 0.970},
    7: {1000: 0.136, 10_000: 0.880, 50_000: 0.931, 100_000: 0.939, 250_000: 0.954},
}
"""The published f1 after 100 epochs, by the qubits and the number of examples."""
_TABLE_III = {512: 0.973, 1028: 0.973, 2048: 0.970}
"""The published f1 by the size of a batch."""
_RELATIVE_COST = {10: 10, 15: 125}
"""A ring of this many qubits costs so much more than a small graph, and gets that many times fewer states."""
_STATES_IN_A_TASK = 25


def run(settings: Settings) -> Study:
    states = settings.repeats or (5000 if settings.paper else 500)
    most = max(settings.max_qubits or 15, 4)
    counts = {
        case: math.ceil(states / _RELATIVE_COST.get(case.qubits, 1)) for case in _CASES if case.qubits <= most
    }
    by_examples = [
        _Training(qubits, examples)
        for qubits, published in _TABLE_II.items()
        for examples in published
        if qubits <= most and (settings.paper or examples <= 10_000)
    ]
    longest = _Training(4, 120_000, epochs=300) if settings.paper else _Training(4, 10_000)
    by_batch = [longest._replace(batch=batch) for batch in _TABLE_III]
    trainings = by_examples + by_batch
    with dask_map(settings.scheduler) as mapper:
        scores = {case: _score(case, count, settings.seed, mapper) for case, count in counts.items()}
        print(f"Training {len(trainings)} networks.", file=sys.stderr)
        f1 = dict(zip(trainings, mapper(partial(_train, settings.seed), trainings), strict=True))

    summary = {
        "simulated": True,
        "table_i": [{**case._asdict(), "states": counts[case], **scores[case]._asdict()} for case in counts],
        "table_ii": [
            {"qubits": each.qubits, "examples": each.examples, "f1": f1[each]} for each in by_examples
        ],
        "table_iii": [{"batch": each.batch, "f1": f1[each]} for each in by_batch],
    }
    table_ii = Table(
        "Table II",
        ["Qubits", "Examples", "f1 after 100 epochs", "Published"],
        [
            [
                str(each.qubits),
                f"{each.examples:,}",
                *_percent(f1[each], _TABLE_II[each.qubits][each.examples]),
            ]
            for each in by_examples
        ],
        "The learning rate follows one cycle, where the paper's is constant. --paper adds the larger sets.",
    )
    table_iii = Table(
        "Table III",
        ["Batch", "f1", "Published"],
        [[str(each.batch), *_percent(f1[each], _TABLE_III[each.batch])] for each in by_batch],
        f"From {longest.examples:,} examples and {longest.epochs} epochs at four qubits; the paper has 120,000 and 300.",
    )
    figure = _examples_figure({each: f1[each] for each in by_examples})
    return Study(
        "Whole states from two-body values",
        summary,
        [_table_i(scores, counts), table_ii, table_iii],
        [figure],
    )


def _score(case: _Case, count: int, seed: int, mapper: Mapper) -> _Scores:
    print(f"Reconstructing {count} states of {case.qubits} qubits.", file=sys.stderr)
    step = 1 if case.qubits > 10 else _STATES_IN_A_TASK
    # The 2**32 keeps these random streams apart from the others that come from the same seed.
    tasks = [(min(step, count - first), [seed, 2**32, case.qubits, first]) for first in range(0, count, step)]
    rows = np.vstack(list(mapper(partial(_reconstruct, case), tasks)))
    _, network, refined, warned = rows.T
    others = [np.sqrt(network).mean(), warned.mean(), network.min(), refined.min()]
    return _Scores._make(map(float, [*rows.mean(0)[:3], *others]))


def _reconstruct(case: _Case, task: tuple[int, list[int]]) -> list[list[float]]:
    """For each fresh state: f1 without a network, with it, and refined; and whether it got a warning."""
    count, entropy = task
    graph = Graph.parse(case.graph, case.qubits)
    rng = np.random.default_rng(entropy)
    rows = []
    for _ in range(count):
        truth = hamiltonians(graph).lowest(rng.standard_normal(graph.terms))[:, 0]
        values = hamiltonians(graph).values(truth) + case.noise * rng.standard_normal(graph.terms)
        evidence = MeanValues(graph.strings[:, 0], values, np.full(graph.terms, case.noise or np.nan))
        estimate = LocalEstimator(FitOptions(graph=case.graph)).fit(evidence)
        assert estimate.vector is not None
        states = estimate.others["baseline"], estimate.others["network"], estimate.vector
        rows.append([*(fidelity(state, truth) for state in states), bool(estimate.warnings)])
    return rows


def _train(seed: int, training: _Training) -> float:
    """The mean f1 of a newly trained network on fresh states."""
    graph = Graph.parse("all" if training.qubits == 4 else "chain", training.qubits)
    examples = training_set(graph, training.examples, seed)
    weights = train_layers(examples, paper_settings(graph)[0], training.epochs, seed, training.batch)
    return float(fresh_f1(graph, HamiltonianNetwork(weights), 500, seed).mean())


def _percent(*values: float | None) -> list[str]:
    return ["-" if value is None else f"{100 * value:.2f}" for value in values]


def _table_i(scores: dict[_Case, _Scores], counts: dict[_Case, int]) -> Table:
    rows = []
    for case, ours in scores.items():
        f1, f2 = _TABLE_I.get(case, (None, None))
        cells = _percent(ours.baseline, ours.network, f1, ours.network_f2, f2, ours.refined, ours.warned)
        rows.append([f"{case.qubits}, {case.graph}", f"{case.noise:g}", str(counts[case]), *cells])
    figures = ["No network", "Network f1", "Published", "f2", "Published", "Refined", "Warned"]
    remark = "Means in percent, with the shipped networks. f2 is the root fidelity."
    return Table("Table I", ["Qubits", "Noise", "States", *figures], rows, remark)


def _examples_figure(f1: dict[_Training, float]) -> Figure:
    traces = []
    for qubits, colour, dash in ((4, BLUE, "dash"), (7, ORANGE, "dot")):
        if ours := {each.examples: score for each, score in f1.items() if each.qubits == qubits}:
            published = _TABLE_II[qubits]
            traces.append(points(f"{qubits} qubits", ours, list(ours.values()), colour))
            traces.append(line(f"{qubits}, published", list(published), list(published.values()), GREY, dash))
    layout = {"xaxis": axis("training examples", type="log"), "yaxis": axis("mean f1")}
    return Figure("examples", "More examples, better states", "After 100 epochs.", traces, layout)
