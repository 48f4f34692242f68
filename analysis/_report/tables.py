"""A result's numbers as tables of text, for the terminal and the page alike."""

from typing import Any

from tomolab.analysis._report import learned, light, nmr, search
from tomolab.analysis._report.figures import qubit_names
from tomolab.analysis._report.text import Table, number, plus_minus

_MOST_PAIRS = 15
_MOST_COLUMNS = 10


def _model_free(summary: dict[str, Any], names: list[str]) -> Table:
    entries = []
    if summary["fidelity"]:
        entries.append(
            (f"Fidelity with {summary['target']}", summary["fidelity"] | {"raw": summary["raw_fidelity"]})
        )
    entries += [(f"<{pauli}>", fields) for pauli, fields in summary.get("expectations", {}).items()]
    for qubits, fields in summary.get("purities", {}).items():
        entries.append(("Purity of " + " ".join(names[int(qubit)] for qubit in qubits.split(",")), fields))
    corrected = any(
        fields and fields["raw"] and fields["raw"]["value"] != fields["value"] for _, fields in entries
    )
    rows = [
        [
            label,
            plus_minus(fields) if fields else "not determined",
            *[plus_minus(fields and fields["raw"])] * corrected,
        ]
        for label, fields in entries
    ]
    header = [
        "Model-free",
        *(["Corrected for readout", "Raw"] if corrected else ["Raw" if summary["shots"] else "Value"]),
    ]
    if summary["fidelity"] and "truth" in summary:
        header.append("Simulated truth")
        rows = [
            [*row, "" if index else number(summary["truth"]["fidelity"])] for index, row in enumerate(rows)
        ]
    kinds = {fields["kind"] for _, fields in entries if fields}
    remark = (
        "95% intervals, valid at every look."
        if "anytime" in kinds
        else "95% intervals, for a fixed number of shots."
    )
    if summary["shots"] is None:
        remark = (
            "95% intervals, taking the values' errors as independent."
            if "fixed" in kinds
            else "The values have no errors."
        )
    return Table("Model-free estimates", header, rows, remark)


def _ghz(summary: dict[str, Any]) -> Table:
    if not (ghz := summary.get("ghz")):
        return Table("", [], [])
    rows = [[f"Population of |{bits}>", plus_minus(value)] for bits, value in ghz["populations"].items()]
    for label, key in (
        ("Coherence", "coherence"),
        ("Its phase from the target's (rad)", "phase_rad"),
        ("Fidelity after the best Z rotations", "fidelity_after_z"),
    ):
        rows.append([label, plus_minus(ghz[key])])
    verdict = "yes" if ghz["entangled"] else "not shown"
    rows.append(
        [
            "Entangled",
            verdict
            + (f" (fidelity > {ghz['lower_bound']:.3f} at 99.9%)" if ghz["lower_bound"] is not None else ""),
        ]
    )
    return Table("GHZ diagnosis", ["GHZ diagnosis", "Value"], rows)


def _certificate(summary: dict[str, Any]) -> Table:
    if not (found := summary.get("certificate")):
        return Table("", [], [])
    rows = [
        ["The fidelity is above, at 99.9%", number(found["lower_bound"])],
        ["Without entanglement across all qubits, at most", number(found["separable_bound"])],
        ["Entangled", "yes" if found["entangled"] else "not shown"],
    ]
    return Table("Certificate", ["Certificate", "Value"], rows, "The bases were drawn from the target.")


def _estimators(summary: dict[str, Any]) -> Table:
    columns = {
        "fidelity": "Fidelity",
        "f1": "f1",
        "f1_with_mle": "f1 with mle",
        "purity": "Purity",
        "classical_fidelity": "F_C",
        "baseline_classical_fidelity": "F_C, independent qubits",
    }
    estimates = summary["estimates"]
    if summary["qubits"] > _MOST_COLUMNS or "family" in summary:
        columns |= {
            "coherence": "Coherence",
            "held_out_nll": "Held out, nats",
            "baseline_nll": "Independent qubits",
        }
    shown = [key for key in columns if any(fields.get(key) is not None for fields in estimates.values())]
    rows = []
    for name, fields in estimates.items():
        cells = [number(fields.get(key), 4 if "classical" in key else 3) for key in shown]
        rows.append([name + " (best)" * (name == summary.get("best") and len(estimates) > 1), *cells])
        if "bootstrap" in fields:
            rows.append(["  bootstrap, 95%", *(plus_minus(fields["bootstrap"].get(key)) for key in shown)])
    remarks = []
    if shares := estimates.get("mixture", {}).get("shares"):
        remarks.append(
            f"The mixture is {' and '.join(f'{share:.0%} {name}' for name, share in shares.items())}."
        )
    if "classical_fidelity" in shown:
        remarks.append(
            "F_C hardly sees coherence, so a model can score 0.99 and miss it. Quote the model-free fidelity."
        )
    return Table(
        "Estimators",
        ["Estimator", *map(columns.__getitem__, shown)],
        rows if shown else [],
        " ".join(remarks),
    )


