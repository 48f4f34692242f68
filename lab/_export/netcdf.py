"""netCDF-4 for xarray: every row with all that was measured."""

import json
from collections.abc import Iterator
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import PAULI
from tomolab.lab._export.corrections import EPOCH, WEIGHT, Corrections, correction_metadata
from tomolab.lab._export.writing import ROLES, ROWS_AT_ONCE, Columns, replacing, roles_of, shots_of
from tomolab.lab._store import RunFile, provenance

_MEANINGS = {
    "setting": "index into povm; in the Pauli bases 0, 1, 2 are Z, X, Y",
    "outcome": "in the Pauli bases 0 is eigenvalue +1",
    "role": ", ".join(f"{number} {role}" for number, role in enumerate(ROLES)),
    "herald": "the bits read before the preparation; a row with any 1 is discarded",
    EPOCH: "data are corrected with the references of the same epoch",
    WEIGHT: "how much a reference shot counts in its epoch's readout matrix",
    "prepared": "the bits of a reference shot",
    "i": "volts",
    "q": "volts",
}
_SINGULAR = {"settings": "setting", "outcomes": "outcome", "counts": "count"}
_POVM_DIMENSIONS = ("povm_setting", "povm_outcome", "ixyz")
_VALUES_IN_A_CHUNK = 65_536


def _variables(sequence: int, shots: Shots) -> Columns:
    arrays = {
        _SINGULAR.get(name, name): array
        for name, array in shots.to_arrays().items()
        if name not in ("povm", "thermal", "pulse_errors")
    }
    if shots.herald is not None:
        arrays["role"] = roles_of(shots)
    if (iq := arrays.pop("iq", None)) is not None:
        arrays |= {"i": iq.real, "q": iq.imag}
    arrays["batch"] = np.full(len(shots.outcomes), sequence, np.int32)
    return {name: array.astype(np.uint8) if array.dtype == bool else array for name, array in arrays.items()}


def _append(out: h5netcdf.File, parts: list[Columns]) -> None:
    """An array that only some batches have is zero in the others; a count is one."""
    first = out.dimensions["shot"].size
    out.resize_dimension("shot", first + sum(len(part["batch"]) for part in parts))
    examples = {name: array for part in parts for name, array in part.items()}
    for name, example in examples.items():
        if name not in out.variables:
            chunks = (max(1, _VALUES_IN_A_CHUNK // example[:1].size), *example.shape[1:])
            out.create_variable(name, ("shot", "qubit")[: example.ndim], example.dtype, chunks=chunks)
            out[name].attrs["description"] = _MEANINGS.get(name, name)
            if name == "count" and first:
                out[name][:first] = 1
    for name, variable in out.variables.items():
        if name in examples or name == "count":
            filled = np.ones if name == "count" else np.zeros
            shapes = [(len(part["batch"]), *variable.shape[1:]) for part in parts]
            arrays = [
                part.get(name, filled(shape, variable.dtype))
                for part, shape in zip(parts, shapes, strict=True)
            ]
            variable[first:] = np.concatenate(arrays)


def write_shots(file: RunFile, path: Path) -> list[Path]:
    corrections = Corrections.of(file)
    with replacing(path) as draft, h5netcdf.File(draft, "w") as out:
        parts: list[Columns] = []
        for sequence, shots in shots_of(file):
            if sequence == 0:
                out.dimensions = {"shot": None, "qubit": shots.qubits}
                if shots.povm != PAULI:
                    out.dimensions.update(dict(zip(_POVM_DIMENSIONS, shots.povm.bloch.shape, strict=True)))
                    out.create_variable("povm", _POVM_DIMENSIONS, data=shots.povm.bloch)
            parts.append(_variables(sequence, shots) | corrections.columns(sequence, len(shots.outcomes)))
            if len(parts) * len(shots.outcomes) >= ROWS_AT_ONCE:
                _append(out, parts)
                parts = []
        if parts:
            _append(out, parts)
        _describe(out, file)
    return [path]


def write_rows(file: RunFile, parts: Iterator[Columns], path: Path) -> Path:
    with replacing(path) as draft, h5netcdf.File(draft, "w") as out:
        out.dimensions = {"row": None}
        for columns in parts:
            first = out.dimensions["row"].size
            out.resize_dimension("row", first + len(next(iter(columns.values()))))
            for name, column in columns.items():
                if name not in out.variables:
                    dtype = h5py.string_dtype() if column.dtype == object else column.dtype
                    out.create_variable(name, ("row",), dtype, chunks=(16384,))
                out[name][first:] = column
        _describe(out, file)
    return path


def _describe(out: h5netcdf.File, file: RunFile) -> None:
    for name, value in provenance(file).items():
        out.attrs[name.lower().replace(" ", "_")] = value
    out.attrs["analysis_options"] = json.dumps(file.get("options"))
    out.attrs.update(correction_metadata(file))
