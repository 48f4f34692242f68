"""Layouts with a shot on each line and no header: POVM outcomes, shadows, and QuCumber's bits and bases."""

import re
from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import BASES, Array, InputError, Shots
from tomolab.analysis._readers.cells import Column, clean, digit_strings, words

_SEPARATORS = re.compile(r"""[\s,;|\[\]()"']+""")
_DIGITS = re.compile(r"[-+\d.eE ]*\d[-+\d.eE ]*")
_SHADOW = re.compile(r"[XYZ] ?[-+]?\d.*", re.IGNORECASE)
_LETTERS = re.compile(r"[XYZ ]+", re.IGNORECASE)


@dataclass(frozen=True)
class Lines:
    """The distinct lines of a file, with single spaces between their cells."""

    cells: list[str]
    places: list[str]
    order: Array
    """Which of them each line of the file is."""

    @classmethod
    def of(cls, text: str, source: str) -> "Lines":
        index_of: dict[str, int] = {}
        cells: list[str] = []
        places, order = [], []
        for number, line in enumerate(text.split("\n"), 1):
            if (index := index_of.get(line)) is None:
                content = clean(line.partition("#")[0])
                if re.search(r"\d,0+(?:[;\t ]|$)", content) and re.search(r"\d[;\t ]\s*\w", content):
                    content = content.replace(",", ".")  # decimal commas
                content = _SEPARATORS.sub(" ", content).strip()
                index = index_of[line] = len(cells) if content else -1
                if content:
                    cells.append(content)
                    places.append(f"{source}, line {number}")
            if index >= 0:
                order.append(index)
        return cls(cells, places, np.array(order, np.int64))

    def first(self, pattern: re.Pattern[str]) -> int | None:
        """Where the data begin, after a few lines of titles."""
        return next(
            (at for at, index in enumerate(self.order[:50]) if pattern.fullmatch(self.cells[index])), None
        )

    def since(self, start: int, name: str) -> Column:
        return Column(name, self.cells, self.places, self.order).only(slice(start, None))

    @property
    def are_shadows(self) -> bool:
        start = self.first(_SHADOW)
        return start is not None and bool(
            re.fullmatch(r"(?:[XYZ] ?[-+]?1(?:\.0+)? ?)+", self.cells[self.order[start]].upper())
        )

    @property
    def are_digits(self) -> bool:
        return self.first(_DIGITS) is not None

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
                if len("".join(row)) != width:
                    raise column.refuse(
                        index, f"has {len(''.join(row))} digits, but there are {width} qubits."
                    )
            column = column._replace(cells=["".join(row) for row in rows])
        return digit_strings(column, width, base)

    def bases(self) -> Array:
        column = self.since(self.first(_LETTERS) or 0, "basis")
        return words(column, BASES)

    def shadows(self) -> Shots:
        start = self.first(_SHADOW) or 0
        column = self.since(start, "shot")
        stated = self.cells[self.order[start - 1]] if start else ""
        settings: list[str] = []
        outcomes = []
        for index, cell in enumerate(column.cells):
            pairs = re.findall(r"([XYZ]) ?([-+]?)1(?:\.0+)?(?: |$)|(\S+)", cell.upper())
            if any(other for _, _, other in pairs):
                raise column.refuse(index, "should be pairs of a basis and an eigenvalue, as in X 1 Z -1.")
            qubits = int(stated) if stated.isdecimal() else len(settings[0]) if settings else len(pairs)
            if len(pairs) != qubits:
                raise column.refuse(index, f"has {len(pairs)} qubits, but the file began with {qubits}.")
            settings.append("".join(basis for basis, _, _ in pairs))
            outcomes.append("".join("1" if sign == "-" else "0" for _, sign, _ in pairs))
        return Shots.from_strings(settings, outcomes, np.bincount(column.rows))


def with_bases(bits: Lines, bases: Lines, source: str, bases_source: str) -> Shots:
    """One line of bases serves all shots."""
    if not bases.cells:
        raise InputError(f"{bases_source} is empty.")
    settings = bases.bases()
    outcomes = bits.digits(2, settings.shape[1])
    if len(settings) not in (1, len(outcomes)):
        raise InputError(
            f"{source} has {len(outcomes)} shots, but {bases_source} has {len(settings)} lines of bases."
        )
    return Shots(np.broadcast_to(settings, outcomes.shape), outcomes)
