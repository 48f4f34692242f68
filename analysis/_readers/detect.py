"""Recognises a file's layout and makes a record of it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tomolab.analysis._core import (
    BASES,
    Array,
    Expectations,
    InputError,
    Record,
    Shots,
    is_array_file,
    outcome_povm,
    read_array,
    read_text,
)
from tomolab.analysis._data import MAX_JOINT_QUBITS, Readout
from tomolab.analysis._readers import cells, quadratures
from tomolab.analysis._readers.cells import Column
from tomolab.analysis._readers.lines import Lines, with_bases
from tomolab.analysis._readers.mapping import find_mapping, is_mapping
from tomolab.analysis._readers.table import Table, find_table

_NEEDS_POVM = "Say what its numbers are: --povm pauli4, pauli6 or tetra, or --bases FILE if they are bits."
_LARGEST_EXPECTATION = 1.5
"""Readout correction may take a value past one, but not this far."""


def read(
    path: str | Path,
    povm: str | None = None,
    bit_order: str = "tomolab",
    bases: str | Path | None = None,
    *,
    kind: str | None = None,
    vacuum_variance: float = 0.5,
    phase_sign: int = 1,
    degrees: bool | None = None,
) -> Record:
    """Read counts, POVM outcomes, shadows, bits with their `bases`, expectation values or quadratures.

    Qubit 0 is leftmost, unless `bit_order` is "qiskit". The keywords are for quadratures: two bare columns need
    `kind="quadratures"`, and phases whose unit is in doubt need `degrees`.
    """
    if kind not in (None, "quadratures"):
        raise InputError(
            f"--kind is only for quadratures, not {kind!r}. Other layouts are known by their content."
        )
    content = read_array(Path(path)) if is_array_file(Path(path)) else read_text(Path(path))
    if kind or (isinstance(content, str) and quadratures.has_header(content)):
        return quadratures.parse(content, str(path), vacuum_variance, phase_sign, degrees)
    record, flip = _read(content, str(path), povm, bases), _is_reversed(bit_order)
    if not record.size:
        raise InputError(f"{path} holds no shots.")
    if isinstance(record, Expectations):
        return replace(record, paulis=record.paulis[:, ::-1]) if flip else record
    return record.subset(range(record.qubits)[::-1]) if flip else record


def read_outcomes(path: str | Path, povm: str, qubits: int | None = None) -> Array:
    """A file of POVM outcomes, (shots, qubits), in the order of its rows."""
    if is_array_file(Path(path)):
        return read_array(Path(path))
    lines = Lines.of(read_text(Path(path)), str(path))
    if not lines.are_digits:
        raise InputError(f"{path} holds no outcomes. Give a shot a line, as in 0 3 1.")
    return lines.digits(outcome_povm(povm).outcomes, qubits)


def read_readout(path: str | Path, qubits: int | None = None, bit_order: str = "tomolab") -> Readout:
    """Read a readout calibration. Knowing `qubits` restores zeros that all its rows have lost."""
    table = _table(read_text(Path(path)), str(path))
    if table is None or table.layout != "readout":
        raise InputError(
            f"{path} is not a readout calibration. It needs the columns prepared, outcome and count."
        )
    prepared, outcome = table.columns["prepared"], table.columns["outcome"]
    both = Column(
        "bit string",
        [*prepared.cells, *outcome.cells],
        [*prepared.places, *outcome.places],
        np.append(prepared.rows, outcome.rows + len(prepared.cells)),
    )
    order = slice(None, None, -1 if _is_reversed(bit_order) else 1)
    bits, read_bits = np.split(cells.digit_strings(both, qubits)[:, order], 2)
    thermal = None
    if (column := table.columns.get("thermal")) and column.cells[0]:
        parts = column.cells[0].split()
        thermal = cells.reals(
            Column("thermal population", parts, [column.places[0]] * len(parts), np.arange(len(parts)))
        )[order].tolist()
        if len(thermal) != bits.shape[1] or not all(0 <= value < 0.5 for value in thermal):
            raise column.refuse(0, "needs a number from 0 to 0.5 for each qubit, with spaces between.")
    shots = Shots(0 * bits, read_bits, counts=_counts(table), role=np.ones(len(bits)), prepared=bits)
    return Readout.from_shots(shots, thermal, joint=shots.qubits <= MAX_JOINT_QUBITS)


def _is_reversed(bit_order: str) -> bool:
    if bit_order not in ("tomolab", "qiskit"):
        raise InputError(
            f"The bit order is tomolab (qubit 0 leftmost) or qiskit (rightmost), not {bit_order!r}."
        )
    return bit_order == "qiskit"


def _table(text: str, source: str) -> Table | None:
    return find_mapping(text, source) if is_mapping(text) else find_table(text, source)


def _counts(table: Table) -> Array | None:
    return cells.counts(table.columns["count"]) if "count" in table.columns else None


def _read(text: str | Array, source: str, povm: str | None, bases: str | Path | None) -> Shots | Expectations:
    if not isinstance(text, str):
        return _outcomes(text, povm, source)
    if (table := _table(text, source)) is not None:
        if table.layout == "readout":
            raise InputError(f"{source} is a readout calibration. Give it with --readout, beside the data.")
        if table.layout == "expectations":
            return _expectations(table)
        settings = cells.words(table.columns["basis"], BASES)
        return Shots(
            settings, cells.digit_strings(table.columns["outcome"], settings.shape[1]), counts=_counts(table)
        )
    lines = Lines.of(text, source)
    if lines.are_shadows:
        return lines.shadows()
    if not lines.cells:
        raise InputError(f"{source} is empty.")
    # A header with only some of a table's columns must not pass for the title of a list of outcomes.
    half_header = re.search(
        r"^(basis|outcome|prepared|pauli|value)\b.*\b(count|value|sigma)", lines.cells[0].lower()
    )
    if half_header or not lines.are_digits or re.search(r"\d\.\d*[1-9]", lines.cells[0]):
        raise InputError(
            f"{lines.places[0]}: {lines.cells[0][:60]!r} begins no layout that fit knows. A table needs a header with "
            "basis, outcome and optionally count, or with pauli, value and optionally sigma, or with phase and "
            "quadrature. Two bare columns of those need --kind quadratures."
        )
    if bases is not None:
        return with_bases(lines, Lines.of(read_text(Path(bases)), str(bases)), source, str(bases))
    return _outcomes(lines.digits(outcome_povm(povm or "pauli6").outcomes), povm, source)


def _outcomes(outcomes: Array, povm: str | None, source: str) -> Shots:
    if povm is None and not (outcomes.dtype.kind in "iuf" and outcomes.size and outcomes.max() > 3):
        raise InputError(f"{source} has outcomes without their measurement. {_NEEDS_POVM}")
    try:
        return Shots.from_outcomes(outcomes, povm or "pauli6")
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _expectations(table: Table) -> Expectations:
    names = table.columns["pauli"]
    # Some programs name only the qubits that are measured, as in X0Y1, after other text.
    indexed = [re.search(r"(?:[IXYZ]\d{1,3}\s*)+$", cell.upper()) for cell in names.cells]
    if all(indexed):
        terms = [
            {int(n): letter for letter, n in re.findall(r"([IXYZ])(\d+)", match[0])}
            for match in indexed
            if match
        ]
        qubits = sorted({qubit for term in terms for qubit in term})
        names = names._replace(cells=["".join(term.get(qubit, "I") for qubit in qubits) for term in terms])
    given = {role: column for role, column in table.columns.items() if role == "value" or any(column.cells)}
    numbers = {role: cells.reals(column) for role, column in given.items() if role != "pauli"}
    for role, values in numbers.items():
        if role.endswith("sigma") and (values < 0).any():
            raise given[role].refuse(given[role].rows[np.argmax(values < 0)], "is negative.")
        if role.endswith("value") and (wrong := np.abs(values) > _LARGEST_EXPECTATION).any():
            raise given[role].refuse(given[role].rows[np.argmax(wrong)], "is far outside -1 to 1.")
    return Expectations(
        cells.words(names, "IXYZ"), **{f"{role}s": values for role, values in numbers.items()}
    )
