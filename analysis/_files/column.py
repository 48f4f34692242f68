"""A column of a table, stored so that millions of rows cost little more than their numbers."""

import operator
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import count
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError

TEXT = np.dtypes.StringDType()
_MOST_DISTINCT_CELLS = 200_000
"""A column with more, such as one of times, is stored row by row."""
# Typographic dashes become a minus sign, and invisible characters are dropped.
_TO_PLAIN_TEXT = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2014", "-") | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
)


def clean(cell: str) -> str:
    """Without the spaces, quotes and formula that keep a cell as text in a spreadsheet."""
    cell = unicodedata.normalize("NFKC", cell).translate(_TO_PLAIN_TEXT).strip()
    return (cell[1:] if cell.startswith('="') else cell).strip("\"'\u201c\u201d\u2018\u2019").strip()


def name_key(name: str) -> str:
    """A column's or a key's name in lower case, without spaces, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", clean(name).lower())


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    raw: Array
    """The cells as they were written, text or numbers. A cell that many rows have is usually here once."""
    rows: Array
    """Which of the cells each row has."""
    lines: Array
    """The line in which each row stands."""
    place: Callable[[int], str]
    """What a message calls a line, such as "counts.csv, line 7"."""

    @classmethod
    def of(cls, name: str, cells: Sequence[object] | Array, place: Callable[[int], str]) -> "Column":
        """With a row for each cell. Their lines count from 0."""
        lines = np.arange(len(cells))
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
            raw, rows = np.unique(cells.astype(int) if cells.dtype == bool else cells, return_inverse=True)
            return cls(name, raw, rows, lines, place)
        builder = ColumnBuilder()
        builder.extend("" if cell is None else str(cell).strip() for cell in cells)
        return builder.column(name, lines, place)

    @classmethod
    def joined(cls, name: str, columns: Sequence["Column"]) -> "Column":
        """Each row's cells one after another, as when each qubit has a column of its own."""
        if len(columns) == 1:
            return replace(columns[0], name=name)
        parts = [
            np.array([cell.removesuffix(".0") for cell in each.cells], TEXT)[each.rows] for each in columns
        ]
        builder = ColumnBuilder()
        builder.extend(reduce(operator.add, parts))
        return builder.column(name, columns[0].lines, columns[0].place)

    @classmethod
    def stacked(cls, name: str, columns: Sequence["Column"]) -> "Column":
        """The rows of one column after those of another."""
        starts = np.cumsum([0, *(len(each.raw) for each in columns[:-1])])
        rows = np.concatenate([each.rows + start for each, start in zip(columns, starts, strict=True)])
        raw = np.concatenate([each.raw.astype(TEXT) for each in columns])
        return cls(name, raw, rows, np.concatenate([each.lines for each in columns]), columns[0].place)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def cells(self) -> list[str]:
        """The cells as clean text."""
        return [clean(str(cell)) for cell in self.raw]

    @property
    def is_repetitive(self) -> bool:
        """Whether its cells are distinct, and few enough to look at one by one."""
        return len(self.raw) <= _MOST_DISTINCT_CELLS

    @property
    def is_blank(self) -> Array:
        """For each row."""
        is_number = self.raw.dtype.kind in "iuf"
        return np.asarray((np.isnan(self.raw) if is_number else self.raw == "")[self.rows])

    def only(self, kept: Any) -> "Column":
        rows = self.rows[kept]
        is_used = np.zeros(len(self.raw), bool)
        is_used[rows] = True
        renumbered = np.cumsum(is_used, dtype=np.int32) - 1
        raw = self.raw if is_used.all() else self.raw[is_used]
        return replace(self, raw=raw, rows=renumbered[rows], lines=self.lines[kept])

    def with_cells(self, cells: Sequence[str]) -> "Column":
        """With another text for each of `cells`."""
        return replace(self, raw=np.array(cells, TEXT))

    def where(self, test: Callable[[str], object]) -> Array:
        """Whether each row's cell passes a test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.rows]

    def labels(self) -> tuple[list[str], Array]:
        """The distinct clean cells in the order in which they first stand, and which of them each row has."""
        index_of = {cell: index for index, cell in enumerate(dict.fromkeys(self.cells))}
        return list(index_of), np.array([index_of[cell] for cell in self.cells], np.int32)[self.rows]

    def cell_of(self, row: int) -> str:
        return clean(str(self.raw[self.rows[row]]))

    def refuse(self, index: int, why: str) -> InputError:
        """The error about one of `cells`, at the first row that has it."""
        return self.refuse_row(int(np.argmax(self.rows == index)), why)

    def refuse_row(self, row: int, why: str) -> InputError:
        cell = self.cell_of(row)
        problem = f"{cell[:60]!r} {why}" if cell else "is missing."
        return InputError(f"{self.place(int(self.lines[row]))}: the {self.name} {problem}")

    def require(self, is_right: Array, why: str) -> None:
        """Refuse the first row that is not right."""
        if not is_right.all():
            raise self.refuse_row(int(np.argmin(is_right)), why)


class ColumnBuilder:
    def __init__(self) -> None:
        self._index_of: defaultdict[str, int] = defaultdict(count().__next__)
        self._rows: list[Array] = [np.zeros(0, np.int32)]
        self._further_cells: list[Array] = []

    def extend(self, cells: Iterable[str]) -> None:
        if len(self._index_of) > _MOST_DISTINCT_CELLS:
            self._further_cells.append(np.array(list(cells), TEXT))
        else:
            self._rows.append(np.fromiter(map(self._index_of.__getitem__, cells), np.int32))

    def column(self, name: str, lines: Array, place: Callable[[int], str]) -> Column:
        """It takes the cells away, to free their memory."""
        raw = np.concatenate([np.array(list(self._index_of), TEXT), *self._further_cells])
        self._further_cells.clear()
        rows = np.concatenate([*self._rows, np.arange(len(self._index_of), len(raw), dtype=np.int32)])
        self._rows.clear()
        return Column(name, raw, rows, lines, place)
