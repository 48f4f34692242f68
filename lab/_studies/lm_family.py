"""Fig. 3 of LM-QST: one transformer for a family of states of 2 to 50 qubits."""

import sys
from functools import partial

import numpy as np

from tomolab.analysis import Shots, fit_family
from tomolab.analysis._data import compare_with_truth, true_measurement
from tomolab.analysis._estimators import Transformer
from tomolab.analysis._report import BLUE, GREY, ORANGE, Figure, Table, axis, line, number, points
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.lm_common import POVM, Trained, seed_of, seeded, settings_text
from tomolab.lab._studies.study import Settings, Study

_PUBLISHED_MEANS = {"ghz": 0.92, "tfim": 0.95}
_SHARES = (0.41490, 0.15452, 0.18046, 0.12480, 0.06842, 0.03427, 0.01393, 0.00547, 0.00193, 0.00126)
"""Table I: the share of the shots that goes to the sizes 2 to 5, 6 to 10, and so on."""


def _train_family(
    sizes: list[int], shots: int, paper: bool, task: tuple[str, int]
) -> list[tuple[float, float]]:
    """For each size, the model's F_C and that of independent qubits."""
    state, seed = task
    shares = np.array([_SHARES[(size - 1) // 5] / (4 if size <= 5 else 5) for size in sizes])
    counts = np.random.default_rng(seed).multinomial(shots, shares / shares.sum()).tolist()
    truths = {size: true_measurement(f"{state}:{size}", POVM) for size in sizes}
    records = [
        Shots.from_outcomes(truths[size].sample(count, seed_of(seed, size)), POVM)
        for size, count in zip(sizes, counts, strict=True)
        if count
    ]
    result = fit_family(records, seed=seed, **({"layers": 8, "width": 256} if paper else {}))
    model = Transformer.from_weights(result.estimates["transformer"].weights)
    samples = 5000 if paper else 300
    scores = [compare_with_truth(Trained(model, size), truths[size], samples, seed) for size in sizes]
    return [(each["classical_fidelity"], each["baseline_classical_fidelity"]) for each in scores]


def run(settings: Settings) -> Study:
    sizes = list(range(2, min(settings.max_qubits or 50, 50) + 1))
    repeats = settings.repeats or (10 if settings.paper else 1)
    tasks = seeded(_PUBLISHED_MEANS, repeats, settings.seed)
    print(f"Training {len(tasks)} family models.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        train = partial(_train_family, sizes, settings.shots or 100_000, settings.paper)
        found = np.array(list(mapper(train, tasks))).reshape(len(_PUBLISHED_MEANS), repeats, len(sizes), 2)

    results, rows, figures = {}, [], []
    for (state, published), scores in zip(_PUBLISHED_MEANS.items(), found, strict=True):
        learned, independent = scores.mean(0).T
        by_repeat = scores[..., 0]
        results[state] = {
            "mean": float(learned.mean()),
            "published_mean": published,
            "qubits": sizes,
            "classical_fidelity": by_repeat.tolist(),
            "baseline_classical_fidelity": independent.tolist(),
        }
        rows.append([state, *map(number, (learned.mean(), published, learned.min(), independent.mean()))])
        traces = [
            points("the family's model", sizes, learned, BLUE, by_repeat.std(0) if repeats > 1 else None),
            line("independent qubits", sizes, independent, ORANGE, "dot"),
            line("published mean", [sizes[0], sizes[-1]], [published, published], GREY, "dash"),
        ]
        layout = {"xaxis": axis("qubits"), "yaxis": axis("classical fidelity F<sub>C</sub>")}
        caption = "Against the exact distribution of each size."
        figures.append(Figure(state, state.upper(), caption, traces, layout))
    ours = f"L = 4 and d = 64 for the paper's 8 and 256, and {repeats} of its 10 data sets"
    header = ["Family", "Mean F_C", "Published", "Lowest", "Independent qubits"]
    table = Table("Families", header, rows, settings_text(settings, ours))
    summary = {"simulated": True, "repeats": repeats, "results": results}
    return Study("One transformer for all sizes", summary, [table], figures)
