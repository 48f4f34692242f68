"""The tables of a result for qubits. A builder gives None when there is nothing to show."""

from tomolab.analysis._core import STANDARD_ERRORS_FIXED, Interval
from tomolab.analysis._estimators import MIXTURE
from tomolab.analysis._model_free import SEPARABLE_FIDELITY
from tomolab.analysis._report.learned import learned_state_table, local_table
from tomolab.analysis._report.text import number, plus_minus, qubit_count, with_systematic_text
from tomolab.analysis._results import (
    ExperimentResult,
    FamilyResult,
    PhotonResult,
    ProcessResult,
    QubitResult,
    Table,
)

_MOST_PAIRS = 15
_MOST_COLUMNS = 10
_ESTIMATOR_COLUMNS = {
    "fidelity": "Fidelity",
    "f1": "f1",
    "f1_with_mle": "f1 with mle",
    "purity": "Purity",
    "classical_fidelity": "F_C",
    "baseline_classical_fidelity": "F_C, independent qubits",
}
_WIDE_STATE_COLUMNS = {
    "coherence": "Coherence",
    "held_out_nll": "Held out, nats",
    "baseline_nll": "Independent qubits",
}


def qubit_tables(result: QubitResult) -> list[Table]:
    builders = (
        _model_free,
        _measures,
        _certificate,
        _ghz,
        _estimators,
        learned_state_table,
        local_table,
        _correlations,
        readout_table,
        herald_table,
    )
    return [table for build in builders if (table := build(result)) and table.rows]


def qubits_text(result: ExperimentResult) -> str:
    """Such as "2 qubits (Q4, Q5)"."""
    names = result.qubit_names
    if names is None:
        return qubit_count(result.qubits)
    listed = f"{names[0]} to {names[-1]}" if len(names) > _MOST_COLUMNS else ", ".join(names)
    return f"{qubit_count(result.qubits)} ({listed})"


def qubit_headline(result: ExperimentResult) -> str:
    amount = "Expectation values" if result.shots is None else f"{result.shots:,} shots"
    return f"{amount} of {qubits_text(result)}"


def photon_headline(result: PhotonResult) -> str:
    amount = "Rates" if result.shots is None else f"{result.shots:,} counts"
    rate = "" if result.rate_hz is None else f", at a rate of {result.rate_hz.value:.5g} a second"
    return f"{amount} in {result.projectors:,} projectors on {qubits_text(result)}{rate}"


def family_headline(result: FamilyResult) -> str:
    return f"{result.amount:,} shots of a family of {len(result.family)} sizes, up to {result.qubits} qubits"


def _model_free(result: QubitResult) -> Table:
    figures: dict[str, tuple[Interval | None, Interval | None]] = {}  # corrected and raw, by label
    if result.fidelity:
        figures[f"Fidelity with {result.target}"] = result.fidelity, result.raw_fidelity
    elif "fidelity" in (result.undetermined or ()):
        figures[f"Fidelity with {result.target}"] = None, None
    for pauli, interval in (result.expectations or {}).items():
        figures[f"<{pauli}>"] = interval, interval.raw if interval else None
    for text, interval in (result.observables or {}).items():
        figures[f"<{text}>"] = interval, interval.raw if interval else None
    for qubits, interval in (result.purities or {}).items():
        names = " ".join(result.names[int(qubit)] for qubit in qubits.split(","))
        figures[f"Purity of {names}"] = interval, interval.raw if interval else None
    is_corrected = any(
        corrected and raw and raw.value != corrected.value for corrected, raw in figures.values()
    )
    is_of_projectors = isinstance(result, PhotonResult)
    header = ["Model-free", "Raw" if result.shots and not is_of_projectors else "Value"]
    rows = [
        [label, with_systematic_text(corrected) if corrected else "not determined"]
        for label, (corrected, _) in figures.items()
    ]
    if is_corrected:
        header = ["Model-free", "Corrected for readout", "Raw"]
        rows = [[*row, plus_minus(raw)] for row, (_, raw) in zip(rows, figures.values(), strict=True)]
    if result.fidelity and result.truth:
        header.append("Simulated truth")
        rows = [[*rows[0], number(result.truth.fidelity)], *([*row, ""] for row in rows[1:])]
    kinds = {corrected.kind for corrected, _ in figures.values() if corrected}
    if result.shots is not None and is_of_projectors:
        remark = "95% intervals, for Poisson counts from a steady source."
    elif result.shots is not None:
        remark = (
            "95% intervals, valid at every look."
            if "anytime" in kinds
            else "95% intervals, for a fixed number of shots."
        )
    elif "fixed" in kinds:
        remark = "95% intervals, taking the values' errors as independent."
    else:
        remark = "The values have no errors."
    if any(corrected and corrected.systematic is not None for corrected, _ in figures.values()):
        remark += " syst bounds the errors of the basis pulses and references, which more shots don't lower."
    return Table("Model-free estimates", header, rows, remark)


def _measures(result: QubitResult) -> Table:
    rows = [
        [text, plus_minus(each) if each else "not determined"]
        for text, each in (result.measures or {}).items()
    ]
    remark = "From a maximum-likelihood fit, corrected for its bias, with 95% intervals."
    if any("entropy" in text.lower() for text, _ in rows):
        remark += " An entropy is in bits."
    return Table("Measures", ["Measure", "Value"], rows, remark)


