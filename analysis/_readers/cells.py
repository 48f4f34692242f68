"""What a cell of a table means, however a person or a spreadsheet wrote it."""

import array
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis._core import MAX_COUNT, Array, InputError, encode_letters

_MOST_QUBITS = 1000
# Typographic dashes become a minus sign, and invisible characters are dropped.
_TO_PLAIN_TEXT = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014", "-") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


class Column(NamedTuple):
    """Each distinct cell is kept and read once, so a million rows cost little more than their numbers."""

    name: str
    cells: Sequence[str]
    places: Sequence[str]
    """Where each cell first stands, such as "counts.csv, line 7"."""
    rows: Array
    """Which cell each row has."""

    def only(self, kept: Any) -> "Column":
        used, rows = np.unique(self.rows[kept], return_inverse=True)
        cells = [self.cells[index] for index in used]
        return Column(self.name, cells, [self.places[index] for index in used], rows)

    def where(self, test: Callable[[str], object]) -> Array:
        """Whether each row's cell passes a test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.rows]

    def refuse(self, index: int, why: str) -> InputError:
        cell = self.cells[index]
        problem = f"{cell[:60]!r} {why}" if cell else "is missing."
        return InputError(f"{self.places[index]}: the {self.name} {problem}")


class ColumnBuilder:
    def __init__(self, name: str, source: str) -> None:
        self._name, self._source = name, source
        self._index_of: dict[str, int] = {}
        self._lines: list[int] = []
        self._rows = array.array("l")

    def add(self, cell: str, line: int) -> None:
        if (index := self._index_of.get(cell)) is None:
            index = self._index_of[cell] = len(self._lines)
            self._lines.append(line)
        self._rows.append(index)

    def column(self) -> Column:
        places = [f"{self._source}, line {line}" for line in self._lines]
        return Column(self._name, list(map(clean, self._index_of)), places, np.array(self._rows, np.int64))


def clean(cell: str) -> str:
    """Without the spaces, quotes and formula that keep a cell as text in a spreadsheet."""
    cell = unicodedata.normalize("NFKC", cell).translate(_TO_PLAIN_TEXT).strip()
    return (cell[1:] if cell.startswith('="') else cell).strip("\"'\u201c\u201d\u2018\u2019").strip()


def words(column: Column, alphabet: str) -> Array:
    """Strings such as XZY, as places in an alphabet."""
    texts = [re.sub(r"[\s,]", "", cell).upper() for cell in column.cells]
    for index, text in enumerate(texts):
        if not text or text.strip(alphabet):
            raise column.refuse(
                index, f"may hold only the letters {', '.join(sorted(alphabet))}, one for each qubit."
            )
        if len(text) != len(texts[0]) or len(text) > _MOST_QUBITS:
            raise column.refuse(
                index, f"has {len(text)} letters; {min(len(texts[0]), _MOST_QUBITS)} were expected."
            )
    return np.asarray(encode_letters(texts, alphabet, column.name)[column.rows])


def digit_strings(column: Column, width: int | None, base: int = 2) -> Array:
    """Strings such as 010, which may be spaced, hexadecimal, or short of the zeros that a spreadsheet ate."""
    alphabet = "0123456789"[:base]
    texts = []
    for index, cell in enumerate(column.cells):
        text = re.sub(r"[\s_|>\u27e9]", "", cell).lower()
        if base == 2 and re.fullmatch(r"0x[0-9a-f]+|0b[01]+", text):
            text = f"{int(text, 0):b}".zfill(width or 0)
        elif re.fullmatch(r"\d([.,]\d+)?e\+?\d+", text):
            raise column.refuse(
                index, "was rounded by a spreadsheet. Format the column as text and export it again."
            )
        elif _THOUSANDS.fullmatch(text):
            # 10.000 is 10 with three decimals if every cell ends so. Otherwise its mark separates thousands.
            ending = text[-4:]
            if ending[1:] != "000" or not all(other.endswith(ending) for other in column.cells):
                text = re.sub("[.,]", "", text)
        text = re.sub(r"[.,]0+$", "", text)
        if not text or text.strip(alphabet):
            raise column.refuse(index, f"may hold only the digits 0 to {base - 1}, one for each qubit.")
        texts.append(text)
    width = width or min(max(map(len, texts)), _MOST_QUBITS)
    # If any leading zero survived, no spreadsheet was at work, and a short string is a mistake.
    zeros_kept = any(len(text) > 1 and text[0] == "0" for text in texts)
    for index, text in enumerate(texts):
        if len(text) > width or (len(text) < width and zeros_kept):
            raise column.refuse(index, f"has {len(text)} digits, but there are {width} qubits.")
    padded = [text.zfill(width) for text in texts]
    return np.asarray(encode_letters(padded, alphabet, column.name)[column.rows])


def plain_number(text: str) -> str:
    """With a decimal point for a comma, and a minus sign in front where accountants write (1) or 1-."""
    text = re.sub(r"^(.+)-$", r"-\1", text)
    return re.sub(r"^\((.*)\)$", r"-\1", text).replace(",", ".")


def _value(text: str) -> float:
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def reals(column: Column) -> Array:
    """Numbers of order one, so a comma can only be a decimal mark."""
    values = np.empty(len(column.cells))
    for index, cell in enumerate(column.cells):
        text = plain_number(re.sub(r"\s", "", cell))
        values[index] = _value(text[:-1]) / 100 if text.endswith("%") else _value(text)
        if not math.isfinite(values[index]):
            raise column.refuse(index, "is not a number.")
    return np.asarray(values[column.rows])


def counts(column: Column) -> Array:
    """Whole numbers, so 1,234 and 1.234 are thousands, unless every cell has three such digits."""
    texts = [re.sub(r"[\s'\u2019_]", "", cell) for cell in column.cells]
    all_have_one_mark = all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for text in texts)
    if all_have_one_mark and (texts[0][-4] == "." or all(text.endswith("000") for text in texts)):
        raise column.refuse(
            0, "may have a decimal mark or a thousands separator. Save the counts as plain whole numbers."
        )
    decimal_marks = {text[-4] for text in texts if re.fullmatch(r"(0|\d{4,})[.,]\d{3}", text)}
    values = np.empty(len(texts), np.int64)
    for index, text in enumerate(texts):
        if (match := _THOUSANDS.match(text)) and match[1] not in decimal_marks:
            rest = text[match.end() :]
            if not rest or re.fullmatch(r"[.,]0+", rest):
                text = match[0].replace(match[1], "")
        value = _value(text.replace(",", "."))
        if not 0 <= value < MAX_COUNT or value != int(value):
            hint = " Give counts, not probabilities." if 0 < value < 1 else ""
            raise column.refuse(index, f"is not a whole number of shots.{hint}")
        values[index] = value
    return np.asarray(values[column.rows])
