"""CSV: a row for each data shot, with the readout calibration in a file beside it; or a table of other records."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tomolab.analysis._core import BASES, DATA, REFERENCE, Array
from tomolab.lab._export.corrections import EPOCH, PULSE_ERRORS, THERMAL, WEIGHT, Corrections
from tomolab.lab._export.writing import Columns, letters, one_row_each, pauli_shots_of, replacing
from tomolab.lab._store import RunFile


def _lines(left: Array, right: Array, ending: str = "") -> bytes:
    """Two columns of letters as lines of text. For millions of shots, this is far quicker than `csv`."""
    comma, end = (
        np.tile(np.frombuffer(text.encode(), np.uint8), (len(left), 1)) for text in (",", f"{ending}\n")
    )
    return np.hstack([left, comma, right, end]).tobytes()


def write_shots(file: RunFile, path: Path) -> list[Path]:
    corrections = Corrections.of(file)
    has_epochs = EPOCH in corrections.by_batch
    references: defaultdict[tuple[int, bytes], Array] = defaultdict(lambda: np.zeros(2))
    with replacing(path) as draft, draft.open("wb") as out:
        out.write(f"basis,outcome,{EPOCH}\n".encode() if has_epochs else b"basis,outcome\n")
        for batch, taken in pauli_shots_of(file):
            shots, epoch = taken.heralded(), int(corrections.epochs[batch])
            ending = f",{epoch}" if has_epochs else ""
            for part in one_row_each(shots.with_role(DATA)):
                out.write(_lines(letters(part.settings, BASES), letters(part.outcomes), ending))
            for part in one_row_each(shots.with_role(REFERENCE)):
                if part.prepared is not None:
                    lines = _lines(letters(part.prepared), letters(part.outcomes)).splitlines()
                    for line, count in Counter(lines).items():
                        references[epoch, line] += count, count * corrections.weights[batch]
    if not references:
        return [path]
    columns = _readout_columns(references, corrections)
    return [path, write_rows(file, iter([columns]), path.with_name(f"{path.stem}.readout.csv"))]


def _readout_columns(references: dict[tuple[int, bytes], Array], corrections: Corrections) -> Columns:
    """`references` has the number of shots and their total weight, for each epoch and line."""
    keys = sorted(references)
    epochs = np.array([epoch for epoch, _ in keys])
    prepared, outcomes = np.array([line.decode().split(",") for _, line in keys], object).T
    counts, weights = np.array([references[key] for key in keys]).T
    columns = {"prepared": prepared, "outcome": outcomes, "count": counts.astype(np.int64)}
    if corrections.thermal:
        columns[THERMAL] = np.full(len(keys), "", object)
        for (
            epoch,
            populations,
        ) in corrections.thermal.items():  # An epoch's first row gives it for all qubits.
            columns[THERMAL][np.argmax(epochs == epoch)] = " ".join(map(str, populations))
    if corrections.pulse_errors is not None:
        columns[PULSE_ERRORS] = np.full(len(keys), "", object)
        columns[PULSE_ERRORS][0] = " ".join(map(str, corrections.pulse_errors.ravel().tolist()))
    optional = {EPOCH: epochs, WEIGHT: weights / counts}
    return columns | {name: optional[name] for name in corrections.by_batch}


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
