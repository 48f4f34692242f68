"""Finds a table with named columns in a text, whatever its delimiter and whatever stands around it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._readers.cells import Column, clean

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
}
LAYOUTS = {
    "readout": (("prepared", "outcome"), ("count", "thermal")),
    "counts": (("basis", "outcome"), ("count",)),
    "expectations": (("pauli", "value"), ("sigma", "raw_value", "raw_sigma")),
}
_HEADER_WITHIN_LINES = 200
_TOTALS = ("total", "totals", "sum", "grand total", "subtotal")


@dataclass(frozen=True)
class Table:
    layout: str
    columns: dict[str, Column]
    repeats: Array
    """Equal rows are kept once. This is how often each stood in the file."""


def _key(cell: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[^a-z0-9]", "", cell.lower())


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from ((number, line.split()) for number, line in enumerate(io.StringIO(text), 1))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    yield from ((reader.line_num, row) for row in reader)


def _match(header: list[str], place: str) -> tuple[str, dict[str, int]] | None:
    keys = [_key(cell) for cell in header]
    for layout, (required, optional) in LAYOUTS.items():
        names = {
            role: next((name for name in _NAMES[role].split() if name in keys), None)
            for role in required + optional
        }
        if all(names[role] for role in required):
            if twice := [name for name in names.values() if name and keys.count(name) > 1]:
                raise InputError(f"{place}: two columns are called {twice[0]}. Remove one.")
            return layout, {role: keys.index(name) for role, name in names.items() if name}
    return None


def find_table(text: str, source: str) -> Table | None:
    """None if no line names the columns of a known layout."""
    for skipped, line in enumerate(islice(io.StringIO(text), _HEADER_WITHIN_LINES)):
        for delimiter in "\t;,| " if len(line) < 10_000 else "":
            header = next(_rows(line, delimiter), (0, []))[1]
            found = _match(header, f"{source}, line {skipped + 1}")
            # A title may use the columns' words, but it has others among them.
            if (
                found
                and (delimiter != " " or len(header) <= len(found[1]) + 1)
                and not (delimiter == " " and re.search("[,;]", line))
            ):
                body = "\n" * (skipped + 1) + "".join(islice(io.StringIO(text), skipped + 1, None))
                try:
                    return _read_body(_rows(body, delimiter), header, *found, source)
                except csv.Error as error:
                    raise InputError(
                        f"{source} is not a well-formed table: {error}. Look for an unclosed quote."
                    ) from None
    return None


def _read_body(
    rows: Iterator[tuple[int, list[str]]], header: list[str], layout: str, at: dict[str, int], source: str
) -> Table:
    seen: dict[tuple[str, ...], list[int]] = {}
    examples: list[list[str]] = []
    last, columns = max(at.values()), list(at.values())
    for number, row in rows:
        if len(row) > len(header) and any(map(clean, row[len(header) :])) and not row[0].startswith("#"):
            raise InputError(
                f"{source}, line {number}: there are {len(row)} cells, and the header has {len(header)}. "
                "If numbers hold commas, quote them or save the file with semicolons."
            )
        if row and not row[0].lstrip().startswith("#"):
            row += [""] * (last + 1 - len(row))
            if (entry := seen.get(key := tuple([row[index] for index in columns]))) is None:
                seen[key] = [number, 1]
                examples.append(row)
            else:
                entry[1] += 1
    titles = tuple(_key(header[index]) for index in columns)
    kept = []
    for key, (number, repeats), row in zip(seen, seen.values(), examples, strict=True):
        cells = tuple(map(clean, key))
        ruler = not "".join(cells).strip("-=:` ")
        if not (
            ruler
            or clean(row[0]).lower().rstrip(":") in _TOTALS
            or (cells[0][:1].lower() == titles[0][:1] and tuple(map(_key, cells)) == titles)
        ):
            kept.append((cells, number, repeats, row))
    while kept and not any(kept[-1][0][1:]) and re.search(r"[A-Za-z]{2}.* \w", kept[-1][0][0]):
        kept.pop()  # a closing remark
    if not kept:
        raise InputError(f"{source} has a header but no rows.")
    places = [f"{source}, line {number}" for _, number, _, _ in kept]
    table = Table(
        layout,
        {role: Column(role, [cells[i] for cells, *_ in kept], places) for i, role in enumerate(at)},
        np.array([r for _, _, r, _ in kept]),
    )
    if layout != "expectations" and "count" not in at and table.repeats.max() == 1:
        _refuse_unnamed_counts(header, set(columns), [row for *_, row in kept], source)
    return table


def _refuse_unnamed_counts(header: list[str], used: set[int], rows: list[list[str]], source: str) -> None:
    """Rows that never repeat, beside a column of numbers, are more likely a histogram than single shots."""
    for index in set(range(len(header))) - used:
        cells = [clean(row[index]) if index < len(row) else "" for row in rows]
        if all(re.fullmatch(r"\d[\d.,]*", cell) for cell in cells):
            numbered = (
                all(cell.isdigit() for cell in cells)
                and (np.diff([float(cell) for cell in cells]) == 1).all()
            )
            if not numbered and not re.search("time|date|index|shot|batch|^id", _key(header[index])):
                raise InputError(
                    f"{source} has no column called count. If {header[index]!r} holds the counts, call it count. "
                    "If each row is one shot, remove that column."
                )
