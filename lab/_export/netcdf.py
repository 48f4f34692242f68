"""netCDF-4 for xarray: every row with all that was measured."""

import json
from collections.abc import Iterator
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import PAULI
from tomolab.lab._core import whole_file
from tomolab.lab._export.corrections import EPOCH, WEIGHT, Corrections
from tomolab.lab._export.manifest import Exported
from tomolab.lab._export.writing import BATCH, ROLES, ROWS_AT_ONCE, SINGULAR, Columns, roles_of, shots_of
from tomolab.lab._store import provenance

_MEANINGS = {
    "setting": "index into povm; in the Pauli bases 0, 1, 2 are Z, X, Y",
    "outcome": "in the Pauli bases 0 is eigenvalue +1",
    "role": ", ".join(f"{number} {role}" for number, role in enumerate(ROLES)),
    "herald": "the bits read before the preparation; a row with any 1 is discarded",
    EPOCH: "data are corrected with the references of the same epoch",
    WEIGHT: "how much a reference shot counts in its epoch's readout matrix",
    "leaked": "1 where the qubit was read in its second excited level",
    BATCH: "index into batch_time_s and batch_marked",
    "prepared": "the bits of a reference shot; of a process, 0 to 5 for the states 0 1 + - r l",
    "repeats": "how often the gate was played; 0 in the empty process",
    "i": "volts",
    "q": "volts",
}
_POVM_DIMENSIONS = ("povm_setting", "povm_outcome", "ixyz")
_VALUES_IN_A_CHUNK = 65_536


def _variables(sequence: int, shots: Shots) -> Columns:
    arrays = {
        SINGULAR.get(name, name): array
        for name, array in shots.to_arrays().items()
        if name not in ("povm", "thermal", "pulse_errors")
    }
    if shots.herald is not None:
        arrays["role"] = roles_of(shots)
    if (iq := arrays.pop("iq", None)) is not None:
        arrays |= {"i": iq.real, "q": iq.imag}
    arrays[BATCH] = np.full(len(shots.outcomes), sequence, np.int32)
    return {name: array.astype(np.uint8) if array.dtype == bool else array for name, array in arrays.items()}


def _append(out: h5netcdf.File, parts: list[Columns]) -> None:
    """An array that only some batches have is zero in the others; a count is one."""
    first = out.dimensions["shot"].size
    out.resize_dimension("shot", first + sum(len(part[BATCH]) for part in parts))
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
            shapes = [(len(part[BATCH]), *variable.shape[1:]) for part in parts]
            arrays = [
                part.get(name, filled(shape, variable.dtype))
                for part, shape in zip(parts, shapes, strict=True)
            ]
            variable[first:] = np.concatenate(arrays)


def write_shots(run: Exported, path: Path) -> list[str]:
    """Gives notices for the user, as the other formats' writers do."""
    file = run.file
    corrections = Corrections.of(file)
    with whole_file(path) as draft, h5netcdf.File(draft, "w") as out:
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
        if names := file.plan.qubit_names:
            out.create_variable("qubit_name", ("qubit",), h5py.string_dtype(), data=np.array(names, object))
            out.attrs["coordinates"] = "qubit_name"
        _describe(out, run)
    return []


def write_rows(run: Exported, parts: Iterator[Columns], path: Path) -> list[str]:
    with whole_file(path) as draft, h5netcdf.File(draft, "w") as out:
        out.dimensions = {"row": None}
        for columns in parts:
            first = out.dimensions["row"].size
            out.resize_dimension("row", first + len(next(iter(columns.values()))))
            for name, column in columns.items():
                if name not in out.variables:
                    dtype = h5py.string_dtype() if column.dtype == object else column.dtype
                    out.create_variable(name, ("row",), dtype, chunks=(16384,))
                out[name][first:] = column
        _describe(out, run)
    return []


def _describe(out: h5netcdf.File, run: Exported) -> None:
    file = run.file
    times_s = np.array([time_s for _, time_s in run.manifest.batches])
    is_marked = np.isin(np.arange(len(times_s)), list(file.marked_batches())).astype(np.uint8)
    out.dimensions["batches"] = len(times_s)
    for name, values, meaning in (
        ("batch_time_s", times_s, "when each batch was stored, in Unix time"),
        ("batch_marked", is_marked, "1 if a watched parameter was out of range"),
    ):
        out.create_variable(name, ("batches",), data=values).attrs["description"] = meaning
    for name, value in provenance(file).items():
        out.attrs[name.lower().replace(" ", "_")] = value
    out.attrs["analysis_options"] = json.dumps(file.get("options"))
    out.attrs.update(run.documents() | {"snapshot": run.snapshot()})
