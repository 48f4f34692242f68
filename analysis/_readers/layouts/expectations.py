"""A table of expectation values, with the columns pauli, value and optionally sigma, raw_value and raw_sigma."""

import re

import numpy as np

from tomolab.analysis._core import LETTERS, Expectations
from tomolab.analysis._readers.cells import Column, reals, words
from tomolab.analysis._readers.source import Source

_LARGEST_EXPECTATION = 1.5  # readout correction may take a value past one, but not this far
_STANDARD_ERRORS = 3


def recognises(source: Source) -> bool:
    return source.table is not None and source.table.kind == "expectations"


def read(source: Source) -> Expectations:
    assert source.table is not None
    columns = source.table.columns
    given = {role: column for role, column in columns.items() if role == "value" or any(column.cells)}
    numbers = {role: reals(column) for role, column in given.items() if role != "pauli"}
    largest = _LARGEST_EXPECTATION + _STANDARD_ERRORS * np.abs(numbers.get("sigma", 0))
    for role, values in numbers.items():
        if role in ("sigma", "raw_sigma"):
            is_wrong, why = values < 0, "is negative."
        else:
            is_wrong, why = (
                np.abs(values) > largest,
                "is far outside -1 to 1. If it is in percent, write % after it.",
            )
        if is_wrong.any():
            raise given[role].refuse(given[role].rows[np.argmax(is_wrong)], why)
    paulis = words(_spelled_out(columns["pauli"]), LETTERS)
    return Expectations(
        paulis, lines=source.table.lines, **{f"{role}s": values for role, values in numbers.items()}
    )


def _spelled_out(names: Column) -> Column:
    """Some programs name only the qubits that are measured, as in X0Y1, and after other text."""
    terms = []
    for cell in names.cells:
        if not (match := re.search(r"(?:[IXYZ]\d{1,3}\s*)+$", cell.upper())):
            return names
        terms.append({int(qubit): letter for letter, qubit in re.findall(r"([IXYZ])(\d+)", match[0])})
    qubits = sorted({qubit for term in terms for qubit in term})
    return names._replace(cells=["".join(term.get(qubit, "I") for qubit in qubits) for term in terms])
