"""CSV: a row for each data shot, and the readout calibration in a file beside it."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import BASES, DATA, PAULI, REFERENCE, Array
from tomolab.lab._export.rows import Columns, write_csv
from tomolab.lab._export.writing import replacing, shots_of
from tomolab.lab._store import RunFile

_ROWS_AT_ONCE = 200_000


def characters(indices: Array, alphabet: str = "0123456789") -> Array:
    """(rows, qubits) indices as the bytes of their letters."""
    return np.asarray(np.frombuffer(alphabet.encode(), np.uint8)[indices])


def one_each(shots: Shots) -> Iterator[Shots]:
    """The record with a row for each shot, in parts."""
    if shots.counts is None:
        yield shots
        return
    ends = np.cumsum(shots.counts)
    for first in range(0, int(shots.counts.sum()), _ROWS_AT_ONCE):
        yield shots.rows(
            np.searchsorted(ends, np.arange(first, min(first + _ROWS_AT_ONCE, ends[-1])), side="right")
        )


def _lines(left: Array, right: Array) -> Array:
    comma, newline = (np.full((len(left), 1), ord(mark), np.uint8) for mark in ",\n")
    return np.hstack([left, comma, right, newline])


def write_rows(file: RunFile, parts: Iterator[Columns], path: Path) -> Path:
    return write_csv(parts, path)


def write(file: RunFile, path: Path) -> list[Path]:
    references: Counter[bytes] = Counter()
    with replacing(path) as draft, draft.open("wb") as out:
        out.write(b"basis,outcome\n")
        for _, taken in shots_of(file):
            shots = taken.heralded()
            if shots.povm != PAULI:
                raise InputError(f"Run {file.info.run} is not in the X, Y and Z bases. Export it as netcdf.")
            for part in one_each(shots.with_role(DATA)):
                out.write(_lines(characters(part.settings, BASES), characters(part.outcomes)).tobytes())
            for part in one_each(shots.with_role(REFERENCE)):
                if part.prepared is not None:
                    references.update(
                        _lines(characters(part.prepared), characters(part.outcomes)).tobytes().splitlines()
                    )
    if not references:
        return [path]
    rows = [f"{key.decode()},{count}" for key, count in sorted(references.items())]
    header = "prepared,outcome,count"
    if thermal := file.get("options").get("thermal_population"):
        header += ",thermal_population"
        rows = [f"{row},{'' if index else ' '.join(map(str, thermal))}" for index, row in enumerate(rows)]
    beside = path.with_name(f"{path.stem}.readout.csv")
    with replacing(beside) as draft:
        draft.write_bytes("\n".join([header, *rows, ""]).encode())
    return [path, beside]
