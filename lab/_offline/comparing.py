"""What `diff` does: finds where two runs differ."""

from collections.abc import Iterator, Mapping
from typing import Any

from tomolab.lab._calibration import difference
from tomolab.lab._station import content_id
from tomolab.lab._store import RunFile, snapshot_of, stored_result

Differences = dict[str, dict[str, tuple[Any, Any]]]
"""For each section, the values that differ by their path. None stands for one that a run doesn't have."""
_OF_THE_RUN = {"station", "status", "simulated", "note", "tags"}
_ESTIMATES_FIGURES = ("fidelity", "purity", "classical_fidelity", "wigner_origin")


def differences(first: RunFile, second: RunFile) -> Differences:
    ours, theirs = _sections(first), _sections(second)
    return {name: difference(ours[name], theirs[name]) for name in ours}


def _sections(file: RunFile) -> dict[str, dict[str, Any]]:
    result = stored_result(file).summary
    request = file.get("request") or {"target": file.get("target"), "analysis": file.get("options")}
    request = {
        name: value
        for name, value in request.items()
        if name not in ("overrides", "parameters", "delay_s", "note")
    }
    request |= {name: _state(request[name]) for name in ("state", "target") if request.get(name)}
    origin = {"id": result.get("calibration"), "version": file.calibration_version}
    return {
        "run": file.info.model_dump(mode="json", include=_OF_THE_RUN)
        | {file.info.unit: file.shots, "qubits": file.plan.qubit_names, "metadata": file.metadata},
        "request": request,
        "overrides": dict(file.info.labels),
        "calibration": (origin if file.calibration else {}) | file.calibration,
        "instruments": dict(_settings(snapshot_of(file))),
        "software": file.software or {"tomolab": file.version},
        "result": _figures(result),
    }


def _state(state: Mapping[str, Any]) -> dict[str, Any]:
    """Files of one name may differ, and their content is too long to show."""
    content = [state.get(name) for name in ("qasm", "real", "imag")]
    return {"name": state["name"], "content": content_id(content) if any(content) else None}


def _settings(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each parameter's value in a QCoDeS snapshot, by the path that `get` takes. Any other dict gives its leaves."""
    if not isinstance(node, dict):
        yield path, node
    elif "value" in node and ("ts" in node or "__class__" in node or "unit" in node):
        yield path, node["value"]
    else:
        is_instrument = "__class__" in node or "instruments" in node
        for key, branch in node.items():
            if key in ("instruments", "parameters", "submodules", "components", "channels") and isinstance(
                branch, dict
            ):
                for name, part in branch.items():
                    yield from _settings(part, f"{path}.{name}".lstrip("."))
            elif not (is_instrument and path) and key != "config":
                yield from _settings(branch, f"{path}.{key}".lstrip("."))


def _figures(result: Mapping[str, Any]) -> dict[str, Any]:
    figures = {
        name: result.get(name) for name in ("fidelity", "raw_fidelity", "wigner_origin", "best", "refit")
    }
    figures |= {
        name: {end: interval[end] for end in ("value", "low", "high")}
        for name, interval in figures.items()
        if isinstance(interval, dict)
    }
    readout = result.get("readout") or {}
    estimates = {
        name: {figure: estimate.get(figure) for figure in _ESTIMATES_FIGURES}
        for name, estimate in result["estimates"].items()
    }
    return (
        figures | {"readout": {name: readout.get(name) for name in ("fidelity_0", "fidelity_1")}} | estimates
    )
