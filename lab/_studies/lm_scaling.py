"""Fig. 2 of LM-QST: the shots that the transformer needs for F_C 0.99, against the number of qubits."""

import sys
from itertools import product
from typing import NamedTuple

import numpy as np

from tomolab.analysis import Evidence, FitOptions, Shots
from tomolab.analysis._core import Array
from tomolab.analysis._data import ShotCounts, compare_with_truth, true_measurement
from tomolab.analysis._estimators import Transformer, make_estimator
from tomolab.analysis._report import Figure, Table, axis
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.drawing import joined_points, shots_axis
from tomolab.lab._studies.lm_common import POVM, Trained, seeded, settings_text
from tomolab.lab._studies.shots_needed import THRESHOLD, crossing
from tomolab.lab._studies.study import Settings, Study

_STATES = ("ghz", "w")
_NOISES = (0.0, 0.2, 0.4)
_FEWEST_SHOTS = 250
_MOST_SHOTS = 32_000
_PUBLISHED = "Published: about linear in the qubits, and 20,000 shots at 50 qubits for both states and all three noises."


class _Case(NamedTuple):
    state: str
    depolarizing: float
    qubits: int


class _Cost(NamedTuple):
    shots_needed: float | None
    """The mean over the data sets, or None if one of them never met the threshold."""
    spread: float
    baseline_classical_fidelity: float

    @classmethod
    def of(cls, needed: Array, baselines: Array) -> "_Cost":
        mean = None if np.isnan(needed).any() else float(needed.mean())
        spread = float(np.nan_to_num(needed.std(ddof=1))) if len(needed) > 1 else 0.0
        return cls(mean, spread, float(baselines.mean()))

    def text(self) -> str:
        text = f"over {_MOST_SHOTS:,}" if self.shots_needed is None else f"{self.shots_needed:,.0f}"
        if self.shots_needed == _FEWEST_SHOTS:
            text += " or fewer"
        if self.spread > 0:
            text += f" \u00b1 {self.spread:,.0f}"
        return f"{text} ({self.baseline_classical_fidelity:.4f})"


def _shots_needed(task: tuple[_Case, int]) -> tuple[float | None, float]:
    """Double the shots until F_C meets the threshold. Also gives the F_C of independent qubits."""
    case, seed = task
    truth = true_measurement(f"{case.state}:{case.qubits}", POVM, f"depolarizing:{case.depolarizing}")
    sizes = [_FEWEST_SHOTS]
    fidelities = []
    while True:
        counts = ShotCounts.of(Shots.from_outcomes(truth.sample(sizes[-1], seed), POVM))
        estimate = make_estimator("transformer-paper", FitOptions(seed=seed)).fit(Evidence(counts, seed=seed))
        model = Trained(Transformer.from_weights(estimate.weights), case.qubits)
        scores = compare_with_truth(model, truth, 1000, seed)
        fidelities.append(scores["classical_fidelity"])
        if fidelities[-1] >= THRESHOLD or sizes[-1] >= _MOST_SHOTS:
            return crossing(sizes, np.array(fidelities)), scores["baseline_classical_fidelity"]
        sizes.append(2 * sizes[-1])


def run(settings: Settings) -> Study:
    most = settings.max_qubits or (50 if settings.paper else 20)
    repeats = settings.repeats or (20 if settings.paper else 1)
    sizes = sorted({*range(10, most, 10), most})
    cases = [_Case(*fields) for fields in product(_STATES, _NOISES, sizes)]
    tasks = seeded(cases, repeats, settings.seed)
    print(f"Finding the shots needed for {len(tasks)} data sets.", file=sys.stderr)
    with dask_map(settings.scheduler) as mapper:
        found = np.array(list(mapper(_shots_needed, tasks)), float).reshape(len(cases), repeats, 2)
    costs = {case: _Cost.of(*by_repeat.T) for case, by_repeat in zip(cases, found, strict=True)}

    rows = [
        [state, f"{noise:g}", *(costs[_Case(state, noise, size)].text() for size in sizes)]
        for state, noise in product(_STATES, _NOISES)
    ]
    ours = f"up to {most} qubits, and {repeats} of the paper's 20 data sets for each"
    remark = f"In brackets, the F_C of independent qubits. {_PUBLISHED} {settings_text(settings, ours)}"
    table = Table(
        "Shots needed", ["State", "Depolarizing", *(f"{size} qubits" for size in sizes)], rows, remark
    )
    results = [case._asdict() | cost._asdict() for case, cost in costs.items()]
    summary = {"simulated": True, "repeats": repeats, "published": _PUBLISHED, "results": results}
    figures = [_figure(state, sizes, costs) for state in _STATES]
    return Study("The transformer's shots for F_C 0.99", summary, [table], figures)


def _figure(state: str, sizes: list[int], costs: dict[_Case, _Cost]) -> Figure:
    traces = []
    for index, noise in enumerate(_NOISES):
        curve = {size: costs[_Case(state, noise, size)] for size in sizes}
        needed = {size: cost.shots_needed for size, cost in curve.items() if cost.shots_needed}
        spreads = [curve[size].spread for size in needed]
        traces.append(joined_points(f"depolarizing {noise:g}", needed, list(needed.values()), index, spreads))
    layout = {"xaxis": axis("qubits"), "yaxis": shots_axis(rangemode="tozero")}
    return Figure(state, state.upper(), "Bars are standard deviations over the data sets.", traces, layout)
