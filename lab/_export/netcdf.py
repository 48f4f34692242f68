"""netCDF-4 for xarray: every row with all that was measured."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import PAULI, Array
from tomolab.lab._export.rows import Columns
from tomolab.lab._export.writing import replacing, shots_of
from tomolab.lab._store import RunFile, provenance

_ROWS_AT_ONCE = 200_000
_MEANINGS = {
    "setting": "index into povm; in the Pauli bases 0, 1, 2 are Z, X, Y",
    "outcome": "in the Pauli bases 0 is eigenvalue +1",
    "role": "0 data, 1 reference",
    "prepared": "the bits of a reference shot",
    "i": "volts",
    "q": "volts",
}
_SINGULAR = {"settings": "setting", "outcomes": "outcome", "counts": "count"}


def _variables(sequence: int, shots: Shots) -> dict[str, Array]:
    arrays = {_SINGULAR.get(name, name): array for name, array in shots.to_arrays().items() if name != "povm"}
    if (iq := arrays.pop("iq", None)) is not None:
        arrays |= {"i": iq.real, "q": iq.imag}
    arrays["batch"] = np.full(len(shots.outcomes), sequence, np.int32)
    return {name: array.astype(np.uint8) if array.dtype == bool else array for name, array in arrays.items()}


def _append(out: Any, parts: list[dict[str, Array]]) -> None:
    """An array that only some batches have is zero in the others; a count is one."""
    first, lengths = out.dimensions["shot"].size, [len(part["batch"]) for part in parts]
    examples = {name: array for part in parts for name, array in part.items()}
    out.resize_dimension("shot", first + sum(lengths))
    for name, example in examples.items():
        if name not in out.variables:
            chunks = (max(1, 65536 // example[:1].size), *example.shape[1:])
            variable = out.create_variable(
                name, ("shot", "qubit")[: example.ndim], example.dtype, chunks=chunks
            )
            variable.attrs["description"] = _MEANINGS.get(name, name)
            if name == "count" and first:
                variable[:first] = 1
    for name in set(examples) | ({"count"} & set(out.variables)):
        shape, fill = out[name].shape[1:], int(name == "count")
        out[name][first:] = np.concatenate(
            [
                part.get(name, np.full((n, *shape), fill, out[name].dtype))
                for part, n in zip(parts, lengths, strict=True)
            ]
        )
    parts.clear()


def write(file: RunFile, path: Path) -> list[Path]:
    with replacing(path) as draft, h5netcdf.File(draft, "w") as out:
        parts: list[dict[str, Array]] = []
        for sequence, shots in shots_of(file):
            if not sequence:
                out.dimensions = {"shot": None, "qubit": shots.qubits}
                if shots.povm != PAULI:
                    out.dimensions.update(
                        dict(
                            zip(("povm_setting", "povm_outcome", "ixyz"), shots.povm.bloch.shape, strict=True)
                        )
                    )
                    out.create_variable(
                        "povm", ("povm_setting", "povm_outcome", "ixyz"), data=shots.povm.bloch
                    )
            parts.append(_variables(sequence, shots))
            if len(parts) * len(shots.outcomes) >= _ROWS_AT_ONCE:
                _append(out, parts)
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
                    out.create_variable(
                        name,
                        ("row",),
                        h5py.string_dtype() if column.dtype == object else column.dtype,
                        chunks=(16384,),
                    )
                out[name][first:] = column
        _describe(out, file)
    return path


def _describe(out: Any, file: RunFile) -> None:
    for name, value in provenance(file).items():
        out.attrs[name.lower().replace(" ", "_")] = value
    out.attrs["analysis_options"] = json.dumps(file.get("options"))
