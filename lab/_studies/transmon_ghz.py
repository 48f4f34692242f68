"""The experiment of Li et al. on the twin: Figs. 2, 3, 4c, S7 and S8."""

from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis import Evidence, Interval, Result, Shots, fit
from tomolab.analysis._core import DATA
from tomolab.analysis._experiments import Collector
from tomolab.analysis._report import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    Figure,
    Table,
    axis,
    line,
    number,
    plus_minus,
    points,
)
from tomolab.analysis._results import QubitResult
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.drawing import shots_axis
from tomolab.lab._studies.learning_curve import learning_curve
from tomolab.lab._studies.shots_needed import Curve, ShotsNeeded, pooled, shots_needed
from tomolab.lab._studies.study import Settings, Study
from tomolab.lab._studies.twin_data import Taken, sizes_and_repeats, twin

_SHOTS = 200_000
_QUBITS_OF_FIGURE_3 = 4
_DELAYS_S = (0.6e-6, 1.2e-6)
"""The GHZ state idles this long to make the poorer states of Fig. S8."""
_PUBLISHED_ROOT_FIDELITIES = {2: 0.980, 3: 0.979, 4: 0.933, 5: 0.894}
_PUBLISHED_RAW_ROOT_FIDELITIES = {5: 0.722}
_PAPER = "Experimental demonstration of reconstructing quantum states with generative models"


class _Part(NamedTuple):
    """What one of the paper's figures adds to the study."""

    summary: object
    table: Table
    figure: Figure


def _root_fidelity(result: Result) -> float:
    return float(result.summary["estimates"]["mle"]["root_fidelity"])


def _fit(taken: Taken, qubits: int, **changes: Any) -> Result:
    options = taken.options.model_dump() | {"models": ("mle",)} | changes
    return fit(taken.records, f"ghz-alt:{qubits}", None, **options)


def _uncorrected_root_fidelity(taken: Taken, qubits: int) -> float:
    data = [record.with_role(DATA) for record in taken.records if isinstance(record, Shots)]
    return _root_fidelity(fit(data, f"ghz-alt:{qubits}", models=("mle",)))


class _RootFidelities(NamedTuple):
    qubits: int
    raw: float
    published_raw: float | None
    corrected: float
    model_free: Interval
    corrected_as_published: float
    published: float

    @classmethod
    def of(cls, taken: Taken, qubits: int) -> "_RootFidelities":
        result = _fit(taken, qubits)
        interval = result.summary["fidelity"]
        roots = {key: float(np.sqrt(max(interval[key], 0))) for key in ("value", "low", "high")}
        return cls(
            qubits=qubits,
            raw=_uncorrected_root_fidelity(taken, qubits),
            published_raw=_PUBLISHED_RAW_ROOT_FIDELITIES.get(qubits),
            corrected=_root_fidelity(result),
            model_free=Interval(**roots, kind=interval["kind"]),
            corrected_as_published=_root_fidelity(_fit(taken, qubits, thermal_population=(0.0,) * qubits)),
            published=_PUBLISHED_ROOT_FIDELITIES[qubits],
        )

    def summary(self) -> object:
        return self._asdict() | {"model_free": self.model_free.model_dump(exclude={"error"})}

    def cells(self) -> list[str]:
        before = map(number, (self.raw, self.published_raw, self.corrected))
        after = map(number, (self.corrected_as_published, self.published))
        return [str(self.qubits), *before, plus_minus(self.model_free), *after]


def _fidelities(ghz: dict[int, Taken]) -> _Part:
    rows = [_RootFidelities.of(taken, qubits) for qubits, taken in ghz.items()]
    table = Table(
        "Root fidelities",
        ["Qubits", "Raw", "Published", "Corrected", "Model-free", "Corrected as in the paper", "Published"],
        [row.cells() for row in rows],
        "Root fidelities with the alternating GHZ states, by maximum likelihood. The paper's readout matrix is measured "
        "from the thermal state, so its correction takes thermal population away too. Ours leaves that in the state.",
    )
    traces = [
        points("corrected as in the paper", ghz, [row.corrected_as_published for row in rows], BLUE),
        points("corrected", ghz, [row.corrected for row in rows], GREEN),
        points("raw", ghz, [row.raw for row in rows], GREY),
        points("published", ghz, [row.published for row in rows], ORANGE, symbol="diamond-open"),
    ]
    layout = {"xaxis": axis("qubits", dtick=1), "yaxis": axis("root fidelity")}
    figure = Figure("fidelities", "Root fidelities", "Fig. 2.", traces, layout)
    return _Part([row.summary() for row in rows], table, figure)


