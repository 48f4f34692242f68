"""The experiment of Li et al. on the twin: Figs. 2, 3, 4c, S7 and S8."""

from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis import Evidence, FitOptions, Interval, Record, Result, Shots, fit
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
from tomolab.analysis._results import CorrectedInterval
from tomolab.lab._offline import dask_map
from tomolab.lab._studies.learning_curve import learning_curve
from tomolab.lab._studies.shots_needed import Curve, needed_text, pooled, shots_needed
from tomolab.lab._studies.study import Settings, Study
from tomolab.lab._studies.twin_data import sizes_and_repeats, twin

_SHOTS = 200_000
_DELAYS_S = (0.0, 0.6e-6, 1.2e-6)
"""Idling makes the poorer states."""
_ROOT_FIDELITIES = {2: 0.980, 3: 0.979, 4: 0.933, 5: 0.894}
_RAW_ROOT_FIDELITIES = {5: 0.722}
_PAPER = "Experimental demonstration of reconstructing quantum states with generative models"

Taken = tuple[list[Record], FitOptions]


class _Part(NamedTuple):
    summary: Any
    table: Table
    figure: Figure


def _root(result: Result) -> float:
    return float(result.summary["estimates"]["mle"]["root_fidelity"])


def _fit(taken: Taken, qubits: int, **changes: Any) -> Result:
    return fit(taken[0], f"ghz-alt:{qubits}", None, **taken[1].model_dump() | {"models": ("mle",)} | changes)


def _raw_root(taken: Taken, qubits: int) -> float:
    data = [record.with_role(DATA) for record in taken[0] if isinstance(record, Shots)]
    return _root(fit(data, f"ghz-alt:{qubits}", models=("mle",)))


def _fidelities(ghz: dict[int, Taken]) -> _Part:
    rows: list[dict[str, Any]] = []
    for qubits, taken in ghz.items():
        ours = _fit(taken, qubits)
        rows.append(
            {
                "qubits": qubits,
                "raw": _raw_root(taken, qubits),
                "published_raw": _RAW_ROOT_FIDELITIES.get(qubits),
                "corrected": _root(ours),
                "model_free": {
                    key: float(np.sqrt(max(ours.summary["fidelity"][key], 0)))
                    for key in ("value", "low", "high")
                }
                | {"kind": ours.summary["fidelity"]["kind"]},
                "corrected_as_published": _root(_fit(taken, qubits, thermal_population=None)),
                "published": _ROOT_FIDELITIES[qubits],
            }
        )
    table = Table(
        "Root fidelities",
        ["Qubits", "Raw", "Published", "Corrected", "Model-free", "Corrected as in the paper", "Published"],
        [
            [
                str(row["qubits"]),
                *(number(row[key]) for key in ("raw", "published_raw", "corrected")),
                plus_minus(Interval(**row["model_free"])),
                *(number(row[key]) for key in ("corrected_as_published", "published")),
            ]
            for row in rows
        ],
        "Root fidelities with the alternating GHZ states, by maximum likelihood. The paper's readout matrix is measured "
        "from the thermal state, so its correction takes thermal population away too. Ours leaves that in the state.",
    )
    series = (
        ("corrected_as_published", "corrected as in the paper", BLUE),
        ("corrected", "corrected", GREEN),
        ("raw", "raw", GREY),
    )
    data = [points(label, ghz, [row[key] for row in rows], colour) for key, label, colour in series]
    data.append(points("published", ghz, [row["published"] for row in rows], ORANGE, symbol="diamond-open"))
    layout = {"xaxis": axis("qubits", dtick=1), "yaxis": axis("root fidelity")}
    return _Part(rows, table, Figure("fidelities", "Root fidelities", "Fig. 2.", data, layout))


def _learning(taken: Taken, qubits: int, seed: int) -> _Part:
    collector = Collector(taken[1], None, live=False)
    for record in taken[0]:
        collector.add(record)
    evidence = collector.evidence(final=True)[0]
    assert isinstance(evidence, Evidence)
    curve = learning_curve(evidence, _fit(taken, qubits).rho, seed)
    classical, quantum = curve["classical_fidelity"], curve["root_fidelity"]
    rows = [
        ["Highest F_C", number(max(classical), 4), "over 0.99"],
        ["F_Q there", number(quantum[int(np.argmax(classical))]), "0.946"],
        ["Highest F_Q", number(max(quantum)), "0.956"],
    ]
    remark = "F_Q is the root fidelity of the learned state with standard tomography of the same shots. Published for 4 qubits."
    data = [
        line("F<sub>C</sub>", curve["steps"], classical, BLUE),
        line("F<sub>Q</sub>", curve["steps"], quantum, ORANGE),
    ]
    layout = {"xaxis": axis("training step"), "yaxis": axis("fidelity")}
    return _Part(
        {"qubits": qubits, **curve},
        Table("Learning", [f"Learning {qubits} qubits", "Here", "Published"], rows, remark),
        Figure("learning", f"Learning {qubits} qubits", "Fig. 3a.", data, layout),
    )


