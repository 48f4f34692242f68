"""Finds a table with named columns in a text, whatever its delimiter and whatever stands around it."""

import array
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress, islice, product

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._readers.cells import Column, ColumnBuilder, clean, counts

_NAMES = {
    "basis": "basis bases setting settings measurementbasis paulibasis",
    "outcome": "outcome outcomes bitstring bitstrings bits result measured",
    "count": "count counts n shots occurrences",
    "prepared": "prepared prep preparedstate",
    "pauli": "pauli paulis paulistring operator observable setting",
    "value": "value values expectation expectationvalue expval mean",
    "sigma": "sigma sigmas error stderr std uncertainty",
    "raw_value": "rawvalue rawexpectation",
    "raw_sigma": "rawsigma rawstderr",
    "thermal": "thermalpopulation",
    "pulse_errors": "pulseerrors",
    "epoch": "readoutepoch",
    "reference_weight": "referenceweight",
}
"""For each role of a column, the names that people give it, in lower case and without spaces."""
_KINDS = {
    "readout": (("prepared", "outcome"), ("count", "thermal", "pulse_errors", "epoch", "reference_weight")),
    "counts": (("basis", "outcome"), ("count", "epoch")),
    "expectations": (("pauli", "value"), ("sigma", "raw_value", "raw_sigma")),
}
"""For each kind of table, the roles of its required columns and of its optional ones."""
DELIMITERS = "\t;,| "
_HEADER_WITHIN_LINES = 200
_LONGEST_HEADER = 10_000
_EXAMPLE_ROWS = 1000
_REMARK = re.compile(r"[A-Za-z]{2}.* \w")
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")


@dataclass(frozen=True)
class Table:
    kind: str
    columns: dict[str, Column]
    lines: Array | None = None
    """The line in which each row stands."""

    def epochs(self) -> Array | None:
        if (column := self.columns.get("epoch")) is None:
            return None
        for index, cell in enumerate(column.cells):
            if not re.fullmatch(r"[0-9]{1,9}", cell):
                raise column.refuse(index, "is not a whole number from 0 up.")
        return np.asarray(np.array(list(map(int, column.cells)))[column.rows])

    def counts(self) -> Array | None:
        return counts(self.columns["count"]) if "count" in self.columns else None


def first_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that might be a header, with their numbers."""
    lines = enumerate(islice(io.StringIO(text), _HEADER_WITHIN_LINES), 1)
    return ((number, line) for number, line in lines if len(line) < _LONGEST_HEADER)


def _key(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", cell.lower())


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from ((number, line.split()) for number, line in enumerate(io.StringIO(text), 1))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    yield from ((reader.line_num, row) for row in reader)


def _match(header: list[str], place: str) -> tuple[str, dict[str, int]] | None:
    """The kind of table that a header begins, and the place of each role's column."""
    keys = [_key(cell) for cell in header]
    for kind, (required, optional) in _KINDS.items():
        names = {
            role: next((name for name in _NAMES[role].split() if name in keys), None)
            for role in required + optional
        }
        if all(names[role] for role in required):
            if twice := [name for name in names.values() if name and keys.count(name) > 1]:
                raise InputError(f"{place}: two columns are called {twice[0]}. Remove one.")
            return kind, {role: keys.index(name) for role, name in names.items() if name}
    return None


def find_table(text: str, source: str) -> Table | None:
    """None if no line names the columns of a known kind."""
    for (number, line), delimiter in product(first_lines(text), DELIMITERS):
        header = next(_rows(line, delimiter), (0, []))[1]
        if (found := _match(header, f"{source}, line {number}")) is None:
            continue
        kind, at = found
        if delimiter == " " and (len(header) > len(at) + 1 or re.search("[,;]", line)):
            continue  # a title may use the columns' words, but it has others among them
        body = "\n" * number + "".join(islice(io.StringIO(text), number, None))
        try:
            return _read_body(_rows(body, delimiter), header, kind, at, source)
        except csv.Error as error:
            raise InputError(
                f"{source} is not a well-formed table: {error}. Look for an unclosed quote."
            ) from None
    return None


def _read_body(
    rows: Iterator[tuple[int, list[str]]], header: list[str], kind: str, at: dict[str, int], source: str
) -> Table:
    """Comments, totals, blank rows, repeated headers and remarks after the last row are passed over."""
    builders = [(index, ColumnBuilder(role, source)) for role, index in at.items()]
    width = len(header)
    examples: list[list[str]] = []
    lines = array.array("l")
    for number, row in rows:
        if not row or row[0].lstrip()[:1] == "#" or row[0].strip(' ":').lower() in _TOTALS:
            continue
        if len(row) > width and any(map(clean, row[width:])):
            raise InputError(
                f"{source}, line {number}: there are {len(row)} cells, and the header has {width}. "
                "If numbers hold commas, quote them or save the file with semicolons."
            )
        row += [""] * (width - len(row))
        for index, builder in builders:
            builder.add(row[index], number)
        lines.append(number)
        if len(examples) < _EXAMPLE_ROWS:
            examples.append(row)
    columns = {role: builder.column() for role, (_, builder) in zip(at, builders, strict=True)}
    blank = np.array([column.where(lambda cell: not cell.strip("-=:` ")) for column in columns.values()])
    titles = [columns[role].where(partial(_is_title, _key(header[index]))) for role, index in at.items()]
    kept = ~(blank.all(0) | np.all(titles, 0))
    remark = blank[1:].all(0) & next(iter(columns.values())).where(_REMARK.search)
    if not (data := np.flatnonzero(kept & ~remark)).size:
        raise InputError(f"{source} has a header but no rows.")
    kept[data[-1] + 1 :] = False
    table = Table(kind, {role: column.only(kept) for role, column in columns.items()}, np.array(lines)[kept])
    if kind != "expectations" and "count" not in at:
        first, second = (column.rows for column in list(table.columns.values())[:2])
        if len(np.unique(first * (second.max() + 1) + second)) == len(first):
            _refuse_unnamed_counts(header, set(at.values()), list(compress(examples, kept)), source)
    return table


def _is_title(key: str, cell: str) -> bool:
    return _key(cell) == key


def _refuse_unnamed_counts(header: list[str], used: set[int], rows: list[list[str]], source: str) -> None:
    """Rows that never repeat, beside a column of numbers, are more likely a histogram than single shots."""
    for index in set(range(len(header))) - used:
        cells = [clean(row[index]) for row in rows]
        if all(re.fullmatch(r"\d[\d.,]*", cell) for cell in cells):
            numbered = all(map(str.isdigit, cells)) and (np.diff([float(cell) for cell in cells]) == 1).all()
            if not numbered and not re.search("time|date|index|shot|batch|^id", _key(header[index])):
                raise InputError(
                    f"{source} has no column called count. If {header[index]!r} holds the counts, call it count. "
                    "If each row is one shot, remove that column."
                )
