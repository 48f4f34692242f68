"""Table I and Figs. 3, 4, 6 and 9 of "Quantum state tomography with disentanglement algorithm"."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tomolab.analysis._report import Figure, Table, axis, number, stage_figures
from tomolab.analysis._results import DisentangleResult
from tomolab.lab._studies.disentangle_searches import Outcomes, Plan, Scheme
from tomolab.lab._studies.drawing import joined_points
from tomolab.lab._studies.study import Settings, Study

_PAPER_QUBITS = 8
_PUBLISHED_EPOCHS = (332, 239, 205, 181, 189, 149, 398, 815)
"""Table I: the epochs of each stage, from the stage of eight qubits down to that of one."""
_PUBLISHED_GRADIENT_STEPS = {Scheme("adam"): 774_540, Scheme("adam", all_at_once=True): 2_867_220}


def run(settings: Settings) -> Study:
    qubits = min(settings.max_qubits or _PAPER_QUBITS, _PAPER_QUBITS)
    states = settings.repeats or 3
    plan = Plan.of(qubits, states, settings.seed)
    outcomes = plan.carry_out(settings.scheduler)

    schemes = {scheme: outcomes[search] for scheme, search in plan.schemes.items()}
    discrete = [outcomes[search] for search in plan.discrete]
    generic = outcomes[plan.generic]
    sizes = list(range(2, qubits + 1))
    infidelities = {
        loss: [
            float(np.mean([1 - _fidelity(outcomes[search]) for search in by_size[size]])) for size in sizes
        ]
        for loss, by_size in plan.by_loss.items()
    }
    costs = _costs(plan, outcomes)
    summary = {
        "simulated": True,
        "table_i": {
            scheme.label: {"gradient_steps": outcome.gradient_steps, "fidelity": _fidelity(outcome)}
            for scheme, outcome in schemes.items()
        },
        "figure_4": {
            "qubits": sizes,
            "infidelity": {f"{loss:g}": means for loss, means in infidelities.items()},
        },
        "figure_6": {"discrete_found": sum(each.found for each in discrete), "random_found": generic.found},
        "figure_9": [
            {"optimiser": optimiser, "qubits": size, "repeats": repeats, "gradient_steps": steps}
            for (optimiser, size), by_repeats in costs.items()
            for repeats, steps in by_repeats.items()
        ],
    }
    tables = [
        _epochs_table(schemes, qubits),
        _totals_table(schemes, qubits),
        _learning_table(discrete, generic),
    ]
    figures = [
        *_stage_figures(outcomes[plan.example], "Fig. 3"),
        _precision_figure(sizes, infidelities, states),
        *_stage_figures(generic, "Fig. 6"),
        _cost_figure(costs),
    ]
    return Study("Tomography by disentangling", summary, tables, figures)


def _fidelity(outcome: DisentangleResult) -> float:
    assert outcome.fidelity is not None
    return outcome.fidelity.value


def _costs(plan: Plan, outcomes: Outcomes) -> dict[tuple[str, int], dict[int, int]]:
    """For each optimiser and size, the gradient steps at each depth that reached the loss."""
    return {
        case: {
            repeats: outcomes[search].gradient_steps
            for repeats, search in searches.items()
            if outcomes[search].found
        }
        for case, searches in plan.by_depth.items()
    }


def _epochs_table(schemes: dict[Scheme, DisentangleResult], qubits: int) -> Table:
    columns = schemes[Scheme("adam")].stages, schemes[Scheme("lbfgs")].stages, _PUBLISHED_EPOCHS[-qubits:]
    rows = []
    for adam, lbfgs, published in zip(*columns, strict=True):
        assert adam.qubit is not None
        rows.append(
            [str(cell) for cell in (adam.qubit + 1, adam.parameters, adam.steps, published, lbfgs.steps)]
        )
    header = ["Qubits in the stage", "Parameters", "Adam", "Published", "L-BFGS"]
    return Table("Table I: epochs", header, rows, "r = 5, to a loss of 1e-4. Adam's rate is 0.01.")


def _totals_table(schemes: dict[Scheme, DisentangleResult], qubits: int) -> Table:
    published = _PUBLISHED_GRADIENT_STEPS if qubits == _PAPER_QUBITS else {}
    rows = []
    for scheme, outcome in schemes.items():
        theirs = f"{published[scheme]:,}" if scheme in published else "-"
        rows.append([scheme.label, f"{outcome.gradient_steps:,}", theirs, number(_fidelity(outcome), 5)])
    remark = "S_GD is parameters times gradient evaluations, those of line searches included."
    return Table("Table I: in all", ["Scheme", "S_GD", "Published", "Fidelity"], rows, remark)


def _learning_table(discrete: list[DisentangleResult], generic: DisentangleResult) -> Table:
    rows = [
        ["Made of its own gates", f"{sum(each.found for each in discrete)} of {len(discrete)}"],
        ["The paper's random state", "yes" if generic.found else f"no (fidelity {_fidelity(generic):.2f})"],
    ]
    remark = "Fig. 6 is of the second, since the first are mostly solved within an epoch or two."
    return Table("Reinforcement learning", ["Five-qubit states", "Reconstructed"], rows, remark)


def _stage_figures(outcome: DisentangleResult, label: str) -> list[Figure]:
    return [replace(figure, title=f"{label}: {figure.title.lower()}") for figure in stage_figures(outcome)]


def _logarithmic_figure(
    key: str, title: str, caption: str, x_title: str, y_title: str, curves: Mapping[str, Mapping[int, float]]
) -> Figure:
    # A trace's values are rounded to a few decimals, which would lose the small ones, so they are put back.
    traces = [
        joined_points(name, curve, list(curve.values()), index) | {"y": list(curve.values())}
        for index, (name, curve) in enumerate(curves.items())
    ]
    layout = {"xaxis": axis(x_title), "yaxis": axis(y_title, type="log", exponentformat="power", dtick=1)}
    return Figure(key, title, caption, traces, layout)


def _precision_figure(sizes: list[int], infidelities: dict[float, list[float]], states: int) -> Figure:
    curves = {f"loss {loss:g}": dict(zip(sizes, means, strict=True)) for loss, means in infidelities.items()}
    caption = f"The mean of {states} states, by the loss at which each stage ends."
    return _logarithmic_figure(
        "precision", "Fig. 4: fidelity against size", caption, "qubits", "1 - fidelity", curves
    )


def _cost_figure(costs: dict[tuple[str, int], dict[int, int]]) -> Figure:
    curves = {f"{optimiser}, {size} qubits": steps for (optimiser, size), steps in costs.items()}
    caption = "Where a point is missing, the loss was not reached."
    return _logarithmic_figure(
        "repeats", "Fig. 9: cost against depth", caption, "repeats r", "S<sub>GD</sub>", curves
    )
