"""From a user's file to records, each with the account of how it was read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis._core import InputError, ProjectorCounts, Reading, Record
from tomolab.analysis._data import Readout
from tomolab.analysis._files import open_file
from tomolab.analysis._readers.detect import data_in, known_columns, layout_of
from tomolab.analysis._readers.layouts import qiskit_results
from tomolab.analysis._readers.options import ReadOptions
from tomolab.analysis._readers.parts import Part, parts_of
from tomolab.analysis._readers.readout_files import calibration_columns, calibration_of, is_calibration
from tomolab.analysis._readers.roles import place_of
from tomolab.analysis._readers.source import Notes, Source, listed

_MOST_GROUPS = 1000


def read(
    path: str | Path,
    povm: str | None = None,
    bit_order: str = "tomolab",
    bases: str | Path | None = None,
    **options: Any,
) -> Record:
    """Read a file of data, in any layout and format that `tomolab fit` takes. Its `reading` says how that was done.

    The keywords are that command's options for files, such as `kind`, `columns`, `select` and `shots`.
    """
    first, *others = read_all(path, povm=povm, bit_order=bit_order, bases=bases, **options)
    if others:
        raise InputError(f"{path} gives {1 + len(others)} records with these options. Use read_all.")
    return first


def read_all(path: str | Path, **options: Any) -> list[Record]:
    """Like `read`, with a record for each group of the column `by`, and for each part that `select` names."""
    parts = data_in(_opened(path, ReadOptions(**options)))
    return [
        _record(part, source, part.name if len(parts) > 1 else None, group)
        for part in parts
        for group, source in _groups(part.source)
    ]


def read_readout(path: str | Path, qubits: int | None = None, bit_order: str = "tomolab") -> Readout:
    """Read a readout calibration. Knowing `qubits` restores zeros that all its rows have lost."""
    file = _opened(path, ReadOptions(bit_order=bit_order))
    return _readout_of(replace(file, known_columns=calibration_columns), qubits)


def readout_in(content: Any, name: str, qubits: int | None = None) -> Readout:
    """The same from lists and dicts, as a JSON file would hold them."""
    return _readout_of(Source(name, name, content, ReadOptions(), calibration_columns), qubits)


def _readout_of(file: Source, qubits: int | None) -> Readout:
    parts = parts_of(file, is_calibration)
    parts = [part for part in parts if part.source.table is not None] or parts  # a header is the surer sign
    if len(parts) != 1:
        found = f"It has several: {listed(part.name for part in parts)}. Save one by itself." if parts else ""
        raise InputError(
            f"{file.name} is not a readout calibration. "
            + (
                found
                or "It needs the columns prepared, outcome and count, or a matrix with a row for each prepared string."
            )
        )
    notes = Notes(unused=list(parts[0].others))
    readout = calibration_of(parts[0].source, qubits, notes)
    return replace(readout, reading=_reading(parts[0].source, notes, readout.shots, "reference shots"))


def _opened(path: str | Path, options: ReadOptions) -> Source:
    path = Path(path)
    return Source(
        str(path), path.stem, open_file(path), options, partial(known_columns, given=options.columns)
    )


def _groups(source: Source) -> Iterator[tuple[str | None, Source]]:
    if (by := source.options.by) is None:
        yield None, source
        return
    groups: Mapping[str, object]
    if qiskit_results.recognises(source):
        groups = qiskit_results.divided(source, by)
    elif source.table is None:
        raise InputError(f"{source.name} has no named columns, so --by {by} doesn't apply.")
    elif (place := place_of(by, source.table.header)) is None:
        raise InputError(
            f"{source.name} has no column {by!r} for --by. It has {listed(source.table.header)}."
        )
    else:
        table = source.table
        labels, which = table.columns[place].labels()
        if len(labels) > _MOST_GROUPS:
            raise InputError(
                f"{source.name}: the column {by!r} has {len(labels):,} values, and --by takes {_MOST_GROUPS}."
            )
        rest = replace(table, columns=table.columns[:place] + table.columns[place + 1 :])
        is_filled = ~np.all([column.is_blank for column in rest.columns], 0)
        table.columns[place].require(~table.columns[place].is_blank | ~is_filled, "")
        groups = {
            label: rest.only(which == index)
            for index, label in enumerate(labels)
            if is_filled[which == index].any()
        }
    for label, content in groups.items():
        yield label, replace(source, name=f"{source.name}, {by} {listed([label])}", content=content)


def _record(part: Part, source: Source, part_name: str | None, group: str | None) -> Record:
    given = source.options
    if part.shots_key and given.shots is None:
        source = source.with_shots(part.shots_key[1])
    if (layout := layout_of(source)) is None:
        raise InputError(f"{source.name} lacks a column that its layout needs. Check --by and --ignore.")
    notes = Notes(unused=list(part.others))
    record = layout.read(source, notes)
    if not record.size and not isinstance(record, ProjectorCounts):
        raise InputError(f"{source.name} holds no shots.")
    if given.projectors and not isinstance(record, ProjectorCounts):
        raise InputError(
            f"--projectors is for a table of counts, and {source.name} is read as {notes.layout}."
        )
    if given.numbering is not None and not notes.layout.startswith("pauli6"):
        raise InputError(f"--numbering is for Pauli-6 outcomes, and {source.name} is read as {notes.layout}.")
    if given.shots is not None and not notes.has_used_shots:
        notes.warnings.append("--shots was not used, since it is for probabilities and rates.")
    if part.shots_key and given.shots is None and notes.has_used_shots:
        notes.unused = [name for name in notes.unused if name.split("/")[-1] != part.shots_key[0]]
    qubits = getattr(record, "qubits", None)
    unit = (
        record.unit if qubits is None else f"{record.unit} of {qubits} {'qubit' if qubits == 1 else 'qubits'}"
    )
    return replace(
        record, reading=replace(_reading(source, notes, record.size, unit), part=part_name, group=group)
    )


def _reading(source: Source, notes: Notes, amount: int, unit: str) -> Reading:
    facts, warnings = [notes.order, *notes.facts], notes.warnings
    if source.options.ignore:
        facts.append(f"{listed(source.options.ignore)} ignored")
    if unused := [name for name in dict.fromkeys(notes.unused) if not source.ignores(name)]:
        warnings.append(
            f"these columns or keys were not used: {listed(unused, len(unused))}. --ignore NAME accepts that."
        )
    return Reading(
        source.name,
        notes.layout,
        amount,
        unit,
        tuple(dict.fromkeys(filter(None, facts))),
        tuple(dict.fromkeys(warnings)),
        notes.qubit_names,
        has_references=notes.has_references,
    )
