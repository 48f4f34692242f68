"""An observable in a file, with the columns pauli and weight."""

import re
from pathlib import Path

from tomolab.analysis._core import PAULI_PATTERN, InputError, Terms
from tomolab.analysis._files import open_file, reals
from tomolab.analysis._readers.options import ReadOptions
from tomolab.analysis._readers.roles import Schema
from tomolab.analysis._readers.source import Source, listed

_SCHEMA = Schema(("pauli", "weight"))


def read_observable(path: str | Path) -> Terms:
    """A string that stands in several rows gets the sum of their weights."""
    source = Source(
        str(path),
        Path(path).stem,
        open_file(Path(path)),
        ReadOptions(),
        lambda header: _SCHEMA.known_columns(header, {}),
    )
    if not source.has(_SCHEMA):
        raise InputError(f"{path} is no observable. It needs the columns pauli and weight, as in ZZI,0.5.")
    roles = source.roles(_SCHEMA)
    if others := [
        roles.table.header[place] for place in roles.unused if not roles.table.columns[place].is_blank.all()
    ]:
        raise InputError(f"{path} has the column {listed(others)} besides pauli and weight. Remove it.")
    column = roles["pauli"]
    column = column.with_cells([re.sub(r"[\s*@()]", "", cell).upper() for cell in column.cells])
    column.require(
        column.where(lambda cell: re.fullmatch(PAULI_PATTERN, cell) is not None),
        "is no Pauli string, such as ZZI or X0 Z2.",
    )
    terms: Terms = {}
    for row, weight in enumerate(reals(roles["weight"]).tolist()):
        terms[column.cell_of(row)] = terms.get(column.cell_of(row), 0.0) + weight
    return terms