def _learning(taken: Taken, qubits: int, seed: int) -> _Part:
    collector = Collector(taken.options, None, live=False)
    for record in taken.records:
        collector.add(record)
    evidence = collector.evidence(final=True)[0]
    assert isinstance(evidence, Evidence)
    curve = learning_curve(evidence, _fit(taken, qubits).rho, seed)
    steps, classical, quantum = curve
    rows = [
        ["Highest F_C", number(max(classical), 4), "over 0.99"],
        ["F_Q there", number(quantum[int(np.argmax(classical))]), "0.946"],
        ["Highest F_Q", number(max(quantum)), "0.956"],
    ]
    remark = "F_Q is the root fidelity of the learned state with standard tomography of the same shots. Published for 4 qubits."
    data = [line("F<sub>C</sub>", steps, classical, BLUE), line("F<sub>Q</sub>", steps, quantum, ORANGE)]
    layout = {"xaxis": axis("training step"), "yaxis": axis("fidelity")}
    return _Part(
        {"qubits": qubits, **curve._asdict()},
        Table("Learning", [f"Learning {qubits} qubits", "Here", "Published"], rows, remark),
        Figure("learning", f"Learning {qubits} qubits", "Fig. 3a.", data, layout),
    )


def _correlations(taken: Taken, qubits: int) -> _Part:
    summary = _fit(taken, qubits, models=("rnn-paper",)).summary
    measured = QubitResult.model_validate(summary).correlations
    learned = summary["estimates"]["rnn-paper"]["correlations"]
    pairs = list(measured["ZZ"])
    rows = [[pair] for pair in pairs]
    data = []
    for paulis, colour in (("XX", ORANGE), ("ZZ", BLUE)):
        for row, pair in zip(rows, pairs, strict=True):
            row += [number(learned[paulis][pair]), plus_minus(measured[paulis][pair])]
        data.append(points(f"{paulis}, RNN", pairs, [learned[paulis][pair] for pair in pairs], colour))
        values = [measured[paulis][pair].value for pair in pairs]
        data.append(points(f"{paulis}, measured", pairs, values, colour, symbol="square-open", size=12))
    remark = "Published, in a figure only: the two agree closely, with XX near 0 and ZZ near 1 or -1."
    layout = {
        "xaxis": axis("pair of qubits, numbered from 0", type="category"),
        "yaxis": axis("expectation value"),
    }
    return _Part(
        {"qubits": qubits, "measured": summary["correlations"], "rnn": learned},
        Table("Correlations", ["Pair", "<XX>, RNN", "measured", "<ZZ>, RNN", "measured"], rows, remark),
        Figure("correlations", f"Correlations of {qubits} qubits", "Fig. 4c.", data, layout),
    )


def _cost(title: str, x_title: str, costs: dict[float, ShotsNeeded], source: str, published: str) -> _Part:
    rows = [[f"{x:.3g}", cost.text()] for x, cost in costs.items()]
    table = Table(title, [f"{title}: {x_title}", "Shots for F_C 0.99"], rows, published)
    needed = {x: cost.shots_needed for x, cost in costs.items() if cost.shots_needed}
    trace = points("RNN", needed, list(needed.values()), BLUE, [costs[x].error or 0 for x in needed])
    layout = {"xaxis": axis(x_title), "yaxis": shots_axis(rangemode="tozero")}
    figure = Figure(x_title.replace(" ", "-"), title, f"{source} Bars are standard errors.", [trace], layout)
    return _Part([{x_title.replace(" ", "_"): x, **asdict(cost)} for x, cost in costs.items()], table, figure)


def run(settings: Settings) -> Study:
    sizes, repeats = sizes_and_repeats(settings)
    most = sizes[-1]
    shots = settings.shots or _SHOTS
    with dask_map(settings.scheduler) as mapper:
        with twin(settings.seed) as take:
            ghz = {qubits: take(f"ghz-alt:{qubits}", shots) for qubits in sizes}
            idled = [ghz[most], *(take(f"ghz-alt:{most}", shots, delay_s=delay_s) for delay_s in _DELAYS_S)]
            random = {qubits: take(f"exchange:{qubits}@{settings.seed}", shots) for qubits in sizes}
        # The random states' pools go by their size, and the idled ones by their fidelity, which is below 1.
        by_quality = {_uncorrected_root_fidelity(taken, most): taken for taken in idled}
        pools = {key: pooled(taken.records) for key, taken in (*random.items(), *by_quality.items())}
        pauli4 = [Curve(size, "pauli4", "rnn") for size in random]
        pauli6 = [Curve(quality, "pauli6", "rnn") for quality in by_quality]
        costs = shots_needed(pools, pauli4 + pauli6, repeats, settings.seed, mapper)
    shown = min(_QUBITS_OF_FIGURE_3, most)
    parts = {
        "root_fidelities": _fidelities(ghz),
        "learning": _learning(ghz[shown], shown, settings.seed),
        "correlations": _correlations(ghz[shown], shown),
        "random_states": _cost(
            "Random states, Pauli-4",
            "qubits",
            {curve.pool: costs[curve] for curve in pauli4},
            "Fig. S7.",
            "Published, in a figure only: the cost grows about linearly with the qubits.",
        ),
        "pauli6": _cost(
            f"Pauli-6 on {most} qubits",
            "raw root fidelity",
            {curve.pool: costs[curve] for curve in pauli6},
            "Fig. S8.",
            "Published, in a figure only: five-qubit states of raw root fidelity 0.722 and 0.680 differ in their cost.",
        ),
    }
    summary = {
        "simulated": True,
        "paper": _PAPER,
        "shots": shots,
        **{name: part.summary for name, part in parts.items()},
    }
    tables = [part.table for part in parts.values()]
    return Study(f'The twin beside "{_PAPER}"', summary, tables, [part.figure for part in parts.values()])
