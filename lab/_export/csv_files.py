"""CSV: a row for each data shot, with the readout calibration in a file beside it; or a table of other records."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tomolab.analysis import ProcessShots, Readout, Shots
from tomolab.analysis._core import BASES, DATA, REFERENCE, Array
from tomolab.analysis._data import digits_of
from tomolab.lab._core import whole_file
from tomolab.lab._export.companions import companion_of
from tomolab.lab._export.corrections import EPOCH, PULSE_ERRORS, THERMAL, WEIGHT, Corrections
from tomolab.lab._export.rows import circuit_rows, record_rows
from tomolab.lab._export.writing import Columns, in_first_row, letters, one_row_each, pauli_shots_of
from tomolab.lab._store import RunFile


def _lines(*columns: Array, ending: str = "") -> bytes:
    """Columns of letters as lines of text. For millions of shots, this is far quicker than `csv`."""
    comma, end = (
        np.tile(np.frombuffer(text.encode(), np.uint8), (len(columns[0]), 1)) for text in (",", f"{ending}\n")
    )
    return np.hstack(
        [*(part for column in columns[:-1] for part in (column, comma)), columns[-1], end]
    ).tobytes()


def _data_columns(shots: Shots) -> Columns:
    columns = {"basis": letters(shots.settings, BASES), "outcome": letters(shots.outcomes)}
    if not isinstance(shots, ProcessShots):
        return columns
    assert shots.prepared is not None and shots.repeats is not None
    repeats = letters(digits_of(shots.repeats, 10, len(str(shots.repeats.max(initial=0)))))
    return {"prepared": letters(shots.prepared, shots.preparations), **columns, "gate_repeats": repeats}


def circuits_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.circuits.csv")


def write_run(file: RunFile, path: Path) -> list[Path]:
    """Gives the files that it wrote."""
    is_adaptive = file.info.is_adaptive
    beside = circuits_path(path) if is_adaptive else path.with_name(f"{path.stem}.readout.csv")
    with companion_of(path, beside) as companion, whole_file(path) as draft:
        if file.info.unit == "shots" and not is_adaptive:
            further = _write_shots(file, draft)
        else:
            write_rows(record_rows(file), draft)
            further = list(circuit_rows(file))
        if further:
            write_rows(iter(further), companion.draft)
            companion.require_free()
    return [path, beside] if further else [path]


def _write_shots(file: RunFile, path: Path) -> list[Columns]:
    """Gives the table of the readout calibration, if there is one."""
    corrections, given = Corrections.of(file), file.recipe.readout
    has_epochs = EPOCH in corrections.by_batch and given is None
    references: defaultdict[tuple[int, bytes], Array] = defaultdict(lambda: np.zeros(2))
    with path.open("wb") as out:
        for batch, taken in pauli_shots_of(file):
            shots, epoch = taken.heralded(), int(corrections.epochs[batch])
            if batch == 0:
                out.write(
                    ",".join([*_data_columns(shots), *([EPOCH] if has_epochs else [])]).encode() + b"\n"
                )
            ending = f",{epoch}" if has_epochs else ""
            for part in one_row_each(shots.with_role(DATA)):
                out.write(_lines(*_data_columns(part).values(), ending=ending))
            for part in one_row_each(shots.with_role(REFERENCE)):
                if part.prepared is not None:
                    lines = _lines(letters(part.prepared), letters(part.outcomes)).splitlines()
                    for line, count in Counter(lines).items():
                        references[epoch, line] += count, count * corrections.weights[batch]
    if given is not None:
        return [_given_readout_columns(given.readout(), corrections)]
    return [_readout_columns(references, corrections)] if references else []


def _given_readout_columns(readout: Readout, corrections: Corrections) -> Columns:
    """Of a calibration that came with a pushed run or a refit. Without whole patterns it has a row for each qubit."""
    if readout.joint_counts is None:
        shots = readout.counts.sum(1)
        right = np.diagonal(readout.counts, axis1=1, axis2=2) / shots
        columns = {"qubit": np.arange(readout.qubits), "fidelity_0": right[:, 0], "fidelity_1": right[:, 1]}
        columns |= {} if readout.exact else {"shots_0": shots[:, 0], "shots_1": shots[:, 1]}
        return columns | ({} if readout.thermal is None else {THERMAL: readout.thermal})
    prepared, read = np.nonzero(readout.joint_counts.T)
    totals = readout.joint_counts[read, prepared]
    patterns = np.array([f"{index:0{readout.qubits}b}" for index in range(2**readout.qubits)], object)
    columns = {"prepared": patterns[prepared], "outcome": patterns[read]}
    if readout.exact:
        columns["probability"] = totals / readout.joint_counts.sum(0)[prepared]
    else:
        columns["count"] = counts = np.ceil(totals).astype(np.int64)
        columns |= {WEIGHT: totals / counts} if (totals != counts).any() else {}
    errors = readout.pulse_errors if corrections.pulse_errors is None else corrections.pulse_errors
    for name, values in ((THERMAL, readout.thermal), (PULSE_ERRORS, errors)):
        columns |= {} if values is None else {name: in_first_row(values, len(totals))}
    return columns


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
        columns[PULSE_ERRORS] = in_first_row(corrections.pulse_errors, len(keys))
    optional = {EPOCH: epochs, WEIGHT: weights / counts}
    return columns | {name: optional[name] for name in corrections.by_batch}


def write_rows(parts: Iterator[Columns], path: Path) -> None:
    with path.open("w", encoding="ascii", newline="") as out:
        writer = csv.writer(out, lineterminator="\n")
        for number, columns in enumerate(parts):
            if number == 0:
                writer.writerow(columns)
            # Only NaN differs from itself, and it is written as an empty cell.
            cells = [
                np.where(column != column, "", column.astype(object)).tolist() for column in columns.values()
            ]
            writer.writerows(zip(*cells, strict=True))
