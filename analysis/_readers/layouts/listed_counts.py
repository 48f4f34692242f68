"""Counts without their bases: a matrix with a row for each setting, or a list of mappings as Qiskit's get_counts gives."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError, Record
from tomolab.analysis._files import Text, numbers_in
from tomolab.analysis._readers.bases import given_bases, needs_bases, strings_of
from tomolab.analysis._readers.layouts import counts
from tomolab.analysis._readers.roles import no_header
from tomolab.analysis._readers.source import Notes, Source
from tomolab.analysis._readers.tabulating import is_counts, outcomes_in, table_of_rows

known_columns = no_header
_HIGHEST_POVM_OUTCOME = 5
_MOST_LINES = 3**8


def recognises(source: Source) -> bool:
    if isinstance(source.content, list) and source.content and all(map(is_counts, source.content)):
        return True
    return _matrix(source) is not None


def read(source: Source, notes: Notes) -> Record:
    matrix = _matrix(source)
    each: list[Any] = source.content if matrix is None else [outcomes_in(row) for row in matrix]
    notes.call_it(
        "a list of counts" if matrix is None else "a matrix of counts with outcomes in binary order"
    )
    if (settings := given_bases(source, len(each), notes)) is None:
        raise needs_bases(source, len(each))
    if len(settings) != len(each):
        raise InputError(f"{source.name} has {len(each)} sets of counts, and --bases gives one basis.")
    if matrix is None and source.options.bit_order == "tomolab":
        notes.warnings.append("a list of counts from Qiskit needs --bit-order qiskit or qiskit-outcomes.")
    rows, places = [], []
    for number, (basis, outcomes) in enumerate(zip(strings_of(settings), each, strict=True), 1):
        rows += [{"basis": basis, "outcome": outcome, "count": count} for outcome, count in outcomes.items()]
        places += [f"row {number}"] * len(outcomes)
    return counts.read(source.as_table(table_of_rows(source.name, rows, places)), notes)


def _matrix(source: Source) -> Array | None:
    """(settings, 2^N). A matrix of small whole numbers is not one of counts, but of outcomes."""
    if isinstance(source.content, Text) and source.content.text.count("\n") > _MOST_LINES:
        return None
    try:
        matrix = numbers_in(source.content, source.name)
    except InputError:
        return None
    if matrix is None or matrix.ndim != 2 or matrix.dtype.kind == "c":
        return None
    if np.isin(matrix, range(-1, _HIGHEST_POVM_OUTCOME + 1)).all():
        return None
    for each in (matrix, matrix.T):
        settings, outcomes = each.shape
        qubits = outcomes.bit_length() - 1
        is_whole_set = settings == 3**qubits
        if qubits and outcomes == 2**qubits and (is_whole_set or (each is matrix and source.options.bases)):
            return each
    return None
