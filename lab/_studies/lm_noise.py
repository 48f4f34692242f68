"""Figs. 5 and 6 of LM-QST's supplement: how the transformer converges on small states, and under two kinds of noise."""

import sys
from collections import defaultdict
from functools import partial
from itertools import product
from typing import NamedTuple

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

_STATES = ("ghz", "w")
_NOISE_KINDS = ("depolarizing", "bitflip")
_SHOWN_STRENGTH = 0.2
_MOST_MATRIX_QUBITS = 6
_CHECKS = 7
_LABELS = {
    "classical_fidelity": "F_C",
    "baseline_classical_fidelity": "F_C, independent qubits",
    "kl_divergence": "KL divergence",
    "perplexity": "perplexity",
    "fidelity": "fidelity",
}
_BOTH_FIDELITIES = ("classical_fidelity", "fidelity")
_PUBLISHED = (
    "Published, in figures only: all three measures converge within 20 epochs; the quantum fidelity converges more "
    "slowly and to a lower value than F_C, and both are lower under bit flips."
)
Curves = dict[str, list[float]]
"""The epochs, and each measure of `_LABELS`, at each check during training."""


class _Case(NamedTuple):
    state: str
    qubits: int
    noise: str | None = None


def _train(shots: int, epochs: int, seed: int, case: _Case) -> Curves:
    """The checks thin out as training goes on. The quantum fidelity is that with the noisy state."""
    torch.set_num_threads(1)
    qubits = case.qubits
    truth = true_measurement(State(name=f"{case.state}:{qubits}"), POVM, case.noise)
    counts = ShotCounts.of(Shots.from_outcomes(truth.sample(shots, seed), POVM))
    data = sequences_of(counts, counts, "pauli4")
    recipe = TRANSFORMER_RECIPE
    model = Transformer(4, 4, 64, torch.Generator().manual_seed(seed))
    trainer = Trainer(model, recipe, np.random.default_rng(seed))
    trainer.use(data, data.thinned(1000))
    curves = defaultdict(list)
    for steps in np.geomspace(recipe.steps_per_check, epochs * shots / recipe.batch_rows, _CHECKS):
        trainer.train(round(steps) - trainer.steps)
        for name, value in compare_with_truth(Trained(trainer.judged, qubits), truth, 2000, seed).items():
            curves[name].append(value)
        curves["epochs"].append(trainer.steps * recipe.batch_rows / shots)
        if qubits <= _MOST_MATRIX_QUBITS:
            exact = np.exp(truth.log_probabilities(digits_of(np.arange(4**qubits), 4, qubits)))
            learned = coefficients_of(trainer.judged.distribution(qubits).numpy(), PAULI4, None)
            rho = closest_in_distribution(learned, PAULI4, 200)
            curves["fidelity"].append(fidelity(rho, to_matrix(coefficients_of(exact, PAULI4, None))))
    return dict(curves)


def run(settings: Settings) -> Study:
    most = min(settings.max_qubits or (10 if settings.paper else 6), 10)
    epochs = 20 if settings.paper else 2
    strengths = np.linspace(0, 0.4, 5 if settings.paper else 3).round(2).tolist()
    sizes = list(range(2, most + 1, 2))
    small = [size for size in sizes if size <= _MOST_MATRIX_QUBITS]
    cases = [_Case(state, size) for state in _STATES for size in sizes]
    cases += [_noisy_ghz(size, kind, _SHOWN_STRENGTH) for kind in _NOISE_KINDS for size in small[:-1]]
    cases += [_noisy_ghz(small[-1], kind, strength) for kind in _NOISE_KINDS for strength in strengths[1:]]
    print(f"Training {len(cases)} models.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        train = partial(_train, settings.shots or 20_000, epochs, settings.seed)
        found = dict(zip(cases, mapper(train, cases), strict=True))

    figures = []
    for measure, state in product(("classical_fidelity", "kl_divergence", "perplexity"), _STATES):
        by_size = {size: found[_Case(state, size)] for size in sizes}
        figures.append(_against_epochs(state.upper(), measure, by_size))
    for kind, measure in product(_NOISE_KINDS, _BOTH_FIDELITIES):
        by_size = {size: found[_noisy_ghz(size, kind, _SHOWN_STRENGTH)] for size in small}
        figures.append(_against_epochs(f"GHZ, {kind} {_SHOWN_STRENGTH}", measure, by_size))
    for kind in _NOISE_KINDS:
        by_strength = [found[_noisy_ghz(small[-1], kind, strength)] for strength in strengths]
        best = {
            _LABELS[measure]: (strengths, [max(curves[measure]) for curves in by_strength])
            for measure in _BOTH_FIDELITIES
        }
        figures.append(
            _figure(f"GHZ of {small[-1]} qubits, {kind}", "strength", "the best while training", best)
        )

    rows = []
    for case, curves in found.items():
        last = [number(curves.get(measure, [None])[-1], 4) for measure in _LABELS]
        rows.append([f"{case.state}:{case.qubits}", case.noise or "none", *last])
    header = ["State", "Noise", "F_C", "F_C, independent qubits", "KL divergence", "Perplexity", "Fidelity"]
    ours = f"up to {most} qubits, 2 epochs and 3 strengths"
    table = Table("After training", header, rows, f"{_PUBLISHED} {settings_text(settings, ours)}")
    results = [case._asdict() | curves for case, curves in found.items()]
    summary = {"simulated": True, "published": _PUBLISHED, "results": results}
    return Study("The transformer on small, noisy states", summary, [table], figures)


def _noisy_ghz(qubits: int, kind: str, strength: float) -> _Case:
    return _Case("ghz", qubits, f"{kind}:{strength}" if strength else None)


def _against_epochs(title: str, measure: str, by_size: dict[int, Curves]) -> Figure:
    lines = {f"{size} qubits": (curves["epochs"], curves[measure]) for size, curves in by_size.items()}
    return _figure(title, "epochs", _LABELS[measure], lines, type="log")


def _figure(
    title: str, x_title: str, y_title: str, lines: dict[str, tuple[list[float], list[float]]], **x_axis: str
) -> Figure:
    traces = [
        line(name, x, y, SERIES[index % len(SERIES)]) for index, (name, (x, y)) in enumerate(lines.items())
    ]
    key = "".join(letter for letter in title + y_title if letter.isalnum())
    return Figure(key, title, "", traces, {"xaxis": axis(x_title, **x_axis), "yaxis": axis(y_title)})
