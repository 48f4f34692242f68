"""Phases and quadratures in two columns, as people save them."""

import array
import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from tomolab.analysis._core import Array, InputError, Quadratures
from tomolab.analysis._readers.cells import clean

_PHASE = re.compile(
    r"(lo)?(phases?|theta|phi|angles?|\u03b8|\u03c6)(in)?(deg|degs|degrees?|rad|rads|radians?)?"
)
_VALUE = re.compile(r"quadratures?(values?)?|quad|x|q|xtheta|values?")
_HEADER_WITHIN_LINES = 200
_PLACEHOLDER = 99_999.0
"""No phase is this large."""
_ONE_TURN = 2 * math.pi * 1.05
_MISSING = ("", "nan", "na", "n/a", "inf", "-inf", "null", "none")
_SPREADSHEET_ERROR = r"#(n/a|div/0!|value!|num!|ref!|name\?)"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR})#", re.IGNORECASE)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )


def _header(text: str) -> tuple[int, str, list[str], int, int] | None:
    """Its line's number, the delimiter, its cells, and the places of the phase and the quadrature."""
    for number, line in enumerate(islice(io.StringIO(text[:1_000_000]), _HEADER_WITHIN_LINES), 1):
        for delimiter in "\t;,| " if len(line) < 10_000 else "":
            names = _split(re.sub(r" +(?=[(\[])", "", line.strip("\n").lstrip("# ")), delimiter)
            keys = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", clean(name).lower()) for name in names]
            phases = [at for at, key in enumerate(keys) if _PHASE.fullmatch(key)]
            values = sorted(
                (at for at, key in enumerate(keys) if _VALUE.fullmatch(key)), key=lambda at: -len(keys[at])
            )
            if phases and values and (delimiter != " " or len(names) <= 3):
                return number, delimiter, names, phases[0], values[0]
    return None


def has_header(text: str) -> bool:
    return _header(text) is not None


def _number(cell: str) -> float | None:
    """NaN for an empty cell, and None for text."""
    try:
        return float(cell)
    except ValueError:
        text = re.sub(r"[\s\u00b0]", "", clean(cell)).lower()
    if re.fullmatch(r"-?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+([.,]\d*)?", text):  # a placeholder with separators
        return math.inf
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"^(.+)-$", r"-\1", text)).replace(",", ".")
    try:
        return math.nan if text in _MISSING or re.fullmatch(_SPREADSHEET_ERROR, text) else float(text)
    except ValueError:
        return None


def _bare_delimiter(text: str) -> str:
    """That which gives two numbers on most of the first lines."""
    lines = [
        line.strip()
        for line in islice(io.StringIO(text[:1_000_000]), _HEADER_WITHIN_LINES)
        if len(line) < 10_000
    ]

    def pairs(delimiter: str) -> int:
        rows = (_split(line.rstrip(delimiter), delimiter) for line in lines)
        return sum(len(row) == 2 and None not in map(_number, row) for row in rows)

    return max("\t;|, ", key=pairs)


def _rows(text: str, source: str) -> Iterator[tuple[float, float]]:
    """Titles before the numbers and remarks after them are passed over. Text among them is refused."""
    header = _header(text)
    first, delimiter, names, *columns = header or (0, _bare_delimiter(text), ["", ""], 0, 1)
    lines, begun, stray = re.finditer(r"^.*$", text, re.MULTILINE), False, None
    for number, line in islice(enumerate((match[0] for match in lines), 1), first, None):
        if not line.strip(' \t,;|"-=:') or _COMMENT.match(line):
            continue
        cells = _split(line if header else line.strip(" "), delimiter)
        phase, value = (_number(cells[at]) if at < len(cells) else None for at in columns)
        if phase is None or value is None or not math.isfinite(value):
            problem = InputError(f"{source}, line {number}: {line[:60]!r} is not a phase and a quadrature.")
            is_number = [each is not None and math.isfinite(each) for each in (phase, value)]
            if (is_number[0] and (begun or len(cells) > 1)) or (
                is_number[1] and re.search(r"\d", "".join(cells[columns[0] :][:1]))
            ):
                raise problem
            stray = stray or (problem if begun and not has_header(line) else None)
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


def parse(
    content: str | Array, source: str, vacuum_variance: float, phase_sign: int, degrees: bool | None
) -> Quadratures:
    if not 1e-30 < vacuum_variance < 1e30 or phase_sign not in (1, -1):
        raise InputError("The vacuum variance must be positive, and the phase's sign 1 or -1.")
    if isinstance(content, str):
        try:
            table = np.array(
                array.array("d", (cell for row in _rows(content, source) for cell in row))
            ).reshape(-1, 2)
        except csv.Error as error:
            raise InputError(f"{source} is not a well-formed table: {error}.") from None
        if degrees is None and (header := _header(content)):
            name = header[2][header[3]].lower()
            degrees = True if "deg" in name or "\u00b0" in name else False if "rad" in name else None
    elif content.ndim == 2 and 2 in content.shape and content.dtype.kind in "iuf":
        table = (content if content.shape[1] == 2 else content.T).astype(float)
    else:
        raise InputError(
            f"{source} must be an array of real numbers with a column of phases and one of quadratures."
        )
    phases, values = table[abs(table[:, 0]) < _PLACEHOLDER].T
    if not len(phases) or not (abs(values) < 1e30).all():
        raise InputError(f"{source} holds no rows of a phase and a finite quadrature.")
    if degrees is None and abs(phases).max() > _ONE_TURN:
        raise InputError(
            f"The phases of {source} run from {phases.min():.4g} to {phases.max():.4g}, which could be degrees or "
            "radians. Say which, with --degrees or --radians."
        )
    return Quadratures(
        phase_sign * (np.radians(phases) if degrees else phases),
        values / math.sqrt(2 * vacuum_variance),
        left_out=np.array([len(table) - len(phases)]),
    )
