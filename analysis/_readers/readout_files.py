"""Readout calibrations in the forms that people have. Most are brought into the table that readout_table.py reads."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._data import Readout
from tomolab.analysis._files import Column, Table, numbers_in, reals
from tomolab.analysis._readers.qiskit.documents import output_in
from tomolab.analysis._readers.readout_table import CALIBRATION, TAKEN_AS_EXACT, readout_of_table
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source
from tomolab.analysis._readers.tabulating import is_counts, outcomes_in, table_of_rows

_OF_A_QUBIT = ("qubit", "shots_0", "shots_1", "thermal")
_ERROR_RATES = Schema(("one_for_zero", "zero_for_one"), _OF_A_QUBIT)
_FIDELITIES = Schema(("fidelity_0", "fidelity_1"), _OF_A_QUBIT)
_SUM_TOLERANCE = 0.005
_PATTERN = re.compile(r"\|?([01]+)[>\u27e9]?")


def calibration_columns(header: list[str]) -> int:
    named = max(schema.known_columns(header, {}) for schema in (CALIBRATION, _ERROR_RATES, _FIDELITIES))
    return named or (len(header) if _is_a_labelled_matrix(header) else 0)


def is_calibration(source: Source) -> bool:
    if source.table is not None:
        return calibration_columns(source.table.header) > 0
    if _listed(source.content) is not None:
        return True
    array = numbers_in(source.content, source.name)
    if array is None or array.ndim not in (2, 3) or array.dtype.kind == "c":
        return False
    size = int(array.shape[-1])
    return (
        size == int(array.shape[-2])
        and size.bit_count() == 1
        and 1 < size <= (2**MAX_DENSE_QUBITS if array.ndim == 2 else 2)
    )


def calibration_of(source: Source, qubits: int | None, notes: Notes) -> Readout:
    if source.has(CALIBRATION):
        return readout_of_table(source, qubits, notes)
    if source.has(_ERROR_RATES) or source.has(_FIDELITIES):
        return _of_each_qubit(source, notes)
    if source.table is not None:
        patterns = _rows_of_matrix(_labelled_matrix(source.table), notes)
    elif (listed := _listed(source.content)) is not None:
        patterns = _prepared_in_turn(listed, qubits, source, notes)
    else:
        array = numbers_in(source.content, source.name)
        assert array is not None
        if array.ndim == 3:
            return _of_matrices(array, source, notes)
        patterns = _rows_of_matrix(array, notes)
    rows = [
        {"prepared": prepared, "outcome": outcome, "count": count}
        for prepared, counts in patterns.items()
        for outcome, count in counts.items()
    ]
    table = table_of_rows(source.name, rows, [f"prepared {row['prepared']}" for row in rows])
    return readout_of_table(source.as_table(table), qubits, notes)


def _listed(content: Any) -> dict[str, Any] | list[Any] | None:
    """A list of counts, or those of qiskit-experiments' readout circuits by what they prepared."""
    if isinstance(content, list) and content and all(map(is_counts, content)):
        return content
    try:
        output = output_in(content)
        labelled = (
            {each.metadata["state_label"]: each.registers[""] for each in output.circuits} if output else None
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        return None
    return labelled


def _prepared_in_turn(
    listed: dict[str, Any] | list[Any], qubits: int | None, source: Source, notes: Notes
) -> dict[str, Any]:
    if isinstance(listed, dict):
        notes.call_it("qiskit-experiments' readout circuits")
        # They are in Qiskit's order, whatever that of the data is.
        step = -1 if source.options.bit_order == "tomolab" else 1
        return {
            str(label)[::step]: {key[::step]: count for key, count in counts.items()}
            for label, counts in listed.items()
        }
    width = qubits or max(len(key.replace(" ", "")) for counts in listed for key in counts)
    if len(listed) == 2:
        notes.call_it("a readout calibration of all 0 and then all 1")
        return {"0" * width: listed[0], "1" * width: listed[1]}
    if len(listed) != 2**width:
        raise InputError(
            f"{source.name} lists {len(listed)} sets of counts. A readout calibration of {width} qubits has two, of all 0 and "
            f"all 1, or {2**width}, in binary order. Otherwise give them as a mapping from the prepared strings."
        )
    notes.call_it("a readout calibration of each string in binary order")
    return {f"{index:0{width}b}": counts for index, counts in enumerate(listed)}


def _is_a_labelled_matrix(header: list[str]) -> bool:
    """Its first column has the strings too. A row of a bare matrix may be all 0 and 1, but has no first cell of text."""
    size = len(header) - 1
    return (
        size > 1
        and size.bit_count() == 1
        and not re.search(r"\d", header[0])
        and all(map(_PATTERN.fullmatch, header[1:]))
    )


def _labelled_matrix(table: Table) -> Array:
    first, *columns = Roles.of(table, {"cells": list(range(len(table.columns)))}).table.columns

    def indices(labels: list[str]) -> Array:
        found = [int(match[1], 2) if (match := _PATTERN.fullmatch(label)) else -1 for label in labels]
        if sorted(found) != list(range(len(columns))):
            raise InputError(f"{table.source} needs a row and a column for each string of bits, once.")
        return np.argsort(found)

    matrix = np.column_stack([reals(replace(column, name="number")) for column in columns])
    return np.asarray(
        matrix[indices([first.cell_of(row) for row in range(len(first))])][:, indices(table.header[1:])]
    )


def _by_prepared(matrices: Array, notes: Notes) -> Array:
    """(..., prepared, read). All that was read of one prepared string adds up to the same, which shows the way round."""
    by_row, by_column = (
        np.ptp(matrices.sum(axis), axis=-1).max() / matrices.sum(axis).mean() for axis in (-1, -2)
    )
    has_columns = by_column < _SUM_TOLERANCE and by_column < by_row / 2
    notes.facts.append(f"a {'column' if has_columns else 'row'} for each prepared string")
    return matrices.mT if has_columns else matrices


def _rows_of_matrix(matrix: Array, notes: Notes) -> dict[str, Any]:
    notes.call_it("a readout matrix")
    width = len(matrix).bit_length() - 1
    if not matrix.sum() > 0:
        raise InputError("A readout matrix needs positive numbers.")
    return {f"{index:0{width}b}": outcomes_in(row) for index, row in enumerate(_by_prepared(matrix, notes))}


def _of_matrices(matrices: Array, source: Source, notes: Notes) -> Readout:
    notes.call_it("a readout matrix for each qubit, from qubit 0")
    if (matrices < 0).any() or not (matrices.sum(-1) * matrices.sum(-2)).all():
        raise InputError(f"{source.name}: a readout matrix needs positive numbers.")
    are_counts = bool((matrices == np.rint(matrices)).all() and matrices.max() > 1)
    if not are_counts:
        notes.warnings.append(TAKEN_AS_EXACT)
    return Readout(_by_prepared(matrices, notes).mT.astype(float), exact=not are_counts)


def _of_each_qubit(source: Source, notes: Notes) -> Readout:
    schema = _ERROR_RATES if source.has(_ERROR_RATES) else _FIDELITIES
    roles = source.roles(schema)
    notes.call_it("the readout errors of each qubit")
    notes.unused += [*roles.table.other_keys, *(roles.table.header[place] for place in roles.unused)]
    rates = []
    for role in schema.required:
        values = reals(roles[role])
        roles[role].require(
            (values >= 0) & (values <= 1), "is not from 0 to 1. If it is in percent, write % after it."
        )
        rates.append(values if schema is _ERROR_RATES else 1 - values)
    order = _by_number(roles["qubit"]) if "qubit" in roles else None
    notes.order = "qubit 0 in the first row" if order is None else "qubits in the order of their numbers"
    rows = slice(None) if order is None else order
    readout = Readout.from_errors(*(each[rows] for each in rates))
    if "thermal" in roles:
        thermal = reals(roles["thermal"])
        roles["thermal"].require((thermal >= 0) & (thermal < 0.5), "is not from 0 to 0.5.")
        readout = replace(readout, thermal=thermal[rows])
    if "shots_0" not in roles or "shots_1" not in roles:
        notes.warnings.append(TAKEN_AS_EXACT)
        return readout
    for role in ("shots_0", "shots_1"):
        roles[role].require(reals(roles[role]) > 0, "must be positive.")
    shots = np.column_stack([reals(roles[role])[rows] for role in ("shots_0", "shots_1")])
    return replace(readout, counts=readout.counts * shots[:, None], exact=False)


def _by_number(qubits: Column) -> Array | None:
    numbers = [re.findall(r"\d{1,9}", qubits.cell_of(row)) for row in range(len(qubits))]
    return np.argsort([int(each[0]) for each in numbers], kind="stable") if all(numbers) else None
