"""The one loader of tables in text. It takes any delimiter, and passes over what stands around the rows."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from operator import itemgetter
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files.cells import number
from tomolab.analysis._files.column import Column, ColumnBuilder, clean, name_key

_DELIMITERS = "\t;,| "
_HEAD_LINES, _HEAD_CHARACTERS = 200, 1_000_000
_LONGEST_HEADER = 100_000
_ROWS_AT_ONCE = 500
"""Python collects garbage whenever 700 more lists are alive, so larger chunks are slower."""
_TOTAL = r"(?:grand |sub)?totals?|sum"
_COMMENT = re.compile(r"\s*#(?!n/a|div/0!|value!|num!|ref!|name\?)", re.IGNORECASE)
"""A spreadsheet's errors begin with the same sign."""
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d{3,}([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Table:
    source: str
    columns: list[Column]
    """Each is named by its cell of the header."""
    other_keys: tuple[str, ...] = ()
    """Of a table that was made from a document: the keys that gave no column."""

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]

    def only(self, kept: Any) -> "Table":
        return replace(self, columns=[column.only(kept) for column in self.columns])


def line_of(source: str) -> Callable[[int], str]:
    return lambda line: f"{source}, line {line}"


def text_lines(content: bytes) -> Iterator[str]:
    """It needs a quarter of the memory of `io.StringIO`."""
    return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="\n")


def _head(text: str) -> list[str]:
    return text[:_HEAD_CHARACTERS].split("\n", _HEAD_LINES)[:_HEAD_LINES]


def _split(line: str, delimiter: str) -> list[str]:
    if len(line) > _LONGEST_HEADER:
        return []
    if delimiter == " ":
        return re.sub(r"(?<=\w) +(?=[(\[])", "", line).split()  # a unit in brackets stays with its name
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def find_table(text: str, source: str, known_columns: Callable[[list[str]], int]) -> Table | None:
    """The header is the line with the most `known_columns`. None if no line has any."""
    head = _head(text)
    most, found = 0, None
    for (index, line), delimiter in product(enumerate(head), _DELIMITERS):
        header = [clean(cell) for cell in _split(line.lstrip("#%").lstrip(" "), delimiter)]
        known = known_columns(header) if header else 0
        if delimiter == " " and known and _is_a_sentence(line, known, head[index + 1 :]):
            continue
        if known > most:
            most, found = known, (index + 1, delimiter, header)
    return None if found is None else _load(text, source, *found)


def _is_a_sentence(line: str, known: int, following: list[str]) -> bool:
    """A title may use the columns' words, but it has others among them, and no rows as wide below it."""
    cells = _split(line.lstrip("#%"), " ")
    below = next((each.split() for each in following if re.search(r"\d", each)), [])
    return bool(re.search("[,;]", line)) or (len(cells) > known + 1 and len(below) != len(cells))


def bare_table(text: str, source: str, is_value: Callable[[str], object] | None = None) -> Table | None:
    """A table of values, by default numbers, that has no header. Its columns are named 1, 2 and so on."""
    head = _head(text)
    is_value = is_value or (lambda cell: not math.isnan(number(cell)))

    def filled(line: str, delimiter: str) -> list[str]:
        return [clean(cell) for cell in _split(line.strip(" ").rstrip(delimiter), delimiter)]

    widths = Counter(
        (delimiter, len(cells))
        for delimiter, line in product(_DELIMITERS, head)
        if (cells := filled(line, delimiter)) and all(map(is_value, cells))
    )
    if not widths:
        return None
    if sum(bool(_DECIMAL_COMMA.fullmatch(line.strip())) for line in head) == widths[",", 2]:
        del widths[",", 2]
    delimiter, width = max(widths, key=lambda shape: (widths[shape], shape[1]))
    rows = [filled(line, delimiter) for line in head]
    # A first row with a fault in it must be refused later, and not be taken for a title.
    first = next(index for index, row in enumerate(rows) if len(row) == width and is_value(row[0]))
    return _load(text, source, first, delimiter, [str(column) for column in range(1, width + 1)])


