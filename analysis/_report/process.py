"""The tables and figures of process tomography."""

import numpy as np

from tomolab.analysis._core import Array, Interval, pauli_string, ptm_of_unitary, unitary_of_choi_vector
from tomolab.analysis._estimators import PTM
from tomolab.analysis._experiments import PlotData, name_with_a_channel
from tomolab.analysis._report.qubit_tables import herald_table, qubits_text, readout_table
from tomolab.analysis._report.run_figures import fidelity_against_shots, iq_clouds, readout_over_time
from tomolab.analysis._report.style import BLUE, Panel, axis, diverging_colours, interval_points
from tomolab.analysis._report.text import number, plus_minus, with_systematic_text
from tomolab.analysis._results import ErrorBudget, Figure, HamiltonianTerm, ProcessResult, Table

MOST_TERMS_PLOTTED = 15
_MOST_TERMS = 5
_MOST_PAULI_ERRORS = 3


def process_headline(result: ProcessResult) -> str:
    gates = "a process" if result.repeats == 1 else f"{result.repeats} gates in a row"
    reference = f", and {result.empty_shots:,} of the empty process" if result.empty_shots else ""
    return f"{result.amount:,} shots of {gates} on {qubits_text(result)}{reference}"


def process_tables(result: ProcessResult) -> list[Table]:
    builders = (_fidelities, _budget, _hamiltonian, _estimators, readout_table, herald_table)
    return [table for build in builders if (table := build(result)) and table.rows]


def _fidelities(result: ProcessResult) -> Table:
    name = result.target if result.repeats == 1 else f"{result.repeats} \u00d7 {result.target}"
    has_reference, benchmark = result.empty_fidelity is not None, result.benchmark
    rows = []
    if result.target is not None:
        rows += [
            [f"Process fidelity with {name}", with_systematic_text(result.process_fidelity)],
            ["Average gate fidelity", with_systematic_text(result.average_gate_fidelity)],
        ]
    others = {
        "Average gate fidelity of one gate, by interleaved benchmarking": (
            benchmark.average_gate_fidelity if benchmark else None
        ),
        "Process fidelity with preparation and measurement": result.fidelity_with_spam
        if has_reference
        else None,
        "Process fidelity of the empty process": result.empty_fidelity,
        "Process fidelity without any correction": result.raw_fidelity if result.readout else None,
    }
    rows += [[label, plus_minus(interval)] for label, interval in others.items() if interval is not None]
    if result.truth:
        rows.append(["Process fidelity, simulated truth", number(result.truth.fidelity, 4)])
    is_live = result.fidelity is not None and result.fidelity.kind == "anytime"
    remarks = ["95% intervals, valid at every look." if is_live else "95% intervals."]
    if has_reference:
        remarks.append(
            "The first two are divided by the empty process. syst bounds what that misses, unless errors of preparation "
            "and of measurement cancel each other there."
        )
    elif result.readout:
        remarks.append(
            "There is no empty process, so errors of the preparing and the basis pulses count as the gate's."
        )
    else:
        remarks.append(
            "There is no empty process and no readout calibration, so their errors count as the gate's."
        )
    if benchmark is not None:
        remarks.append(f"The benchmark is from the calibration run {benchmark.run}.")
    return Table("Fidelity", ["Model-free", "Value"], rows, " ".join(remarks))


def _budget(result: ProcessResult) -> Table:
    rows, remark = [], ""
    if (budget := result.budget) is not None:
        rows = [["Coherent", plus_minus(budget.coherent)], ["Stochastic", plus_minus(budget.stochastic)]]
        clear = [each for each in budget.pauli_errors if (each.probability.low or 0) > 0]
        rows += [
            [f"Of that, {each.pauli}", plus_minus(each.probability)] for each in clear[:_MOST_PAULI_ERRORS]
        ]
        remark = "Coherent and stochastic add up to the process infidelity"
        remark += "." if result.repeats == 1 else f" of all {result.repeats} gates."
    if result.leakage is not None:
        rows.append(["Read as leaked", plus_minus(result.leakage)])
        remark += " Leakage counts as stochastic, and the readout sees only part of it."
    if budget is not None:
        rows.append(
            ["Process fidelity without the coherent part", plus_minus(budget.fidelity_without_coherent)]
        )
    return Table("Error budget", ["Error budget", "Value"], rows, remark.strip())


