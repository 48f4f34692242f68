"""The command line that takes a stored run again."""

import json
import shlex
from collections.abc import Iterator
from pathlib import PurePath

from tomolab.analysis import State
from tomolab.lab._core import RunRequest
from tomolab.lab._store.run_file import RunFile

_SAME_NAME = ("scans", "terms", "optimize", "herald", "recalibrate", "keep_iq")
_SAME_NAME_IN_ANALYSIS = (
    "until_error",
    "certify",
    "povm",
    "rank",
    "graph",
    "joint_readout",
    "efficiency",
    "cutoff",
)


def commands_of(file: RunFile) -> str:
    """One line that measures it again, where the command line can, and one that repeats its analysis."""
    info = file.info
    if info.kind != "tomography":
        return ""
    fit = f"tomolab fit {info.run}"
    if info.is_pushed:
        return fit
    words = ["tomolab", "run", file.get("station_source") or info.station, *_flags(file.request, info.unit)]
    lines = [shlex.join(map(str, words)), fit]
    if file.request.state.name == "circuit":
        lines.insert(0, f"# circuit.qasm is request.state.qasm in: tomolab show {info.run} --json")
    return "\n".join(lines)


def _as_argument(state: State) -> str:
    """A circuit or an array that came from Python would have to be saved under this name."""
    if state.name in ("circuit", "array", "unitary"):
        return str(PurePath(state.name).with_suffix(".qasm" if state.name == "circuit" else ".npy"))
    return state.name


def _flags(request: RunRequest, unit: str) -> Iterator[object]:
    analysis = request.analysis
    given = request.model_dump(include=set(_SAME_NAME), exclude_defaults=True)
    given |= analysis.model_dump(include=set(_SAME_NAME_IN_ANALYSIS), exclude_defaults=True)
    settings = {name: value for name, value in request.labels.items() if name != "repeats"}
    flags: dict[str, object] = {
        "process" if request.is_process else "state": _as_argument(request.state),
        "shots": None if unit == "scans" else request.shots,
        "repeat": request.repeats if request.repeats > 1 else None,
        "target": request.target and _as_argument(request.target),
        "qubits": ",".join(request.qubits or ()),
        "set": [f"{name}={value!r}" for name, value in settings.items()],
        "option": [f"{name}={json.dumps(value)}" for name, value in request.platform_options.items()],
        "model": ",".join(analysis.models),
        "pauli": list(analysis.paulis),
        "purity": [",".join(map(str, qubits)) for qubits in analysis.purities],
        "observable": list(analysis.observables),
        "measure": list(analysis.measures),
        **given,
        "seed": request.seed,
    }
    for name, value in flags.items():
        for each in value if isinstance(value, list) else [value]:
            if each is not None and each != "":
                yield f"--{name.replace('_', '-')}"
                yield from () if each is True else (each,)