def _local(summary: dict[str, Any]) -> Table:
    if not (found := summary["estimates"].get("local")):
        return Table("", [], [])
    stages = {"baseline": "Coefficients = minus the values", "network": "The network alone"}
    rows = [
        [
            label,
            number(found[key]["fidelity"], 4),
            number(found["start_residual_rms"] if key == found["start"] else None, 4),
        ]
        for key, label in stages.items()
        if key in found
    ]
    rows.append(["Refined", number(found["fidelity"], 4), number(found["residual_rms"], 4)])
    remark = f"{found['terms']} values on the graph {found['graph']}. It assumes a pure state."
    remark += " No network is trained for this graph; `tomolab train-local` makes one." * (
        "network" not in found
    )
    return Table("From local values", ["local", "Fidelity", "Misfit, rms"], rows, remark)


def _correlations(summary: dict[str, Any], names: list[str]) -> Table:
    measured = summary.get("correlations", {"XX": {}, "ZZ": {}})
    pairs = [tuple(map(int, pair.split(","))) for pair in dict.fromkeys([*measured["ZZ"], *measured["XX"]])]
    shown = [pair for pair in pairs if len(pairs) <= _MOST_PAIRS or pair[1] == pair[0] + 1][:_MOST_PAIRS]
    rows = [
        [f"{names[a]} {names[b]}", *(plus_minus(measured[word].get(f"{a},{b}")) for word in ("XX", "ZZ"))]
        for a, b in shown
    ]
    return Table("Correlations", ["Pair", "<XX>", "<ZZ>"], rows)


def _readout(summary: dict[str, Any], names: list[str]) -> Table:
    readout = summary.get("readout")
    rows = (
        [[f"P({bit}|{bit})", *map(number, readout[f"fidelity_{bit}"][:_MOST_COLUMNS])] for bit in (0, 1)]
        if readout
        else []
    )
    return Table("Readout", ["Readout", *names[:_MOST_COLUMNS]], rows)


def _herald(summary: dict[str, Any], names: list[str]) -> Table:
    if not (herald := summary.get("herald")):
        return Table("", [], [])
    measured = zip(herald.get("thermal_population", ()), herald.get("thermal_error", ()), strict=True)
    cells = [f"{value:.4f} \u00b1 {1.96 * error:.4f}" for value, error in measured] or ["-"] * len(names)
    remark = f"{herald['discard_rate']:.1%} of {herald['taken']:,} data shots were discarded. 95% intervals."
    return Table(
        "Heralding",
        ["Heralding", *names[:_MOST_COLUMNS]],
        [["Thermal population", *cells[:_MOST_COLUMNS]]],
        remark,
    )


def tables_of(summary: dict[str, Any]) -> list[Table]:
    if summary["qubits"] is None:
        return light.tables(summary)
    names = qubit_names(summary)
    if "stages" in summary or "reported" in summary:
        return search.tables(summary, names)
    built = (
        *nmr.tables(summary),
        _model_free(summary, names),
        _certificate(summary),
        _ghz(summary),
        _estimators(summary),
        learned.table(summary, names),
        _local(summary),
        _correlations(summary, names),
        _readout(summary, names),
        _herald(summary, names),
    )
    return [table for table in built if table.rows]


def headline(summary: dict[str, Any]) -> str:
    if summary["qubits"] is None:
        return light.headline(summary)
    if "stages" in summary:
        return search.headline(summary)
    amount = "Expectation values" if summary["shots"] is None else f"{summary['shots']:,} shots"
    if "scans" in summary:
        amount = f"{summary['scans']:,} scans: the deviation matrix"
    names = f" ({', '.join(summary['qubit_names'])})" if "qubit_names" in summary else ""
    if "family" in summary:
        return f"{amount} of a family of {len(summary['family'])} sizes, up to {summary['qubits']} qubits"
    if summary["qubits"] > _MOST_COLUMNS and names:
        names = f" ({summary['qubit_names'][0]} to {summary['qubit_names'][-1]})"
    return f"{amount} of {summary['qubits']} qubit{'s' * (summary['qubits'] != 1)}{names}"
