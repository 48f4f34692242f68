"""What the page shows of stored runs. It all comes from the store, so it is the same whenever one looks."""

from typing import Any

from tomolab.analysis import Result
from tomolab.analysis._estimators import CHOI
from tomolab.analysis._report import (
    BLUE,
    ORANGE,
    Figure,
    Table,
    axis,
    band,
    fidelity_curve,
    figures_of,
    interval_points,
    learned_state,
    line,
    number,
    plus_minus,
    systematic_text,
    tables_of,
    tiles_of,
)
from tomolab.analysis._results import ExperimentResult, LightResult, Plotly, QubitResult
from tomolab.lab._calibration import CalibrationResult
from tomolab.lab._client import Series
from tomolab.lab._store import (
    RunFile,
    RunFilter,
    RunProgress,
    Store,
    fidelity_text,
    find_runs,
    points_of_sweep,
    progress_of,
    provenance,
    result_history,
    step_figures,
    stored_result,
)
from tomolab.lab._studies import series_study

_COMPARED_FACTS = ("Run", "State", "Qubits", "Status", "Note", "Calibration", "Set for this run")


def _as_json(figures: list[Figure]) -> list[Plotly]:
    return [
        {"key": each.key, "title": each.title, "caption": each.caption, **each.plotly()} for each in figures
    ]


def _headline_fidelity(result: ExperimentResult) -> dict[str, str | None]:
    """The model-free one or, on a state too wide for that, the learned state's."""
    if result.fidelity:
        return {
            "fidelity": plus_minus(result.fidelity),
            "fidelity_kind": result.fidelity.kind,
            "systematic": systematic_text(result.fidelity),
        }
    if (learned := learned_state(result).fidelity) is not None:
        return {"fidelity": number(learned), "fidelity_kind": "model"}
    return {"fidelity": None, "fidelity_kind": None}


def _downloads(progress: RunProgress, result: Result) -> dict[str, str]:
    """The files that this run has, with their labels."""
    is_tomography, estimates = progress.kind == "tomography", result.estimates.values()
    has_data = progress.batches > 0 and progress.kind != "calibration"
    files = {
        "report.html": ("Report", progress.batches > 0 and (not is_tomography or result.typed.amount > 0)),
        "result.json": ("Result (JSON)", progress.batches > 0),
        "rho.npy": ("Density matrix", any(each.rho is not None for each in estimates)),
        "choi.npy": ("Choi matrix", any(CHOI in each.others for each in estimates)),
        "shots.csv": ("Data (CSV)", has_data),
        "shots.readout.csv": (
            "Readout calibration (CSV)",
            is_tomography and result.typed.readout is not None,
        ),
        "shots.nc": ("All records (netCDF)", has_data),
    }
    return {name: label for name, (label, is_there) in files.items() if is_there}


def sweep(store: Store, word: str) -> dict[str, Any]:
    rows = points_of_sweep(find_runs(store, RunFilter(sweep=word))[0], word, "this store")
    results = []
    for row in rows:
        with store.open(row["run"]) as file:
            results.append(stored_result(file))
    study = series_study(Series(rows[0]["sweep"]["id"], [row["sweep"]["point"] for row in rows], results))
    return {
        "id": study.summary["id"],
        "title": study.title,
        "simulated": study.summary["simulated"],
        "complete": sum(row["status"] == "complete" for row in rows),
        "size": rows[0]["sweep"]["size"],
        "warnings": study.warnings,
        "table": study.tables[0]._asdict(),
        "figures": _as_json(study.figures),
    }


def numbers(store: Store, run: str) -> dict[str, Any]:
    with store.open(run) as file:
        progress, stored, facts = progress_of(file), stored_result(file), provenance(file)
    result = stored.typed
    herald = result.herald if isinstance(result, QubitResult) else None
    steps = result.steps if isinstance(result, CalibrationResult) else []
    corrects_loss = isinstance(result, LightResult) and result.efficiency < 1
    return progress.model_dump(exclude_unset=True) | {
        "analysed_shots": herald.taken if herald else result.amount or result.shots,
        "plotted_steps": [step.step for step in steps if step.status == "measured"],
        **_headline_fidelity(result),
        "tiles": [tile._asdict() for tile in tiles_of(result)],
        "downloads": _downloads(progress, stored),
        "corrected": result.readout is not None or corrects_loss,
        "warnings": [result.error, *result.warnings] if result.error else result.warnings,
        "tables": [table._asdict() for table in tables_of(result)],
        "provenance": facts,
    }


def figures(store: Store, run: str, step: str | None) -> list[Plotly]:
    with store.open(run) as file:
        if file.info.kind == "calibration":
            return _as_json(step_figures(file, step) if step else [])
        return _as_json(figures_of(stored_result(file), result_history(file), file.get_arrays("preview")))


def history(store: Store, runs: list[str]) -> list[dict[str, Any]]:
    return [listing | {"fidelity": fidelity_text(listing)} for listing in store.listings(runs)]


def _column(file: RunFile, result: ExperimentResult) -> dict[str, str]:
    facts = provenance(file)
    return {
        **{name: facts.get(name, "") for name in _COMPARED_FACTS},
        "Taken": f"{file.shots:,} {file.info.unit}",
        "Fidelity": plus_minus(result.fidelity),
        "Its systematic bound": systematic_text(result.fidelity) or "-",
        "Raw fidelity": plus_minus(result.raw_fidelity),
        **{f"Purity, {name}": number(estimate.purity) for name, estimate in result.estimates.items()},
    }


def comparison(store: Store, runs: tuple[str, str]) -> dict[str, Any]:
    """Two runs, A and B, side by side."""
    columns, curves, pairs, ends = [], [], [], []
    for run, colour, letter in zip(runs, (BLUE, ORANGE), "AB", strict=True):
        with store.open(run) as file:
            result = stored_result(file).typed
            columns.append(_column(file, result))
            curve = fidelity_curve(result_history(file))
        if curve is not None:
            shots, value, low, high, _ = curve
            curves += [band(shots, low, high, colour), line(letter, shots, value, colour)]
            ends += [
                3 * low[-1] - 2 * value[-1],
                3 * high[-1] - 2 * value[-1],
            ]  # three times the last interval
        for letters, symbol in (("ZZ", "circle"), ("XX", "diamond-open")):
            if isinstance(result, QubitResult) and (measured := result.correlations.get(letters)):
                name = f"{letter} \u27e8{letters}\u27e9"
                pairs.append(interval_points(name, measured, measured.values(), colour, symbol=symbol))
    names = [name for name in columns[0] | columns[1] if any(column.get(name) for column in columns)]
    rows = [[name, *(column.get(name, "-") for column in columns)] for name in names]
    shown = []
    if curves:
        span = [max(-0.05, min(ends)), min(1.1, max(ends))]
        layout = {
            "xaxis": axis("data shots", rangemode="tozero"),
            "yaxis": axis("fidelity with the target", range=span),
        }
        caption = "Each against its own target, with the 95% band."
        shown.append(Figure("both-fidelity", "Fidelity", caption, curves, layout))
    if pairs:
        layout = {
            "xaxis": axis("pair of qubits, numbered from 0", type="category"),
            "yaxis": axis("expectation value"),
        }
        shown.append(Figure("both-pairs", "Correlations", "Measured, with 95% intervals.", pairs, layout))
    return {"table": Table("Comparison", ["", "A", "B"], rows)._asdict(), "figures": _as_json(shown)}
