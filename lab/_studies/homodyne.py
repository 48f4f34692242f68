"""Figs. 2 and 3 of the homodyne paper on synthetic quadratures, and its claim of robustness to noise."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from tomolab.analysis import FitOptions, Samples, State, fidelity, simulate_quadratures
from tomolab.analysis._core import Array
from tomolab.analysis._estimators import BoltzmannEstimator, fit_maxlik
from tomolab.analysis._report import SERIES, Figure, Table, axis, number, points, wigner_figure
from tomolab.analysis._states import with_levels
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.study import Settings, Study

_FIGURE_2 = (("cat:1.85,3", 7, 7, 0.62), ("fock:-0.76,0.49,0.42", 3, 4, 0.55))
"""The state, the cutoff, the hidden units and the efficiency."""
_CAT, _LEVELS = "cat:4", 32
_SIZES, _NOISES = (200, 400, 800, 1600, 3200, 6400), (0.05, 0.1, 0.15, 0.2)
_METHODS = ("RBM", "MaxLik", "MaxLik, rank 1")


def _samples(state: str | Array, count: int, levels: int, efficiency: float, seed: int) -> Samples:
    record = simulate_quadratures(state, count, efficiency, seed)
    return Samples(record.phases_rad, record.values, levels, efficiency, seed)


def _machine(samples: Samples, hidden: int | None = None) -> Array:
    rho = BoltzmannEstimator(FitOptions(seed=samples.seed, hidden=hidden)).fit(samples).rho
    assert rho is not None
    return rho


def _measured_state(task: tuple[tuple[str, int, int, float], int, int]) -> list[Array]:
    (state, cutoff, hidden, efficiency), count, seed = task
    samples = _samples(state, count, cutoff + 1, efficiency, seed)
    return [_machine(samples, hidden), fit_maxlik(samples).rho, _machine(samples)]


def _large_cat(task: tuple[int, float, int]) -> list[tuple[float, float]]:
    """Each method's fidelity, and by how much it likes its own data better than fresh data."""
    count, noise, seed = task
    own, fresh = (_samples(_CAT, size, _LEVELS, 1.0, 2 * seed + k) for k, size in enumerate((count, 10_000)))
    rng, target = np.random.default_rng([seed, 1]), with_levels(State.parse(_CAT).array(), _LEVELS)
    own, fresh = (
        replace(part, values=part.values + noise * rng.standard_normal(part.shots)) for part in (own, fresh)
    )
    states = [_machine(own), fit_maxlik(own).rho, fit_maxlik(own, 1).rho]
    return [
        (fidelity(rho, target), fresh.negative_log_likelihood(rho)[0] - own.negative_log_likelihood(rho)[0])
        for rho in states
    ]


def _curves(
    key: str, title: str, caption: str, x: list[float], found: Array, layout: dict[str, object]
) -> Figure:
    means, errors = found.mean(1), found.std(1) / np.sqrt(max(found.shape[1] - 1, 1))
    data = [
        points(name, x, means[:, index], SERIES[index], errors[:, index]) | {"mode": "lines+markers"}
        for index, name in enumerate(_METHODS)
    ]
    return Figure(key, title, f"{caption} Bars are standard errors.", data, layout)


def run(settings: Settings) -> Study:
    repeats, count = settings.repeats or 10, settings.shots or 50_000
    cases = [*((size, 0.0) for size in _SIZES), *((800, noise) for noise in _NOISES)]
    print(f"Fitting {len(cases) * repeats + len(_FIGURE_2)} data sets.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        pairs = list(mapper(_measured_state, [(case, count, settings.seed) for case in _FIGURE_2]))
        tasks = [(*case, 1000 * settings.seed + repeat) for case in cases for repeat in range(repeats)]
        found = np.array(list(mapper(_large_cat, tasks))).reshape(len(cases), repeats, len(_METHODS), 2)
    figures: list[Figure] = []
    second: list[dict[str, Any]] = []
    for (state, cutoff, _, efficiency), (machine, likeliest, chosen) in zip(_FIGURE_2, pairs, strict=True):
        target = with_levels(State.parse(state).array(), cutoff + 1)
        own = {"rbm": fidelity(machine, target), "maxlik": fidelity(likeliest, target)}
        own |= {"chosen": fidelity(chosen, target), "chosen_agreement": fidelity(chosen, likeliest)}
        second.append(
            {"state": state, "efficiency": efficiency, **own, "agreement": fidelity(machine, likeliest)}
        )
        caption = f"{count:,} quadratures, corrected for an efficiency of {efficiency:g}."
        figures.append(
            wigner_figure(state.partition(":")[0], state, caption, {"RBM": machine, "MaxLik": likeliest})
        )
    sizes, by_size = list(map(float, _SIZES)), {"xaxis": axis("quadratures", type="log", tickvals=_SIZES)}
    noisy = found[[_SIZES.index(800), *range(len(_SIZES), len(cases))], ..., 0]
    figures += [
        _curves(
            "fidelity",
            "Fidelity",
            "The odd cat with alpha = 4.",
            sizes,
            found[: len(_SIZES), ..., 0],
            by_size | {"yaxis": axis("fidelity")},
        ),
        _curves(
            "overfitting",
            "Overfitting",
            "The log-likelihood of its own data less that of fresh data.",
            sizes,
            found[: len(_SIZES), ..., 1],
            by_size | {"yaxis": axis("nats a sample", type="log", dtick=1)},
        ),
        _curves(
            "noise",
            "Added noise",
            "800 quadratures, with Gaussian noise that no fit knows of.",
            [0.0, *_NOISES],
            noisy,
            {"xaxis": axis("standard deviation of the noise"), "yaxis": axis("fidelity")},
        ),
    ]
    third = [
        {"quadratures": size, "noise": noise}
        | {
            key: dict(zip(_METHODS, values.tolist(), strict=True))
            for key, values in zip(("fidelity", "overfitting"), means.T, strict=True)
        }
        for (size, noise), means in zip(cases, found.mean(1), strict=True)
    ]
    tables = [
        Table(
            "Fig. 2",
            [
                "State",
                "Efficiency",
                "RBM",
                "MaxLik",
                "Agreement",
                "Published",
                "RBM of chosen size",
                "Its agreement",
            ],
            [
                [
                    state,
                    f"{efficiency:g}",
                    *(number(row[key], 4) for key in ("rbm", "maxlik", "agreement")),
                    "0.99 to 0.999",
                    *(number(row[key], 4) for key in ("chosen", "chosen_agreement")),
                ]
                for (state, *_, efficiency), row in zip(_FIGURE_2, second, strict=True)
            ],
            "Fidelities; the first RBM has the paper's size. The paper's data are measured, and these are drawn from the ideal states.",
        ),
        *(
            Table(
                title,
                ["Quadratures", "Noise", *_METHODS],
                [
                    [str(size), f"{noise:g}", *map(number, means[:, index])]
                    for (size, noise), means in zip(cases, found.mean(1), strict=True)
                ],
                f"{title}, the mean of {repeats} data sets. Published: {claim}.",
            )
            for index, (title, claim) in enumerate(
                [
                    ("Fidelity", "the RBM is above MaxLik, and is robust to noise"),
                    ("Overfitting in nats a sample", "the RBM's is less"),
                ]
            )
        ),
    ]
    return Study(
        "Optical states from quadratures",
        {"simulated": True, "figure_2": second, "figure_3": third},
        tables,
        figures,
    )
