"""Fig. 2 of LM-QST: the shots that the transformer needs for F_C 0.99, against the number of qubits."""

import sys
from itertools import product
from typing import Any

import numpy as np

from tomolab.analysis import Evidence, FitOptions, Shots
from tomolab.analysis._data import ShotCounts, compare_with_truth, true_measurement
from tomolab.analysis._estimators import Transformer, make_estimator
from tomolab.analysis._report import SERIES, Figure, Table, axis, points
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.lm_common import POVM, Trained, seed_of, settings_text
from tomolab.lab._studies.shots_needed import THRESHOLD, crossing
from tomolab.lab._studies.study import Settings, Study

_STATES, _NOISES = ("ghz", "w"), (0.0, 0.2, 0.4)
_FEWEST_SHOTS, _MOST_SHOTS = 250, 32_000
_PUBLISHED = "Published: about linear in the qubits, and 20,000 shots at 50 qubits for both states and all three noises."


def _needed(task: tuple[str, float, int, int]) -> tuple[float | None, float]:
    """Double the shots until F_C meets the threshold. Also gives the F_C of independent qubits."""
    family, noise, qubits, seed = task
    truth, sizes, found = (
        true_measurement(f"{family}:{qubits}", POVM, f"depolarizing:{noise}"),
        [_FEWEST_SHOTS],
        [],
    )
    while True:
        evidence = Evidence(
            ShotCounts.of(Shots.from_outcomes(truth.sample(sizes[-1], seed), POVM)), seed=seed
        )
        weights = make_estimator("transformer-paper", FitOptions(seed=seed)).fit(evidence).weights
        figures = compare_with_truth(Trained(Transformer.from_weights(weights), qubits), truth, 1000, seed)
        found.append(figures["classical_fidelity"])
        if found[-1] >= THRESHOLD or sizes[-1] >= _MOST_SHOTS:
            return crossing(sizes, np.array(found)), figures["baseline_classical_fidelity"]
        sizes.append(2 * sizes[-1])


def run(settings: Settings) -> Study:
    most, repeats = (
        settings.max_qubits or (50 if settings.paper else 20),
        settings.repeats or (20 if settings.paper else 1),
    )
    sizes = sorted({*range(10, most, 10), most})
    cases = list(product(_STATES, _NOISES, sizes))
    print(f"Finding the shots needed for {len(cases) * repeats} data sets.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        tasks = [
            (*case, seed_of(settings.seed, index, repeat))
            for index, case in enumerate(cases)
            for repeat in range(repeats)
        ]
        found = np.array(list(mapper(_needed, tasks)), float).reshape(len(cases), repeats, 2)
    results = {
        case: {
            **dict(zip(("state", "depolarizing", "qubits"), case, strict=True)),
            "shots_needed": None if np.isnan(own[:, 0]).any() else float(own[:, 0].mean()),
            "spread": float(np.nan_to_num(own[:, 0].std(ddof=1))) if repeats > 1 else 0.0,
            "baseline_classical_fidelity": float(own[:, 1].mean()),
        }
        for case, own in zip(cases, found, strict=True)
    }

    def cell(fields: dict[str, Any]) -> str:
        needed = fields["shots_needed"]
        text = (
            f"over {_MOST_SHOTS:,}"
            if needed is None
            else f"{needed:,.0f}" + " or fewer" * (needed == _FEWEST_SHOTS)
        )
        return str(
            text
            + f" \u00b1 {fields['spread']:,.0f}" * (fields["spread"] > 0)
            + f" ({fields['baseline_classical_fidelity']:.4f})"
        )

    rows = [
        [state, f"{noise:g}", *(cell(results[state, noise, n]) for n in sizes)]
        for state, noise in product(_STATES, _NOISES)
    ]
    remark = f"In brackets, the F_C of independent qubits. {_PUBLISHED} " + settings_text(
        settings, f"up to {most} qubits, and {repeats} of the paper's 20 data sets for each"
    )
    figures = []
    for state in _STATES:
        data = []
        for noise, colour in zip(_NOISES, SERIES, strict=False):
            met = {n: own for n in sizes if (own := results[state, noise, n])["shots_needed"]}
            needed, spreads = ([own[key] for own in met.values()] for key in ("shots_needed", "spread"))
            data.append(
                points(f"depolarizing {noise:g}", met, needed, colour, spreads) | {"mode": "lines+markers"}
            )
        layout = {"xaxis": axis("qubits"), "yaxis": axis("shots for F<sub>C</sub> 0.99", rangemode="tozero")}
        figures.append(
            Figure(state, state.upper(), "Bars are standard deviations over the data sets.", data, layout)
        )
    summary = {
        "simulated": True,
        "repeats": repeats,
        "published": _PUBLISHED,
        "results": list(results.values()),
    }
    table = Table("Shots needed", ["State", "Depolarizing", *(f"{n} qubits" for n in sizes)], rows, remark)
    return Study("The transformer's shots for F_C 0.99", summary, [table], figures)
