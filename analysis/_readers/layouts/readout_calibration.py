"""A readout calibration: a table with the columns prepared, outcome and optionally count and what an export adds."""

import operator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NoReturn

import numpy as np

from tomolab.analysis._core import Array, InputError, PulseErrors, Shots, read_text
from tomolab.analysis._data import MAX_JOINT_QUBITS, Readout
from tomolab.analysis._readers.cells import Column, digit_strings, reals
from tomolab.analysis._readers.source import Source, is_reversed
from tomolab.analysis._readers.table import Table


def recognises(source: Source) -> bool:
    return source.table is not None and source.table.kind == "readout"


def read(source: Source) -> NoReturn:
    raise InputError(f"{source.name} is a readout calibration. Give it with --readout, beside the data.")


def read_readout(path: str | Path, qubits: int | None = None, bit_order: str = "tomolab") -> Readout:
    """Read a readout calibration. Knowing `qubits` restores zeros that all its rows have lost."""
    table = Source(str(path), read_text(Path(path))).table
    if table is None or table.kind != "readout":
        raise InputError(
            f"{path} is not a readout calibration. It needs the columns prepared, outcome and count."
        )
    # The two columns are read as one, so that both get the same number of qubits.
    prepared, outcome = table.columns["prepared"], table.columns["outcome"]
    rows = np.append(prepared.rows, outcome.rows + len(prepared.cells))
    both = Column("bit string", [*prepared.cells, *outcome.cells], [*prepared.places, *outcome.places], rows)
    order = slice(None, None, -1 if is_reversed(bit_order) else 1)
    bits, read_bits = np.split(digit_strings(both, qubits)[:, order], 2)
    shots = Shots(0 * bits, read_bits, counts=table.counts(), role=np.ones(len(bits)), prepared=bits)
    errors = _pulse_errors(table, shots.qubits, order)
    if (epochs := table.epochs()) is None:
        return replace(_readout_of(shots, table, np.ones(len(bits), bool), order), pulse_errors=errors)
    by_epoch = {int(epoch): _readout_of(shots, table, epochs == epoch, order) for epoch in np.unique(epochs)}
    return replace(reduce(operator.add, by_epoch.values()), by_epoch=by_epoch, pulse_errors=errors)


def _readout_of(shots: Shots, table: Table, rows: Array, order: slice) -> Readout:
    """The calibration that some rows make. The first of them that has thermal populations gives them for all."""
    thermal = weights = None
    if "thermal" in table.columns:
        given = table.columns["thermal"].only(rows & table.columns["thermal"].where(bool))
        if given.cells:
            thermal = _thermal_populations(given.only(slice(1)), shots.qubits)[order]
    if column := table.columns.get("reference_weight"):
        weights = reals(column)
        if (weights <= 0).any():
            raise column.refuse(column.rows[weights.argmin()], "must be positive.")
        weights = weights[rows]
    return Readout.from_shots(shots.rows(rows), thermal, shots.qubits <= MAX_JOINT_QUBITS, weights)


def _numbers_in_first_cell(column: Column, name: str) -> Array:
    parts = column.cells[0].split()
    return reals(Column(name, parts, [column.places[0]] * len(parts), np.arange(len(parts))))


def _pulse_errors(table: Table, qubits: int, order: slice) -> Array | None:
    """The first row that has them gives the whole table, one qubit after another."""
    column = table.columns.get("pulse_errors")
    if column is None or not (given := column.only(column.where(bool))).cells:
        return None
    numbers = _numbers_in_first_cell(given, "pulse error")
    try:
        errors = PulseErrors.of(numbers.reshape(qubits, -1), qubits)
    except (InputError, ValueError):
        raise given.refuse(
            0, "is not the table that an export wrote for these qubits. Empty that cell."
        ) from None
    return errors.subset(range(qubits)[order]).table


def _thermal_populations(column: Column, qubits: int) -> list[float]:
    thermal: list[float] = _numbers_in_first_cell(column, "thermal population").tolist()
    if len(thermal) != qubits or not all(0 <= value < 0.5 for value in thermal):
        raise column.refuse(0, "needs a number from 0 to 0.5 for each qubit, with spaces between.")
    return thermal
