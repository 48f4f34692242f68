"""Counts or single shots: the columns basis, outcome and optionally count, or a mapping such as {"XZY": {"010": 123}}."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import BASES, Array, InputError, Record, Shots
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._files import whole_numbers, words
from tomolab.analysis._readers.amounts import (
    AMOUNT_ROLES,
    amounts_of,
    check_totals,
    record_of_shares,
    shots_of_each_row,
)
from tomolab.analysis._readers.bit_order import check_pairing, in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.outcomes import bits_of
from tomolab.analysis._readers.projector_lists import check_for_projectors, projectors_of
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(("basis", "outcome"), (*AMOUNT_ROLES, "epoch"))
known_columns = SCHEMA.known_columns
_WITH_TIMES = replace(SCHEMA, optional=(*SCHEMA.optional, "time_s", "accidentals"))
_UNREAD = len(BASES)
"""The setting of a qubit whose letter is I."""


def recognises(source: Source) -> bool:
    return source.has(SCHEMA)


def read(source: Source, notes: Notes) -> Record:
    roles = source.roles(_WITH_TIMES if source.options.projectors else SCHEMA)
    role = roles.first_of(*AMOUNT_ROLES)
    roles = roles.without(*(other for other in AMOUNT_ROLES if other not in (role, "shots")))
    notes.call_it("a table of counts" if role else "a table with a shot in each row")
    roles, settings = _settings(roles, notes)
    outcomes = bits_of(roles["outcome"], settings.shape[1], source, notes)
    settings, outcomes = in_our_order(settings, outcomes, source, notes)
    _account_for_the_rest(roles, role, settings, outcomes, source, notes)
    if source.options.projectors:
        return projectors_of(settings, outcomes, roles, source, notes)
    epochs = whole_numbers(roles["epoch"]) if "epoch" in roles else None
    if role is None:
        check_pairing(settings, outcomes, None, notes)
        return Shots(settings, outcomes, readout_epoch=epochs)
    values, shots = amounts_of(roles, role, notes), shots_of_each_row(roles, role, source, notes)
    check_for_projectors(settings, outcomes, values, notes)
    if values.dtype.kind == "f":
        return record_of_shares(settings, outcomes, values, shots, roles[role], notes)
    if shots is not None:
        check_totals(settings, values, shots, notes)
    check_pairing(settings, outcomes, values, notes)
    return Shots(settings, outcomes, counts=values, readout_epoch=epochs)


def _account_for_the_rest(
    roles: Roles, role: str | None, settings: Array, outcomes: Array, source: Source, notes: Notes
) -> None:
    has_counts = role is not None
    if role is not None and roles.unused and roles.title(role).lower() in ("shots", "n", "total"):
        # If that number is the same for all outcomes of a setting, it is their total, and another column has the shares.
        which = distinct_rows(settings, len(BASES))[1]
        has_counts = len(np.unique(np.column_stack([which, roles[role].rows]), axis=0)) > which.max() + 1
    account_for_columns(roles, source, notes, settings, outcomes, has_counts=has_counts)


def _settings(roles: Roles, notes: Notes) -> tuple[Roles, Array]:
    """A basis with an I doesn't say how that qubit was read, and its counts are often a copy of another basis's."""
    column = roles["basis"]
    if not column.is_repetitive or not any("I" in cell.upper() for cell in column.cells):
        return roles, words(column, BASES)
    try:
        settings = words(column, BASES + "I")
    except InputError:
        return roles, words(column, BASES)  # for its message
    distinct, which = distinct_rows(settings, _UNREAD + 1)
    is_full = (distinct != _UNREAD).all(1)
    full = distinct[is_full]
    is_covered = all(((full == each) | (each == _UNREAD)).all(1).any() for each in distinct[~is_full])
    if is_covered:
        notes.warnings.append(
            f"{np.count_nonzero(~is_full)} bases with an I were left out. The other bases measure the same qubits, and "
            "the file doesn't say how a qubit with an I was read."
        )
        return roles.only(is_full[which]), settings[is_full[which]]
    notes.warnings.append(
        "each I in a basis was taken as Z, as for a qubit that was read without a rotation."
    )
    return roles, np.where(settings == _UNREAD, BASES.index("Z"), settings).astype(np.uint8)
