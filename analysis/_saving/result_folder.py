"""A result as a folder: result.json, report.html, and for each estimator its description, weights and density matrix."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from safetensors.numpy import save_file

from tomolab.analysis._estimators import Estimate
from tomolab.analysis._experiments import Result
from tomolab.analysis._results import DisentangleResult, ExperimentResult, FamilyResult, HistoryPoint
from tomolab.analysis._saving.replacing import (
    BEST,
    CIRCUIT,
    DESCRIPTION,
    FIGURE_LIST,
    FIGURES,
    REPORT,
    RESULT,
    RHO,
    VECTOR,
    WEIGHTS,
    replacing_result,
)
from tomolab.analysis._states import decode_circuit, to_qasm

MODEL_FORMAT = 2
"""Format 2 has more kinds of weights than format 1, whose own it reads as they are."""


def save_result(
    result: Result,
    folder: str | Path,
    history: Sequence[HistoryPoint | Mapping[str, object]] = (),
    provenance: Mapping[str, str] | None = None,
) -> None:
    """It takes the place of any earlier result in the folder. `history` and `provenance` go into the report."""
    from tomolab.analysis._report import plot_files, plots_of, render_report

    points = [HistoryPoint.model_validate(point) for point in history]
    with replacing_result(Path(folder)) as draft:
        write_json(draft / RESULT, result.summary)
        files = plot_files(plots_of(result))
        (draft / REPORT).write_text(render_report(result, points, provenance, files), "utf-8")
        write_figures(draft, files)
        _save_estimates(result, draft)


def _save_estimates(result: Result, folder: Path) -> None:
    typed = result.typed
    for name, estimate in result.estimates.items():
        _save_estimate(folder / name, name, estimate, typed)
        if isinstance(typed, DisentangleResult) and estimate.vector is not None:
            np.save(folder / VECTOR, estimate.vector)
            (folder / CIRCUIT).write_text(
                to_qasm(decode_circuit(estimate.weights["gates"]), len(typed.names)), "ascii"
            )
    if typed.best is not None:
        _save_estimate(folder / BEST, typed.best, result.estimates[typed.best], typed)


def write_figures(folder: Path, files: Mapping[str, bytes]) -> None:
    """With a list of them, by which a later result knows which files to replace."""
    if files:
        (folder / FIGURES).mkdir()
        write_json(folder / FIGURES / FIGURE_LIST, {"files": list(files)})
    for name, content in files.items():
        (folder / FIGURES / name).write_bytes(content)


def write_json(path: Path, content: object) -> None:
    path.write_text(json.dumps(content, indent=1) + "\n", "utf-8")


def _save_estimate(folder: Path, name: str, estimate: Estimate, result: ExperimentResult) -> None:
    folder.mkdir(exist_ok=True)
    description = {
        "format": MODEL_FORMAT,
        "estimator": name,
        "qubits": result.qubits,
        "povm": estimate.figures.get("povm", result.povm),
        "readout": None if result.readout is None else result.readout.model_dump(),
    }
    write_json(
        folder / DESCRIPTION,
        description | {"family": True} if isinstance(result, FamilyResult) else description,
    )
    for key, state in estimate.others.items():
        np.save(folder / f"{key}.npy", state)
    if estimate.vector is not None:
        np.save(folder / VECTOR, estimate.vector)
    weights = estimate.weights
    if estimate.rho is not None:
        np.save(folder / RHO, estimate.rho)
        if not weights or isinstance(result, DisentangleResult):  # there is no model but the matrix itself
            weights = weights | {"real": estimate.rho.real, "imag": estimate.rho.imag}
    save_file({key: np.ascontiguousarray(array) for key, array in weights.items()}, folder / WEIGHTS)