def _load(text: str, source: str, first: int, delimiter: str, header: list[str]) -> Table:
    """The rows that follow the first so many lines."""
    builders = [ColumnBuilder() for _ in header]
    lines = [np.zeros(0, np.int32)]
    body = _Body(header, source)
    try:
        for rows, numbers in _chunks(text, first, delimiter):
            rows, numbers = body.data_among(rows, numbers)
            lines.append(numbers.astype(np.int32))
            for index, builder in enumerate(builders):
                builder.extend(map(itemgetter(index), rows))
    except csv.Error as error:
        raise InputError(
            f"{source} is not a well-formed table: {error}. Look for an unclosed quote."
        ) from None
    all_lines = np.concatenate(lines)
    if not len(all_lines):
        raise InputError(f"{source} has a header but no rows.")
    place = line_of(source)
    return Table(
        source, [each.column(name, all_lines, place) for name, each in zip(header, builders, strict=True)]
    )


def _chunks(text: str, first: int, delimiter: str) -> Iterator[tuple[list[list[str]], Array]]:
    """Some rows at a time, with the line in which each ends."""
    lines = islice(text_lines(text.encode()), first, None)
    reader: Iterator[list[str]] = map(str.split, lines)
    if delimiter != " ":
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    while rows := list(islice(reader, _ROWS_AT_ONCE)):
        lengths = np.ones(len(rows), int)
        if getattr(reader, "line_num", done + len(rows)) != done + len(rows):  # a quoted cell has line breaks
            lengths += ["".join(row).count("\n") for row in rows]
        yield rows, first + done + np.cumsum(lengths)
        done += int(lengths.sum())


class _Body:
    """Tells rows of data from comments, totals, blank rows and repeated headers."""

    def __init__(self, header: list[str], source: str) -> None:
        self._source = source
        self._width = len(header)
        self._names = [key for key in map(name_key, header) if key]
        first_word = re.escape(re.sub(r"\W.*", "", header[0]) or "#")
        plain = rf"(?!(?:{_TOTAL}|{first_word})\b)-?[\w.]"
        self._begins_plainly = re.compile(plain, re.IGNORECASE).match
        self._has_other_lines = re.compile(rf"\n(?!{plain})", re.IGNORECASE).search

    def data_among(self, rows: list[list[str]], lines: Array) -> tuple[list[list[str]], Array]:
        """The rows of data, each as wide as the header, and their lines."""
        is_even = set(map(len, rows)) == {self._width}
        if is_even and not self._has_other_lines("\n" + "\n".join(map(itemgetter(0), rows))):
            return rows, lines
        kept = [index for index, row in enumerate(rows) if self._is_data(row)]
        return [self._full_width(rows[index], lines[index]) for index in kept], lines[kept]

    def _is_data(self, row: Sequence[str]) -> bool:
        if len(row) == self._width and self._begins_plainly(row[0]):
            return True
        first = next((text for cell in row if (text := clean(cell).strip("-=:` "))), None)
        if first is None or _COMMENT.match(row[0]) or re.fullmatch(_TOTAL, first, re.IGNORECASE):
            return False
        is_header = self._names and name_key(first) == self._names[0] and not first.isdigit()
        return not (is_header and [key for key in map(name_key, row) if key] == self._names)

    def _full_width(self, row: list[str], line: int) -> list[str]:
        if any(map(clean, row[self._width :])):
            if re.match(r"[^\W\d]{2}", row[0]) and all(
                math.isnan(number(cell)) for cell in row[: self._width]
            ):
                return [
                    " ".join(row),
                    *[""] * (self._width - 1),
                ]  # a remark, which is refused if rows follow it
            raise InputError(
                f"{self._source}, line {line}: there are {len(row)} cells, and the table has {self._width} columns. "
                "If numbers hold commas, quote them or save the file with semicolons."
            )
        return row + [""] * (self._width - len(row))
