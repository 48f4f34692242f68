"""A result as a folder: result.json, report.html, and for each estimator its description, weights and density matrix."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import save_file

from tomolab.analysis._experiments import Result
from tomolab.analysis._states import decode_circuit, to_qasm

MODEL_FORMAT = 2
"""Format 2 has more kinds of weights than format 1, whose own it reads as they are."""
DESCRIPTION, WEIGHTS, RHO = "model.json", "weights.safetensors", "rho.npy"


def save_result(
    result: Result,
    folder: str | Path,
    history: Sequence[dict[str, Any]] = (),
    provenance: Mapping[str, str] | None = None,
) -> None:
    """`history` and `provenance` go into the report."""
    from tomolab.analysis._report import render_report

    summary, folder = result.summary, Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "result.json").write_text(json.dumps(summary, indent=1) + "\n", "utf-8")
    (folder / "report.html").write_text(render_report(result, history, provenance), "utf-8")
    for estimate in result.estimates.values():
        if "gates" in estimate.weights and estimate.vector is not None:
            np.save(folder / "state.npy", estimate.vector)
            (folder / "circuit.qasm").write_text(
                to_qasm(decode_circuit(estimate.weights["gates"]), summary["qubits"]), "ascii"
            )
    names = {name: name for name in result.estimates} | (
        {"best": summary["best"]} if "best" in summary else {}
    )
    for place, name in names.items():
        estimate, home = result.estimates[name], folder / place
        home.mkdir(exist_ok=True)
        description = {"format": MODEL_FORMAT, "estimator": name, "qubits": summary["qubits"]}
        description |= {"povm": estimate.figures.get("povm", summary.get("povm", "pauli4"))}
        description |= {"readout": summary.get("readout")}
        description |= {"family": True} if "family" in summary else {}
        (home / DESCRIPTION).write_text(json.dumps(description, indent=1) + "\n", "utf-8")
        weights = estimate.weights
        for key, state in (
            estimate.others | ({} if estimate.vector is None else {"state": estimate.vector})
        ).items():
            np.save(home / f"{key}.npy", state)
        if estimate.rho is None:
            (home / RHO).unlink(missing_ok=True)
        else:
            np.save(home / RHO, estimate.rho)
            if not set(weights) - {"gates"}:
                weights = weights | {"real": estimate.rho.real, "imag": estimate.rho.imag}
        save_file({key: np.ascontiguousarray(array) for key, array in weights.items()}, home / WEIGHTS)