def _degrees(angle: Interval | None) -> str:
    if angle is None:
        return "cancels"
    digits = 1 if angle.half_width >= 1 / 2 else 2
    return f"{angle.value:.{digits}f} \u00b1 {angle.half_width:.{digits}f}"


def _label(term: HamiltonianTerm) -> str:
    if sorted(term.pauli.replace("I", "")) != ["Z", "Z"] or term.angle_deg is None:
        return term.pauli
    return f"{term.pauli}, a conditional phase of {_degrees(term.angle_deg.scaled(-2))}"


def _hamiltonian(result: ProcessResult) -> Table | None:
    if result.budget is None:
        return None
    terms = result.budget.hamiltonian[:_MOST_TERMS]
    header, rows = ["Coherent error", "Degrees"], [[_label(term), _degrees(term.angle_deg)] for term in terms]
    if result.repeats > 1:
        header = ["Coherent error", "Degrees a gate", f"In {result.repeats} gates"]
        rows = [[*row, _degrees(term.total_angle_deg)] for row, term in zip(rows, terms, strict=True)]
    first = result.qubit_names[0] if result.qubit_names else "0"
    remark = (
        f"The largest of {len(result.budget.hamiltonian)} rotations after the gate, with qubit {first} leftmost. "
        "One interval in twenty leaves out zero by chance."
    )
    return Table("Coherent errors", header, rows, remark)


def _estimators(result: ProcessResult) -> Table:
    rows = [[name, number(each.fidelity, 4), number(each.purity)] for name, each in result.estimates.items()]
    remark = "A fit that must be physical is biased near a fidelity of 1, so quote the model-free value."
    return Table("Estimators", ["Estimator", "Process fidelity", "Purity of the Choi state"], rows, remark)


def transfer_matrices(result: ProcessResult, data: PlotData) -> dict[str, Array]:
    """The estimate's PTM under `ptm`, and its difference from the target's under `ptm-difference`."""
    name = name_with_a_channel(result.best, data.estimates)
    if name is None:
        return {}
    ptm = data.estimates[name].others[PTM]
    if data.target is None:
        return {"ptm": ptm}
    return {"ptm": ptm, "ptm-difference": ptm - ptm_of_unitary(unitary_of_choi_vector(data.target))}


def _heat_map(key: str, matrix: Array, result: ProcessResult) -> Figure:
    strings = [pauli_string(index, result.qubits or 0) for index in range(len(matrix))]
    limit = 1.0 if key == "ptm" else max(float(np.abs(matrix).max()), 1e-3)
    layout = {
        "xaxis": axis("input Pauli string", type="category", constrain="domain"),
        "yaxis": axis(
            "output Pauli string", type="category", autorange="reversed", scaleanchor="x", constrain="domain"
        ),
        "coloraxis": diverging_colours(round(limit, 4)),
    }
    title, caption = "Pauli transfer matrix", "How much of each input string comes out as each output string."
    if key != "ptm":
        title, caption = (
            "Difference from the target",
            "The estimate's Pauli transfer matrix less the target's.",
        )
    return Figure(key, title, caption, [Panel(0).heat_map(key, strings, matrix)], layout)


def _angles(budget: ErrorBudget, repeats: int) -> Figure:
    terms = budget.hamiltonian[:MOST_TERMS_PLOTTED]
    trace = interval_points(
        "angle", [each.pauli for each in terms], [each.total_angle_deg for each in terms], BLUE
    )
    layout = {"xaxis": axis("axis of the rotation", type="category"), "yaxis": axis(angle_label(repeats))}
    return Figure("budget", "Coherent errors", "Largest first, with 95% intervals.", [trace], layout)


def angle_label(repeats: int) -> str:
    return "angle (degrees)" if repeats == 1 else f"angle in {repeats} gates (degrees)"


def process_figures(result: ProcessResult, data: PlotData) -> list[Figure]:
    figures = [
        *(_heat_map(key, matrix, result) for key, matrix in transfer_matrices(result, data).items()),
        result.budget and _angles(result.budget, result.repeats),
        fidelity_against_shots(result, data.history),
        readout_over_time(result, data.history),
        iq_clouds(result, data.preview),
    ]
    return [figure for figure in figures if figure]
