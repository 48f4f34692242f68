"""Homodyne data: a phase and a quadrature in each row of a text file or a .npy array, with or without a header."""

import array
import csv
import math
import re
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, InputError, Quadratures
from tomolab.analysis._readers.cells import clean, plain_number
from tomolab.analysis._readers.source import Source
from tomolab.analysis._readers.table import DELIMITERS, first_lines

_PHASE = re.compile(
    r"(lo)?(phases?|theta|phi|angles?|\u03b8|\u03c6)(in)?(deg|degs|degrees?|rad|rads|radians?)?"
)
_VALUE = re.compile(r"quadratures?(values?)?|quad|x|q|xtheta|values?")
_HEADER_WITHIN_CHARACTERS = 1_000_000
_PLACEHOLDER = 99_999.0  # no phase is this large, so such a number marks a missing one
_MOST_RADIANS = 2 * math.pi * 1.05  # phases beyond one period and a little may be degrees
_LARGEST_VALUE = 1e30
_MISSING = ("", "nan", "na", "n/a", "inf", "-inf", "null", "none")
_SPREADSHEET_ERROR = r"#(n/a|div/0!|value!|num!|ref!|name\?)"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})#", re.IGNORECASE)


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    phase_column: int
    value_column: int


def recognises(source: Source) -> bool:
    return source.kind == "quadratures" or _header(source.text) is not None


def read(source: Source) -> Quadratures:
    if not 1 / _LARGEST_VALUE < source.vacuum_variance < _LARGEST_VALUE or source.phase_sign not in (1, -1):
        raise InputError("The vacuum variance must be positive, and the phase's sign 1 or -1.")
    table = _table(source)
    phases, values = table[abs(table[:, 0]) < _PLACEHOLDER].T
    if not len(phases) or not (abs(values) < _LARGEST_VALUE).all():
        raise InputError(f"{source.name} holds no rows of a phase and a finite quadrature.")
    return Quadratures(
        source.phase_sign * (np.radians(phases) if _are_degrees(source, phases) else phases),
        values / math.sqrt(2 * source.vacuum_variance),
        left_out=np.array([len(table) - len(phases)]),
        vacuum_samples=_vacuum_samples(source),
    )


def _table(source: Source) -> Array:
    """(rows, 2)"""
    if source.array is None:
        try:
            cells = array.array("d", (cell for row in _rows(source.text, source.name) for cell in row))
        except csv.Error as error:
            raise InputError(f"{source.name} is not a well-formed table: {error}.") from None
        return np.array(cells).reshape(-1, 2)
    if source.array.ndim != 2 or 2 not in source.array.shape or source.array.dtype.kind not in "iuf":
        raise InputError(
            f"{source.name} must be an array of real numbers with a column of phases and one of quadratures."
        )
    return (source.array if source.array.shape[1] == 2 else source.array.T).astype(float)


def _vacuum_samples(source: Source) -> Array | None:
    """The optional column of that name has one number for the whole file, so its first row is enough."""
    header = _header(source.text)
    names = [clean(name).lower() for name in header.names] if header else []
    if header is None or "vacuum_samples" not in names:
        return None
    column = names.index("vacuum_samples")
    for number, line in first_lines(source.text[:_HEADER_WITHIN_CHARACTERS]):
        cells = _split(line, header.delimiter)
        if number > header.line and column < len(cells) and (count := _number(cells[column])) is not None:
            return np.array([count])
    raise InputError(f"{source.name}: the column vacuum_samples needs a number in its first row.")


def _are_degrees(source: Source, phases: Array) -> bool:
    if source.degrees is not None:
        return source.degrees
    header = _header(source.text)
    name = header.names[header.phase_column].lower() if header else ""
    if "deg" in name or "\u00b0" in name:
        return True
    if "rad" not in name and abs(phases).max() > _MOST_RADIANS:
        raise InputError(
            f"The phases of {source.name} run from {phases.min():.4g} to {phases.max():.4g}, which could be degrees or "
            "radians. Say which, with --degrees or --radians."
        )
    return False


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' in line:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return line.split(delimiter)


def _header(text: str) -> _Header | None:
    for (number, line), delimiter in product(first_lines(text[:_HEADER_WITHIN_CHARACTERS]), DELIMITERS):
        names = _split(re.sub(r" +(?=[(\[])", "", line.strip("\n").lstrip("# ")), delimiter)
        keys = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", clean(name).lower()) for name in names]
        phases = [at for at, key in enumerate(keys) if _PHASE.fullmatch(key)]
        values = [at for at, key in enumerate(keys) if _VALUE.fullmatch(key)]
        if phases and values and (delimiter != " " or len(names) <= 3):
            return _Header(number, delimiter, names, phases[0], max(values, key=lambda at: len(keys[at])))
    return None


def _number(cell: str) -> float | None:
    """NaN for an empty cell, and None for text."""
    try:
        return float(cell)
    except ValueError:
        text = re.sub(r"[\s\u00b0]", "", clean(cell)).lower()
    if re.fullmatch(r"-?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+([.,]\d*)?", text):  # a placeholder with separators
        return math.inf
    text = plain_number(text)
    try:
        return math.nan if text in _MISSING or re.fullmatch(_SPREADSHEET_ERROR, text) else float(text)
    except ValueError:
        return None


def _bare_delimiter(text: str) -> str:
    """For a file without a header: the delimiter that gives two numbers on most of the first lines."""
    lines = [line.strip() for _, line in first_lines(text[:_HEADER_WITHIN_CHARACTERS])]

    def pairs(delimiter: str) -> int:
        rows = (_split(line.rstrip(delimiter), delimiter) for line in lines)
        return sum(len(row) == 2 and None not in map(_number, row) for row in rows)

    return max("\t;|, ", key=pairs)


def _rows(text: str, source: str) -> Iterator[tuple[float, float]]:
    """Titles before the numbers and remarks after them are passed over. Text among them is refused."""
    header = _header(text)
    first, delimiter, names, *columns = header or _Header(0, _bare_delimiter(text), ["", ""], 0, 1)
    lines = re.finditer(r"^.*$", text, re.MULTILINE)
    begun = False
    stray = None  # the error for a line of text after the numbers began, which is raised only if more follow
    for number, line in islice(enumerate((match[0] for match in lines), 1), first, None):
        if not line.strip(' \t,;|"-=:') or _COMMENT.match(line):
            continue
        cells = _split(line if header else line.strip(" "), delimiter)
        phase, value = (_number(cells[at]) if at < len(cells) else None for at in columns)
        if phase is None or value is None or not math.isfinite(value):
            problem = InputError(f"{source}, line {number}: {line[:60]!r} is not a phase and a quadrature.")
            has_phase, has_value = (each is not None and math.isfinite(each) for each in (phase, value))
            if has_phase and (begun or len(cells) > 1):
                raise problem
            if has_value and columns[0] < len(cells) and re.search(r"\d", cells[columns[0]]):
                raise problem
            if begun and stray is None and _header(line) is None:
                stray = problem
            continue
        if stray:
            raise stray
        if any(cell.strip() for cell in cells[len(names) :]):
            raise InputError(
                f"{source}, line {number}: there are {len(cells)} cells, not {len(names)}. "
                "Name the columns phase and quadrature, and use semicolons if numbers hold commas."
            )
        begun = True
        yield phase, value
