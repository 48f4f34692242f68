"""Splits a text that has a shot on each line and no header, whatever separates its cells."""

import array
import re
from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._files.cells import digit_strings
from tomolab.analysis._files.column import TEXT, Column, clean
from tomolab.analysis._files.table import line_of, text_lines

_SEPARATORS = re.compile(r"""[\s,;|\[\]()"']+""")
_DIGITS = re.compile(r"[-+\d.eE ]*\d[-+\d.eE ]*")
_PARTIAL_HEADER = re.compile(r"^(basis|outcome|prepared|pauli|value)\b.*\b(count|value|sigma)")
_FRACTION = re.compile(r"\d\.\d*[1-9]")
_MOST_TITLE_LINES = 50


@dataclass(frozen=True)
class Lines:
    """The distinct lines of a file, with single spaces between their cells."""

    source: str
    cells: list[str]
    order: Array
    """Which of them each line of the file is, without the empty lines."""
    numbers: Array
    """The number of each of those lines."""

    @classmethod
    def of(cls, text: str, source: str) -> "Lines":
        index_of: dict[str, int] = {}
        cells: list[str] = []
        order = array.array("i")
        for line in text_lines(text.encode()):
            if (index := index_of.get(line)) is None:
                content = clean(line.partition("#")[0])
                if re.search(r"\d,0+(?:[;\t ]|$)", content) and re.search(r"\d[;\t ]\s*\w", content):
                    content = content.replace(",", ".")  # decimal commas
                content = _SEPARATORS.sub(" ", content).strip()
                index = index_of[line] = len(cells) if content else -1
                if content:
                    cells.append(content)
            order.append(index)
        is_filled = np.array(order) >= 0
        return cls(source, cells, np.array(order)[is_filled], np.flatnonzero(is_filled) + 1)

    def at(self, line: int) -> str:
        """Lines are counted from 0, without the empty ones."""
        return str(self.cells[self.order[line]])

    def first(self, pattern: re.Pattern[str]) -> int | None:
        """Where the data begin, after a few lines of titles."""
        lines = range(min(len(self.order), _MOST_TITLE_LINES))
        return next((line for line in lines if pattern.fullmatch(self.at(line))), None)

    @property
    def titles(self) -> list[str]:
        """The lines before the first that has only digits."""
        return [self.at(line) for line in range(self.first(_DIGITS) or 0)]

    def since(self, start: int, name: str) -> Column:
        return Column(name, np.array(self.cells, TEXT), self.order, self.numbers, line_of(self.source)).only(
            slice(start, None)
        )

    @property
    def are_digits(self) -> bool:
        return self.first(_DIGITS) is not None

    @property
    def are_bare_outcomes(self) -> bool:
        """Neither fractions nor a header with only some of a table's columns may pass for their title."""
        if not self.are_digits:
            return False
        return not (_PARTIAL_HEADER.search(self.cells[0].lower()) or _FRACTION.search(self.cells[0]))

    def digits(self, base: int, width: int | None = None) -> Array:
        """(shots, qubits)"""
        column = self.since(self.first(_DIGITS) or 0, "outcome")
        if any(" " in cell for cell in column.cells):
            # Spaced cells lose no zeros, so all rows must be as long as the first. numpy.savetxt writes floats.
            rows = [re.sub(r"\.0*(?:[eE]\+?0+)?(?= |$)", "", cell).split() for cell in column.cells]
            width = width or len("".join(rows[column.rows[0]]))
            for index, row in enumerate(rows):
                if len(row) > 1 and max(map(len, row)) > 1:
                    raise column.refuse(
                        index, f"may hold only the digits 0 to {base - 1}, one for each qubit."
                    )
                if (digits := len("".join(row))) != width:
                    raise column.refuse(index, f"has {digits} digits, but there are {width} qubits.")
            column = column.with_cells(["".join(row) for row in rows])
        return digit_strings(column, width, base)
