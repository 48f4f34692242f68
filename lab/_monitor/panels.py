"""What the page shows of stored runs. It all comes from the store, so it is the same whenever one looks."""

from functools import lru_cache
from typing import Any

from tomolab.analysis._experiments import amount_of
from tomolab.analysis._report import (
    BLUE,
    ORANGE,
    Figure,
    Table,
    Trace,
    axis,
    band,
    figures_of,
    half_width,
    line,
    number,
    plus_minus,
    points,
    tables_of,
    with_intervals,
)
from tomolab.lab._calibration import run_table
from tomolab.lab._store import (
    OPEN,
    DamagedRun,
    Listing,
    Store,
    progress_of,
    provenance,
    step_figures,
    stored_result,
)


def _as_json(figures: list[Figure]) -> list[dict[str, Any]]:
    return [
        {"key": figure.key, "title": figure.title, "caption": figure.caption, **figure.plotly()}
        for figure in figures
    ]


def _headline_fidelity(summary: dict[str, Any]) -> dict[str, str | None]:
    """The model-free one or, on a state too wide for that, the learned state's."""
    if measured := summary["fidelity"]:
        return {"fidelity": plus_minus(measured), "fidelity_kind": measured["kind"]}
    if (learned := summary["estimates"].get("mpo", {}).get("fidelity")) is not None:
        return {"fidelity": number(learned), "fidelity_kind": "model"}
    return {"fidelity": None, "fidelity_kind": None}


def numbers(store: Store, run: str) -> dict[str, Any]:
    with store.open(run) as file:
        progress, summary = progress_of(file), stored_result(file).summary
        tables = [run_table(summary)] if file.info.kind == "calibration" else tables_of(summary)
        return progress.model_dump(exclude_unset=True) | {
            "analysed_shots": summary.get("herald", {}).get("taken", amount_of(summary) or summary["shots"]),
            "plotted_steps": [
                step["step"] for step in summary.get("steps", ()) if step["status"] == "measured"
            ],
            **_headline_fidelity(summary),
            "corrected": bool(summary.get("readout") or (summary.get("efficiency") or 1) < 1),
            "warnings": [*filter(None, [file.info.error]), *summary["warnings"]],
            "tables": [table._asdict() for table in tables],
            "provenance": provenance(file),
        }


def figures(store: Store, run: str, step: str | None) -> list[dict[str, Any]]:
    with store.open(run) as file:
        if file.info.kind == "calibration":
            return _as_json([Figure(**fields) for fields in step_figures(file, step)] if step else [])
        return _as_json(figures_of(stored_result(file), file.history(), file.get_arrays("preview")))


@lru_cache(maxsize=2048)
def _row(store: Store, run: str, _changed_ns: int) -> Listing | DamagedRun:
    return store.describe(run)


def history(store: Store, most: int) -> list[dict[str, Any]]:
    rows = []
    for run in store.ids()[:most]:
        row = _row(store, run, store.path(run).stat().st_mtime_ns)
        if (
            row.status in (*OPEN, "interrupted")
            or (isinstance(row, Listing) and row.analysis == "pending")
            or store.path(run).with_suffix(".sqlite-wal").exists()
        ):
            row = store.describe(run)  # its changes are still in the write-ahead log
        fidelity = row.fidelity if isinstance(row, Listing) else None
        rows.append(row.model_dump(exclude_unset=True) | {"fidelity": plus_minus(fidelity)})
    return rows


def comparison(store: Store, runs: tuple[str, str]) -> dict[str, Any]:
    columns: list[dict[str, str]] = []
    curves: list[Trace] = []
    pairs: list[Trace] = []
    ends = []
    for run, colour, letter in zip(runs, (BLUE, ORANGE), "AB", strict=True):
        with store.open(run) as file:
            summary, facts = stored_result(file).summary, provenance(file)
            known = with_intervals(file.history())
        column = {
            name: facts.get(name, "")
            for name in ("Run", "State", "Qubits", "Status", "Note", "Calibration", "Set for this run")
        }
        column |= {
            "Taken": f"{file.shots:,} {file.info.unit}",
            "Fidelity": plus_minus(summary["fidelity"]),
            "Raw fidelity": plus_minus(summary["raw_fidelity"]),
        }
        column |= {
            f"Purity, {name}": number(fields.get("purity")) for name, fields in summary["estimates"].items()
        }
        columns.append(column)
        if known:
            shots = [point["shots"] for point in known]
            value, low, high = (
                [point["fidelity"][key] for point in known] for key in ("value", "low", "high")
            )
            curves += [band(shots, low, high, colour), line(letter, shots, value, colour)]
            ends += [3 * low[-1] - 2 * value[-1], 3 * high[-1] - 2 * value[-1]]
        for word, symbol in (("ZZ", "circle"), ("XX", "diamond-open")):
            if measured := summary.get("correlations", {}).get(word):
                values = measured.values()
                pairs.append(
                    points(
                        f"{letter} \u27e8{word}\u27e9",
                        measured,
                        [v["value"] for v in values],
                        colour,
                        list(map(half_width, values)),
                        symbol=symbol,
                    )
                )
    names = [name for name in {**columns[0], **columns[1]} if any(column.get(name) for column in columns)]
    table = Table(
        "Comparison",
        ["", "A", "B"],
        [[name, *(column.get(name, "-") for column in columns)] for name in names],
    )
    shown = []
    if curves:
        layout = {
            "xaxis": axis("data shots", rangemode="tozero"),
            "yaxis": axis("fidelity with the target", range=[max(-0.05, min(ends)), min(1.1, max(ends))]),
        }
        shown.append(
            Figure(
                "both-fidelity", "Fidelity", "Each against its own target, with the 95% band.", curves, layout
            )
        )
    if pairs:
        layout = {
            "xaxis": axis("pair of qubits, numbered from 0", type="category"),
            "yaxis": axis("expectation value"),
        }
        shown.append(Figure("both-pairs", "Correlations", "Measured, with 95% intervals.", pairs, layout))
    return {"table": table._asdict(), "figures": _as_json(shown)}