def _correlations(taken: Taken, qubits: int) -> _Part:
    summary = _fit(taken, qubits, models=("rnn-paper",)).summary
    measured, learned = summary["correlations"], summary["estimates"]["rnn-paper"]["correlations"]
    pairs, words = list(measured["ZZ"]), ("XX", "ZZ")
    rows = [
        [
            pair,
            *(
                cell
                for word in words
                for cell in (
                    number(learned[word][pair]),
                    plus_minus(CorrectedInterval(**measured[word][pair])),
                )
            ),
        ]
        for pair in pairs
    ]
    remark = "Published, in a figure only: the two agree closely, with XX near 0 and ZZ near 1 or -1."
    data = []
    for word, colour in zip(words, (ORANGE, BLUE), strict=True):
        data.append(points(f"{word}, RNN", pairs, [learned[word][pair] for pair in pairs], colour))
        values = [measured[word][pair]["value"] for pair in pairs]
        data.append(points(f"{word}, measured", pairs, values, colour, symbol="square-open", size=12))
    layout = {
        "xaxis": axis("pair of qubits, numbered from 0", type="category"),
        "yaxis": axis("expectation value"),
    }
    return _Part(
        {"qubits": qubits, "measured": measured, "rnn": learned},
        Table("Correlations", ["Pair", "<XX>, RNN", "measured", "<ZZ>, RNN", "measured"], rows, remark),
        Figure("correlations", f"Correlations of {qubits} qubits", "Fig. 4c.", data, layout),
    )


def _cost(name: str, by: str, found: dict[float, dict[str, Any]], source: str, published: str) -> _Part:
    table = Table(
        name,
        [f"{name}: {by}", "Shots for F_C 0.99"],
        [[f"{key:.3g}", needed_text(each)] for key, each in found.items()],
        published,
    )
    met = {key: each for key, each in found.items() if each["shots_needed"]}
    trace = points(
        "RNN",
        met,
        [each["shots_needed"] for each in met.values()],
        BLUE,
        [each["error"] or 0 for each in met.values()],
    )
    layout = {"xaxis": axis(by), "yaxis": axis("shots for F<sub>C</sub> 0.99", rangemode="tozero")}
    figure = Figure(by.replace(" ", "-"), name, f"{source} Bars are standard errors.", [trace], layout)
    return _Part([{by.replace(" ", "_"): key, **each} for key, each in found.items()], table, figure)


def run(settings: Settings) -> Study:
    sizes, repeats = sizes_and_repeats(settings)
    most, shots = sizes[-1], settings.shots or _SHOTS
    with dask_map(settings.scheduler) as mapper:
        with twin(settings.seed) as take:
            ghz = {qubits: take(f"ghz-alt:{qubits}", shots) for qubits in sizes}
            idled = [
                take(f"ghz-alt:{most}", shots, delay_s=delay_s) if delay_s else ghz[most]
                for delay_s in _DELAYS_S
            ]
            random = {qubits: take(f"exchange:{qubits}@{settings.seed}", shots) for qubits in sizes}
        qualities = {_raw_root(taken, most): taken for taken in idled}
        pools = {key: pooled(taken[0]) for key, taken in (*random.items(), *qualities.items())}
        curves = [Curve(key, "pauli4" if key in random else "pauli6", "rnn") for key in pools]
        needed = dict(
            zip(
                pools,
                shots_needed(pools, curves, repeats, settings.seed, mapper).values(),
                strict=True,
            )
        )
    parts = {
        "root_fidelities": _fidelities(ghz),
        "learning": _learning(ghz[min(4, most)], min(4, most), settings.seed),
        "correlations": _correlations(ghz[min(4, most)], min(4, most)),
        "random_states": _cost(
            "Random states, Pauli-4",
            "qubits",
            {key: needed[key] for key in random},
            "Fig. S7.",
            "Published, in a figure only: the cost grows about linearly with the qubits.",
        ),
        "pauli6": _cost(
            f"Pauli-6 on {most} qubits",
            "raw root fidelity",
            {key: needed[key] for key in qualities},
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
    return Study(
        f'The twin beside "{_PAPER}"',
        summary,
        [part.table for part in parts.values()],
        [part.figure for part in parts.values()],
    )
