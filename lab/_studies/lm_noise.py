"""Figs. 5 and 6 of LM-QST's supplement: how the transformer converges on small states, and under two kinds of noise."""

import sys
from functools import partial
from typing import Any

import numpy as np
import torch

from tomolab.analysis import Shots, State, fidelity
from tomolab.analysis._core import PAULI4, to_matrix
from tomolab.analysis._data import ShotCounts, compare_with_truth, digits_of, true_measurement
from tomolab.analysis._estimators import (
    TRANSFORMER_RECIPE,
    Trainer,
    Transformer,
    closest_in_distribution,
    coefficients_of,
    sequences_of,
)
from tomolab.analysis._report import SERIES, Figure, Table, axis, line, number
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.lm_common import POVM, Trained, settings_text
from tomolab.lab._studies.study import Settings, Study

_KINDS, _SHOWN_STRENGTH, _MOST_MATRIX_QUBITS = ("depolarizing", "bitflip"), 0.2, 6
_LABELS = {
    "classical_fidelity": "F_C",
    "kl_divergence": "KL divergence",
    "perplexity": "perplexity",
    "fidelity": "fidelity",
}
_PUBLISHED = (
    "Published, in figures only: all three measures converge within 20 epochs; the quantum fidelity converges more "
    "slowly and to a lower value than F_C, and both are lower under bit flips."
)
Case = tuple[str, int, str | None]


def _curves(shots: int, epochs: int, seed: int, case: Case) -> dict[str, list[float]]:
    """Each measure as training goes on, at checks that thin out. The quantum fidelity is with the noisy state."""
    torch.set_num_threads(1)
    state, qubits, noise = case
    truth = true_measurement(State(name=f"{state}:{qubits}"), POVM, noise)
    tally = ShotCounts.of(Shots.from_outcomes(truth.sample(shots, seed), POVM))
    data = sequences_of(tally, tally, "pauli4")
    trainer = Trainer(
        Transformer(4, 4, 64, torch.Generator().manual_seed(seed)),
        TRANSFORMER_RECIPE,
        np.random.default_rng(seed),
    )
    trainer.use(data, data.thinned(1000))
    curves: dict[str, list[float]] = {}
    for steps in np.geomspace(
        TRANSFORMER_RECIPE.steps_per_check, epochs * shots / TRANSFORMER_RECIPE.batch_rows, 7
    ):
        trainer.train(round(steps) - trainer.steps)
        found = compare_with_truth(Trained(trainer.judged, qubits), truth, 2000, seed) | {
            "epochs": trainer.steps * TRANSFORMER_RECIPE.batch_rows / shots
        }
        if qubits <= _MOST_MATRIX_QUBITS:
            exact = np.exp(truth.log_probabilities(digits_of(np.arange(4**qubits), 4, qubits)))
            learned = closest_in_distribution(
                coefficients_of(trainer.judged.distribution(qubits).numpy(), PAULI4, None), PAULI4, 200
            )
            found["fidelity"] = fidelity(learned, to_matrix(coefficients_of(exact, PAULI4, None)))
        for name, value in found.items():
            curves.setdefault(name, []).append(value)
    return curves


def _figure(
    title: str, x_label: str, y_label: str, series: dict[str, tuple[Any, Any]], **x_axis: Any
) -> Figure:
    data = [line(name, *xy, SERIES[index % len(SERIES)]) for index, (name, xy) in enumerate(series.items())]
    key = "".join(letter for letter in title + y_label if letter.isalnum())
    return Figure(key, title, "", data, {"xaxis": axis(x_label, **x_axis), "yaxis": axis(y_label)})


def run(settings: Settings) -> Study:
    most, epochs = min(settings.max_qubits or (10 if settings.paper else 6), 10), 20 if settings.paper else 2
    sizes, strengths = (
        range(2, most + 1, 2),
        np.linspace(0, 0.4, 5 if settings.paper else 3).round(2).tolist(),
    )
    small = [size for size in sizes if size <= _MOST_MATRIX_QUBITS]
    cases: list[Case] = [(state, size, None) for state in ("ghz", "w") for size in sizes]
    cases += [("ghz", size, f"{kind}:{_SHOWN_STRENGTH}") for kind in _KINDS for size in small[:-1]]
    cases += [("ghz", small[-1], f"{kind}:{strength}") for kind in _KINDS for strength in strengths[1:]]
    print(f"Training {len(cases)} models.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        found = dict(
            zip(
                cases,
                mapper(partial(_curves, settings.shots or 20_000, epochs, settings.seed), cases),
                strict=True,
            )
        )

    def against_epochs(title: str, name: str, state: str, noise: str | None, shown: Any) -> Figure:
        series = {
            f"{n} qubits": (found[state, n, noise]["epochs"], found[state, n, noise][name]) for n in shown
        }
        return _figure(title, "epochs", _LABELS[name], series, type="log")

    both = ("classical_fidelity", "fidelity")
    figures = [
        against_epochs(state.upper(), name, state, None, sizes)
        for name in list(_LABELS)[:3]
        for state in ("ghz", "w")
    ]
    for kind in _KINDS:
        noise = f"{kind}:{_SHOWN_STRENGTH}"
        figures += [
            against_epochs(f"GHZ, {kind} {_SHOWN_STRENGTH}", name, "ghz", noise, small) for name in both
        ]
    for kind in _KINDS:
        ends = [found["ghz", small[-1], f"{kind}:{strength}" if strength else None] for strength in strengths]
        series = {_LABELS[name]: (strengths, [max(each[name]) for each in ends]) for name in both}
        figures.append(
            _figure(f"GHZ of {small[-1]} qubits, {kind}", "strength", "the best while training", series)
        )
    names = ["classical_fidelity", "baseline_classical_fidelity", "kl_divergence", "perplexity", "fidelity"]
    rows = [
        [f"{state}:{size}", noise or "none", *(number(curves.get(name, [None])[-1], 4) for name in names)]
        for (state, size, noise), curves in found.items()
    ]
    header = ["State", "Noise", "F_C", "F_C, independent qubits", "KL divergence", "Perplexity", "Fidelity"]
    table = Table(
        "After training",
        header,
        rows,
        f"{_PUBLISHED} {settings_text(settings, f'up to {most} qubits, 2 epochs and 3 strengths')}",
    )
    results = [
        {"state": state, "qubits": size, "noise": noise, **curves}
        for (state, size, noise), curves in found.items()
    ]
    return Study(
        "The transformer on small, noisy states",
        {"simulated": True, "published": _PUBLISHED, "results": results},
        [table],
        figures,
    )
