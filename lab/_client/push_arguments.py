"""Checks what a script gives to `Client.push`, and puts it into the form that the bus carries."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from tomolab.analysis import FitOptions, InputError, Readout, Shots
from tomolab.analysis._core import REFERENCE
from tomolab.analysis._data import MAX_JOINT_QUBITS
from tomolab.analysis._readers import read_readout, readout_in
from tomolab.lab._core import explain, suggestion
from tomolab.lab._store import StoredReadout

_OWN_KEYWORDS = ("target", "process", "note", "simulated", "readout", "qubit_names", "metadata", "snapshot")


def fit_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    known = [*_OWN_KEYWORDS, *FitOptions.model_fields]
    for name in keywords:
        if name not in known:
            raise InputError(f"push takes no {name}.{suggestion(name, known)} It takes {', '.join(known)}.")
    try:
        return FitOptions(**keywords).model_dump(mode="json")
    except ValidationError as error:
        raise InputError(explain(error.errors())) from None


def stored_readout(given: Any, qubits: int | None) -> dict[str, Any] | None:
    if given is None:
        return None
    if isinstance(given, Readout):
        readout = given
    elif isinstance(given, Shots):
        if given.size or not len(given.with_role(REFERENCE).outcomes):
            raise InputError(
                "The shots given as readout must all be references. Make them with Shots.from_references."
            )
        readout = Readout.from_shots(given, joint=given.qubits <= MAX_JOINT_QUBITS)
    elif isinstance(given, str | Path):
        readout = read_readout(given, qubits)
    else:
        readout = readout_in(_plain(given, "readout"), "readout", qubits)
    if readout.by_epoch:
        raise InputError(
            "A pushed run takes one readout calibration. Push reference shots to follow one that changes."
        )
    return StoredReadout.of(readout).model_dump()


def names_of(qubit_names: Any) -> list[str]:
    if qubit_names is None:
        return []
    names = qubit_names if isinstance(qubit_names, str) else _plain(qubit_names, "qubit_names")
    if (
        not isinstance(names, Sequence)
        or isinstance(names, str)
        or not all(isinstance(each, str | int) for each in names)
    ):
        raise InputError(f'qubit_names must be a list such as ["Q3", "Q4"], not {qubit_names!r}.')
    return list(map(str, names))


def mapping_of(value: Any, name: str) -> dict[str, Any]:
    """A QCoDeS station or instrument gives its snapshot."""
    if callable(getattr(value, "snapshot", None)):
        value = value.snapshot()
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict, not a {type(value).__name__}.")
    return dict(_plain(dict(value or {}), name))


def _plain(value: Any, name: str) -> Any:
    def converted(unknown: Any) -> Any:
        if not hasattr(unknown, "tolist"):
            raise InputError(
                f"{name} holds a {type(unknown).__name__}. Give numbers, text, lists, arrays and dicts."
            )
        return unknown.tolist()

    try:
        return to_jsonable_python(value, inf_nan_mode="strings", fallback=converted)
    except (ValueError, TypeError) as error:
        raise (
            error if isinstance(error, InputError) else InputError(f"{name} can't be stored: {error}")
        ) from None
