"""A readout calibration: a table with the columns prepared, outcome and optionally count and thermal population."""

from pathlib import Path
from typing import NoReturn

import numpy as np

from tomolab.analysis._core import InputError, Shots, read_text
from tomolab.analysis._data import MAX_JOINT_QUBITS, Readout
from tomolab.analysis._readers.cells import Column, digit_strings, reals
from tomolab.analysis._readers.source import Source, is_reversed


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
    thermal = None
    if (column := table.columns.get("thermal")) and column.cells[0]:
        parts = column.cells[0].split()
        by_qubit = Column("thermal population", parts, [column.places[0]] * len(parts), np.arange(len(parts)))
        thermal = reals(by_qubit)[order].tolist()
        if len(thermal) != bits.shape[1] or not all(0 <= value < 0.5 for value in thermal):
            raise column.refuse(0, "needs a number from 0 to 0.5 for each qubit, with spaces between.")
    shots = Shots(0 * bits, read_bits, counts=table.counts(), role=np.ones(len(bits)), prepared=bits)
    return Readout.from_shots(shots, thermal, joint=shots.qubits <= MAX_JOINT_QUBITS)
