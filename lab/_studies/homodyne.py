"""Figs. 2 and 3 of the homodyne paper on synthetic quadratures, and its claim of robustness to noise."""

import sys
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tomolab.analysis import FitOptions, Samples, State, fidelity, simulate_quadratures
from tomolab.analysis._core import Array
from tomolab.analysis._estimators import BoltzmannEstimator, fit_maxlik
from tomolab.analysis._report import Figure, Table, axis, number, wigner_figure
from tomolab.analysis._results import Plotly
from tomolab.analysis._states import with_levels
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.drawing import joined_points
from tomolab.lab._studies.study import Settings, Study


class _MeasuredState(NamedTuple):
    name: str
    cutoff: int
    hidden_units: int
    efficiency: float


class _DataSet(NamedTuple):
    quadratures: int
    noise: float
    """The standard deviation of the Gaussian noise that is added to each quadrature."""


class _Agreement(NamedTuple):
    """A row of Fig. 2. The first three are fidelities with the state, and the agreements are those with MaxLik."""

    rbm: float
    maxlik: float
    chosen: float
    chosen_agreement: float
    agreement: float


_MEASURED_STATES = (
    _MeasuredState("cat:1.85,3", 7, 7, 0.62),
    _MeasuredState("fock:-0.76,0.49,0.42", 3, 4, 0.55),
)
_CAT = "cat:4"
_CAT_LEVELS = 32
_BY_SIZE = [_DataSet(size, 0.0) for size in (200, 400, 800, 1600, 3200, 6400)]
_BY_NOISE = [_DataSet(800, noise) for noise in (0.0, 0.05, 0.1, 0.15, 0.2)]
_DATA_SETS = list(dict.fromkeys(_BY_SIZE + _BY_NOISE))
_FRESH_QUADRATURES = 10_000
_METHODS = ("RBM", "MaxLik", "MaxLik, rank 1")


