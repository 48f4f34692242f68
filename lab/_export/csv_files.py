"""CSV: a row for each data shot, with the readout calibration in a file beside it; or a table of other records."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tomolab.analysis._core import BASES, DATA, REFERENCE, Array
from tomolab.lab._export.writing import Columns, letters, one_row_each, pauli_shots_of, replacing
from tomolab.lab._store import RunFile


def _lines(left: Array, right: Array) -> bytes:
    """Two columns of letters as lines of text. For millions of shots, this is far quicker than `csv`."""
    comma, newline = (np.full((len(left), 1), ord(mark), np.uint8) for mark in ",\n")
    return np.hstack([left, comma, right, newline]).tobytes()


def write_shots(file: RunFile, path: Path) -> list[Path]:
    references: Counter[bytes] = Counter()
    with replacing(path) as draft, draft.open("wb") as out:
        out.write(b"basis,outcome\n")
        for taken in pauli_shots_of(file):
            shots = taken.heralded()
            for part in one_row_each(shots.with_role(DATA)):
                out.write(_lines(letters(part.settings, BASES), letters(part.outcomes)))
            for part in one_row_each(shots.with_role(REFERENCE)):
                if part.prepared is not None:
                    references.update(_lines(letters(part.prepared), letters(part.outcomes)).splitlines())
    if not references:
        return [path]
    return [path, _write_readout(file, references, path.with_name(f"{path.stem}.readout.csv"))]


def _write_readout(file: RunFile, references: Counter[bytes], path: Path) -> Path:
    header = "prepared,outcome,count"
    rows = [f"{line.decode()},{count}" for line, count in sorted(references.items())]
    if populations := file.options.thermal_population:
        header += ",thermal_population"
        rows = [f"{row}," for row in rows]
        rows[0] += " ".join(map(str, populations))  # The first row gives it for all qubits.
    with replacing(path) as draft:
        draft.write_bytes("\n".join([header, *rows, ""]).encode())
    return path


def write_rows(file: RunFile, parts: Iterator[Columns], path: Path) -> Path:
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as out:
        writer = csv.writer(out, lineterminator="\n")
        for number, columns in enumerate(parts):
            if number == 0:
                writer.writerow(columns)
            # Only NaN differs from itself, and it is written as an empty cell.
            cells = [
                np.where(column != column, "", column.astype(object)).tolist() for column in columns.values()
            ]
            writer.writerows(zip(*cells, strict=True))
    return path
