"""Classical shadows: a shot on each line, as in X 1 Z -1. A line before them may state the number of qubits."""

import re

import numpy as np

from tomolab.analysis._core import Shots
from tomolab.analysis._readers.bit_order import whole_in_our_order
from tomolab.analysis._readers.roles import no_header
from tomolab.analysis._readers.source import Notes, Source

known_columns = no_header
_START = re.compile(r"[XYZ] ?[-+]?\d.*", re.IGNORECASE)
_SHOT = re.compile(r"(?:[XYZ] ?[-+]?1(?:\.0+)? ?)+")
_PAIR_OR_OTHER = re.compile(r"([XYZ]) ?([-+]?)1(?:\.0+)?(?: |$)|(\S+)")


def recognises(source: Source) -> bool:
    start = source.lines.first(_START)
    return start is not None and bool(_SHOT.fullmatch(source.lines.at(start).upper()))


def read(source: Source, notes: Notes) -> Shots:
    notes.call_it("classical shadows")
    start = source.lines.first(_START) or 0
    column = source.lines.since(start, "shot")
    stated = source.lines.at(start - 1) if start else ""
    qubits = int(stated) if stated.isdecimal() else len(_PAIR_OR_OTHER.findall(column.cells[0].upper()))
    settings, outcomes = [], []
    for index, cell in enumerate(column.cells):
        pairs = _PAIR_OR_OTHER.findall(cell.upper())
        if any(other for _, _, other in pairs):
            raise column.refuse(index, "should be pairs of a basis and an eigenvalue, as in X 1 Z -1.")
        if len(pairs) != qubits:
            raise column.refuse(index, f"has {len(pairs)} qubits, but the file began with {qubits}.")
        settings.append("".join(basis for basis, _, _ in pairs))
        outcomes.append("".join("1" if sign == "-" else "0" for _, sign, _ in pairs))
    shots = Shots.from_strings(settings, outcomes, np.bincount(column.rows))
    return shots.subset(whole_in_our_order(np.arange(qubits)[None], source, notes)[0].tolist())