def run(settings: Settings) -> Study:
    repeats = settings.repeats or 10
    quadratures = settings.shots or 50_000
    tasks = [
        (data_set, 1000 * settings.seed + repeat) for data_set in _DATA_SETS for repeat in range(repeats)
    ]
    print(f"Fitting {len(tasks) + len(_MEASURED_STATES)} data sets.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        measured = mapper(partial(_fit_measured_state, quadratures, settings.seed), _MEASURED_STATES)
        agreements, wigner_figures = zip(*measured, strict=True)
        scores = np.array(list(mapper(_fit_large_cat, tasks)))
    # Each is (data sets, repeats, methods).
    fidelities, overfitting = np.moveaxis(scores.reshape(len(_DATA_SETS), repeats, len(_METHODS), 2), -1, 0)

    summary = {
        "simulated": True,
        "figure_2": [
            {"state": state.name, "efficiency": state.efficiency, **agreement._asdict()}
            for state, agreement in zip(_MEASURED_STATES, agreements, strict=True)
        ],
        "figure_3": [
            {
                **data_set._asdict(),
                "fidelity": dict(zip(_METHODS, fidelities[index].mean(0).tolist(), strict=True)),
                "overfitting": dict(zip(_METHODS, overfitting[index].mean(0).tolist(), strict=True)),
            }
            for index, data_set in enumerate(_DATA_SETS)
        ],
    }
    tables = [
        _agreement_table(agreements),
        _means_table("Fidelity", fidelities, "the RBM is above MaxLik, and is robust to noise"),
        _means_table("Overfitting in nats a sample", overfitting, "the RBM's is less"),
    ]
    figures = [*wigner_figures, *_cat_figures(fidelities, overfitting)]
    return Study("Optical states from quadratures", summary, tables, figures)


def _samples(state: str, count: int, levels: int, efficiency: float, seed: int) -> Samples:
    record = simulate_quadratures(state, count, efficiency, seed)
    return Samples(record.phases_rad, record.values, levels, efficiency, seed)


def _fit_rbm(samples: Samples, hidden_units: int | None = None) -> Array:
    rho = BoltzmannEstimator(FitOptions(seed=samples.seed, hidden=hidden_units)).fit(samples).rho
    assert rho is not None
    return rho


def _fit_measured_state(quadratures: int, seed: int, state: _MeasuredState) -> tuple[_Agreement, Figure]:
    """Fit an RBM of the paper's size, MaxLik, and an RBM whose size is chosen on held-out data."""
    samples = _samples(state.name, quadratures, state.cutoff + 1, state.efficiency, seed)
    rbm = _fit_rbm(samples, state.hidden_units)
    maxlik = fit_maxlik(samples).rho
    chosen = _fit_rbm(samples)
    target = with_levels(State.parse(state.name).array(), state.cutoff + 1)
    with_target = [fidelity(rho, target) for rho in (rbm, maxlik, chosen)]
    agreement = _Agreement._make([*with_target, fidelity(chosen, maxlik), fidelity(rbm, maxlik)])
    caption = f"{quadratures:,} quadratures, corrected for an efficiency of {state.efficiency:g}."
    key = state.name.partition(":")[0]
    return agreement, wigner_figure(key, state.name, caption, {"RBM": rbm, "MaxLik": maxlik})


def _fit_large_cat(task: tuple[_DataSet, int]) -> list[tuple[float, float]]:
    """For each method its fidelity, and by how much it predicts its own data better than fresh data."""
    data_set, seed = task
    rng = np.random.default_rng([seed, 1])

    def noisy_samples(count: int, sample_seed: int) -> Samples:
        clean = _samples(_CAT, count, _CAT_LEVELS, 1.0, sample_seed)
        return replace(clean, values=clean.values + data_set.noise * rng.standard_normal(clean.shots))

    own = noisy_samples(data_set.quadratures, 2 * seed)
    fresh = noisy_samples(_FRESH_QUADRATURES, 2 * seed + 1)
    target = with_levels(State.parse(_CAT).array(), _CAT_LEVELS)
    return [
        (fidelity(rho, target), fresh.negative_log_likelihood(rho)[0] - own.negative_log_likelihood(rho)[0])
        for rho in (_fit_rbm(own), fit_maxlik(own).rho, fit_maxlik(own, 1).rho)
    ]


def _agreement_table(agreements: tuple[_Agreement, ...]) -> Table:
    rows = []
    for state, row in zip(_MEASURED_STATES, agreements, strict=True):
        as_published = [number(value, 4) for value in (row.rbm, row.maxlik, row.agreement)]
        chosen = [number(row.chosen, 4), number(row.chosen_agreement, 4)]
        rows.append([state.name, f"{state.efficiency:g}", *as_published, "0.99 to 0.999", *chosen])
    header = [
        "State",
        "Efficiency",
        "RBM",
        "MaxLik",
        "Agreement",
        "Published",
        "RBM of chosen size",
        "Its agreement",
    ]
    remark = "Fidelities; the first RBM has the paper's size. The paper's data are measured, and these are drawn from the ideal states."
    return Table("Fig. 2", header, rows, remark)


def _means_table(title: str, scores: Array, claim: str) -> Table:
    rows = [
        [str(data_set.quadratures), f"{data_set.noise:g}", *map(number, means)]
        for data_set, means in zip(_DATA_SETS, scores.mean(1), strict=True)
    ]
    remark = f"{title}, the mean of {scores.shape[1]} data sets. Published: {claim}."
    return Table(title, ["Quadratures", "Noise", *_METHODS], rows, remark)


def _cat_figures(fidelities: Array, overfitting: Array) -> list[Figure]:
    def traces(scores: Array, data_sets: list[_DataSet], x: list[float]) -> list[Plotly]:
        shown = scores[[_DATA_SETS.index(data_set) for data_set in data_sets]]
        means = shown.mean(1)
        errors = shown.std(1) / np.sqrt(max(shown.shape[1] - 1, 1))
        return [
            joined_points(name, x, means[:, index], index, errors[:, index])
            for index, name in enumerate(_METHODS)
        ]

    sizes = [data_set.quadratures for data_set in _BY_SIZE]
    size_axis = axis("quadratures", type="log", tickvals=sizes)
    return [
        Figure(
            "fidelity",
            "Fidelity",
            "The odd cat with alpha = 4. Bars are standard errors.",
            traces(fidelities, _BY_SIZE, list(map(float, sizes))),
            {"xaxis": size_axis, "yaxis": axis("fidelity")},
        ),
        Figure(
            "overfitting",
            "Overfitting",
            "The log-likelihood of its own data less that of fresh data. Bars are standard errors.",
            traces(overfitting, _BY_SIZE, list(map(float, sizes))),
            {"xaxis": size_axis, "yaxis": axis("nats a sample", type="log", dtick=1)},
        ),
        Figure(
            "noise",
            "Added noise",
            "800 quadratures, with Gaussian noise that no fit knows of. Bars are standard errors.",
            traces(fidelities, _BY_NOISE, [data_set.noise for data_set in _BY_NOISE]),
            {"xaxis": axis("standard deviation of the noise"), "yaxis": axis("fidelity")},
        ),
    ]
