"""A wide table: a row for each basis and a column for each outcome, or the other way round. Also a grid of polarisations."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Record
from tomolab.analysis._files import Column, Table, name_key
from tomolab.analysis._readers.layouts import counts, photons
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

_AMOUNT = r"(?:(?P<amount>p|probs?|probabilit(?:y|ies)|rates?|n|c|counts?)[ _(\[]*)?"


class _Shape(NamedTuple):
    row_role: str
    column_role: str
    heading: re.Pattern[str]
    """What a column of numbers is called."""
    fewest_columns: int


_SHAPES = (
    _Shape(
        "basis",
        "outcome",
        re.compile(_AMOUNT + r"\|?(?P<label>[01]+|[-+]+|[ge]+|0x[\da-f]+)(?:\.0)?[>\u27e9)\]]*", re.I),
        2,
    ),
    _Shape("outcome", "basis", re.compile(_AMOUNT + r"(?P<label>[IXYZ]+)[)\]]?", re.I), 3),
    _Shape("setting", "setting", re.compile(_AMOUNT + r"(?P<label>[HVDARL])", re.I), 4),
)


class _Found(NamedTuple):
    shape: _Shape
    first: list[int]
    """The column that says what each row is."""
    headings: dict[int, re.Match[str]]


def _find(header: list[str], given: Mapping[str, str]) -> _Found | None:
    for shape in _SHAPES:
        headings = {
            place: match for place, name in enumerate(header) if (match := shape.heading.fullmatch(name))
        }
        if len(headings) < shape.fewest_columns:
            continue
        places = Schema((shape.row_role,)).match(header, given)
        is_unnamed = 0 not in headings and re.fullmatch(r"(unnamed\d*)?", name_key(header[0]))
        if places or is_unnamed:
            return _Found(shape, places[shape.row_role] if places else [0], headings)
    return None


def known_columns(header: list[str], given: Mapping[str, str]) -> int:
    found = _find(header, given)
    return 0 if found is None else 1 + len(found.headings)


def recognises(source: Source) -> bool:
    return source.table is not None and known_columns(source.table.header, source.options.columns) > 0


def read(source: Source, notes: Notes) -> Record:
    assert source.table is not None
    found = _find(source.table.header, source.options.columns)
    assert found is not None
    shape, headings = found.shape, found.headings
    roles = Roles.of(source.table, {shape.row_role: found.first, "numbers": list(headings)})
    notes.call_it(f"a wide table with a column for each {shape.column_role}")
    numbers = roles.each("numbers")
    rows = len(numbers[0])
    repeated = np.tile(np.arange(rows), len(numbers))
    first = roles[shape.row_role].only(repeated)
    labels = [match["label"] for match in headings.values()]
    second = replace(first, name=shape.column_role, rows=np.repeat(np.arange(len(labels)), rows)).with_cells(
        labels
    )
    amount = (next(iter(headings.values()))["amount"] or "").lower()
    name = "probability" if amount.startswith("p") else "rate" if amount.startswith("r") else "count"
    # An empty cell is an outcome that never came, or a projector that was not measured.
    stacked = Column.stacked(name, numbers)
    long = [stacked.with_cells([cell or "0" for cell in stacked.cells])]
    long += [roles.table.columns[place].only(repeated) for place in roles.unused]
    is_filled = ~np.concatenate([column.is_blank for column in numbers])
    if shape.row_role == "setting":
        notes.facts.append("the first photon by row")
        table = Table(
            source.name, [Column.joined("setting", [first, second]), *long], source.table.other_keys
        )
        return photons.read(source.as_table(table.only(is_filled)), notes)
    table = Table(source.name, [first, second, *long], source.table.other_keys)
    return counts.read(source.as_table(table.only(is_filled) if source.options.projectors else table), notes)
