"""What the writers of all formats share."""

from collections.abc import Iterator

import numpy as np

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import PAULI, Array
from tomolab.lab._store import RunFile

ROWS_AT_ONCE = 200_000
ROLES = ("data", "reference", "discarded data", "discarded reference")
BATCH = "batch"
SINGULAR = {"settings": "setting", "outcomes": "outcome", "counts": "count"}
"""What netCDF calls some arrays of `Shots`."""
Columns = dict[str, Array]
"""Some rows of a table, as an array for each column. Text has the dtype object."""


def shots_of(file: RunFile) -> Iterator[tuple[int, Shots]]:
    """Each batch's sequence number and record."""
    for batch in file:
        record = batch.record()
        assert isinstance(record, Shots)
        yield batch.header.sequence, record


def pauli_shots_of(file: RunFile) -> Iterator[tuple[int, Shots]]:
    for sequence, shots in shots_of(file):
        if shots.povm != PAULI:
            raise InputError(f"Run {file.info.run} is not in the X, Y and Z bases. Export it as netcdf.")
        yield sequence, shots


def roles_of(shots: Shots) -> Array:
    """Each row's place in ROLES. A row whose herald failed is neither data nor a reference."""
    roles = np.zeros(len(shots.outcomes), np.uint8) if shots.role is None else shots.role
    return roles if shots.herald is None else np.where(shots.herald.any(1), roles + 2, roles)


def one_row_each(shots: Shots) -> Iterator[Shots]:
    """The record with a row for each shot, in parts that fit in memory."""
    if shots.counts is None:
        yield shots
        return
    ends = np.cumsum(shots.counts)
    total = int(shots.counts.sum())
    for first in range(0, total, ROWS_AT_ONCE):
        shot_numbers = np.arange(first, min(first + ROWS_AT_ONCE, total))
        yield shots.rows(np.searchsorted(ends, shot_numbers, side="right"))


def letters(indices: Array, alphabet: str = "0123456789") -> Array:
    """(rows, qubits) indices as the bytes of their letters."""
    return np.asarray(np.frombuffer(alphabet.encode(), np.uint8)[indices])


def words(indices: Array, alphabet: str = "0123456789") -> Array:
    """(rows, qubits) indices as a string for each row."""
    return np.array([row.tobytes().decode() for row in letters(indices, alphabet)], object)


def in_first_row(values: Array, rows: int) -> Array:
    """A column of text whose first cell has all the numbers, with spaces between."""
    column = np.full(rows, "", object)
    column[0] = " ".join(map(str, values.ravel().tolist()))
    return column