def _certificate(result: QubitResult) -> Table | None:
    if (verdict := result.certificate) is None:
        return None
    rows = [
        ["The fidelity is above, at 99.9%", number(verdict.lower_bound)],
        ["Without entanglement across all qubits, at most", number(verdict.separable_bound)],
        ["Entangled", "yes" if verdict.entangled else "not shown"],
    ]
    return Table("Certificate", ["Certificate", "Value"], rows, "The bases were drawn from the target.")


def _ghz(result: QubitResult) -> Table | None:
    if (ghz := result.ghz) is None:
        return None
    verdict = "yes" if ghz.entangled else "not shown"
    if not ghz.entangled and (ghz.lower_bound or 0) > SEPARABLE_FIDELITY:
        verdict += " (see the warnings about the data)"
    elif ghz.lower_bound is not None:
        verdict += f" (fidelity > {ghz.lower_bound:.3f} at 99.9%)"
    rows = [
        *(
            [f"Population of |{bits}>", with_systematic_text(value)]
            for bits, value in ghz.populations.items()
        ),
        ["Coherence", with_systematic_text(ghz.coherence)],
        ["Its phase from the target's (rad)", with_systematic_text(ghz.phase_rad)],
        ["Fidelity after the best Z rotations", with_systematic_text(ghz.fidelity_after_z)],
        ["Entangled", verdict],
    ]
    return Table("GHZ diagnosis", ["GHZ diagnosis", "Value"], rows)


def _estimators(result: QubitResult) -> Table | None:
    estimates, columns = result.estimates, _ESTIMATOR_COLUMNS
    if len(result.names) > _MOST_COLUMNS or isinstance(result, FamilyResult):
        columns = columns | _WIDE_STATE_COLUMNS
    shown = [
        field for field in columns if any(getattr(each, field) is not None for each in estimates.values())
    ]
    if not shown:
        return None
    digits = {"classical_fidelity": 4, "baseline_classical_fidelity": 4}
    rows = []
    for name, estimate in estimates.items():
        label = f"{name} (best)" if name == result.best and len(estimates) > 1 else name
        rows.append([label, *(number(getattr(estimate, field), digits.get(field, 3)) for field in shown)])
        if estimate.bootstrap:
            rows.append(
                [
                    "  bootstrap, 95%",
                    *(plus_minus(getattr(estimate.bootstrap, field, None)) for field in shown),
                ]
            )
    remarks = []
    if MIXTURE in estimates and (shares := estimates[MIXTURE].shares):
        parts = (f"{share:.0%} {name}" for name, share in shares.items())
        remarks.append(f"The mixture is {' and '.join(parts)}.")
    if any("fidelity" in (each.guesses or ()) for each in estimates.values()):
        remarks.append(
            "The settings don't determine the fidelity, so each of these is only its model's guess."
        )
    if "classical_fidelity" in shown:
        remarks.append(
            "F_C hardly sees coherence, so a model can score 0.99 and miss it. Quote the model-free fidelity."
        )
    return Table("Estimators", ["Estimator", *(columns[field] for field in shown)], rows, " ".join(remarks))


def _correlations(result: QubitResult) -> Table:
    xx, zz = result.correlations.get("XX", {}), result.correlations.get("ZZ", {})
    pairs = list(zz | xx)
    rows = []
    for pair in pairs:
        first, second = map(int, pair.split(","))
        if len(pairs) <= _MOST_PAIRS or second == first + 1:
            rows.append(
                [
                    f"{result.names[first]} {result.names[second]}",
                    with_systematic_text(xx.get(pair)),
                    with_systematic_text(zz.get(pair)),
                ]
            )
    shown = rows[:_MOST_PAIRS]
    remark = f"These are {len(shown)} neighbouring pairs, of {len(pairs):,} pairs that were measured; result.json has all."
    return Table("Correlations", ["Pair", "<XX>", "<ZZ>"], shown, remark if len(shown) < len(pairs) else "")


def _first_of(shown: int, total: int, things: str) -> str:
    return f"These are the first {shown} of {total:,} {things}; result.json has all." if total > shown else ""


def readout_table(result: ExperimentResult) -> Table | None:
    if (readout := result.readout) is None:
        return None
    rows = [
        ["P(0|0)", *map(number, readout.fidelity_0[:_MOST_COLUMNS])],
        ["P(1|1)", *map(number, readout.fidelity_1[:_MOST_COLUMNS])],
    ]
    remarks = [_first_of(_MOST_COLUMNS, len(result.names), "qubits")]
    if readout.kind == "joint":
        remarks.append("One matrix corrects all qubits together, except in the generative models.")
    if readout.epochs:
        remarks.append(
            f"These are means. Each of {len(readout.epochs)} stretches of time is corrected with its own."
        )
    return Table("Readout", ["Readout", *result.names[:_MOST_COLUMNS]], rows, " ".join(remarks).strip())


def herald_table(result: QubitResult | ProcessResult) -> Table | None:
    if (herald := result.herald) is None:
        return None
    names = result.names[:_MOST_COLUMNS]
    measured = zip(herald.thermal_population, herald.thermal_error, strict=True)
    cells = [f"{value:.4f} \u00b1 {STANDARD_ERRORS_FIXED * error:.4f}" for value, error in measured]
    row = ["Thermal population", *(cells[:_MOST_COLUMNS] or ["-"] * len(names))]
    remark = f"{herald.discard_rate:.1%} of {herald.taken:,} data shots were discarded. 95% intervals."
    remark = f"{remark} {_first_of(_MOST_COLUMNS, len(result.names), 'qubits')}".strip()
    return Table("Heralding", ["Heralding", *names], [row], remark)
