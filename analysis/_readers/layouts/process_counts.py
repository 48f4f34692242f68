"""Process counts: the columns prepared, basis, outcome and optionally count."""

import re

import numpy as np

from tomolab.analysis._core import BASES, PREPARATIONS, Array, InputError, ProcessShots
from tomolab.analysis._files import Column, whole_numbers, words
from tomolab.analysis._readers.amounts import (
    AMOUNT_ROLES,
    amounts_of,
    check_totals,
    counts_of_shares,
    shots_of_each_row,
)
from tomolab.analysis._readers.bit_order import in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.outcomes import bits_of
from tomolab.analysis._readers.roles import Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(("prepared", "basis", "outcome"), (*AMOUNT_ROLES, "epoch", "gate_repeats"))
known_columns = SCHEMA.known_columns
_PREPARATION = re.compile(r"[-+01rl\u2212\s,'\"()\[\]|>\u27e9]+", re.IGNORECASE)


def recognises(source: Source) -> bool:
    """A column that only names the one state of the file, or only the reference shots, makes no process."""
    if not source.has(SCHEMA):
        return False
    column = source.roles(SCHEMA)["prepared"]
    states = {cell for cell in column.cells if _PREPARATION.fullmatch(cell)}
    return len(states) > 1 and column.where(states.__contains__).mean() > 1 / 2


def read(source: Source, notes: Notes) -> ProcessShots:
    roles = source.roles(SCHEMA)
    role = roles.first_of(*AMOUNT_ROLES)
    roles = roles.without(*(other for other in AMOUNT_ROLES if other not in (role, "shots")))
    notes.call_it("a table of process counts" if role else "a table with a shot of a process in each row")
    settings = words(roles["basis"], BASES)
    prepared = _preparations(roles["prepared"], settings.shape[1])
    outcomes = bits_of(roles["outcome"], settings.shape[1], source, notes)
    if not notes.order and source.options.bit_order == "qiskit":
        prepared = prepared[:, ::-1]
    settings, outcomes = in_our_order(settings, outcomes, source, notes)
    repeats = whole_numbers(roles["gate_repeats"]) if "gate_repeats" in roles else np.ones(len(settings), int)
    account_for_columns(
        roles, source, notes, prepared, settings, outcomes, repeats, has_counts=role is not None
    )
    notes.facts.append("r taken as (|0> + i|1>)/sqrt2")
    counts = None
    if role is not None:
        # All that makes a setting, in digits below 3.
        whole_settings = np.column_stack([repeats > 0, *np.divmod(prepared, 2), settings])
        counts, shots = amounts_of(roles, role, notes), shots_of_each_row(roles, role, source, notes)
        if counts.dtype.kind == "f":
            if shots is None:
                raise InputError(
                    f"{source.name} has probabilities or rates, and a process needs counts. Give --shots N, with the "
                    "shots of each setting."
                )
            counts = counts_of_shares(whole_settings, counts, shots, roles[role], notes)
        elif shots is not None:
            check_totals(whole_settings, counts, shots, notes)
    epochs = whole_numbers(roles["epoch"]) if "epoch" in roles else None
    return ProcessShots(
        settings, outcomes, prepared=prepared, counts=counts, repeats=repeats, readout_epoch=epochs
    )


def _preparations(column: Column, qubits: int) -> Array:
    texts = [
        re.sub(r"[\s,'\"()\[\]|>\u27e9]", "", cell).replace("\N{MINUS SIGN}", "-") for cell in column.cells
    ]
    for index, text in enumerate(texts):
        if text.startswith("#") or (len(text) != qubits and re.fullmatch(r"-?\d+", text)):
            raise column.refuse(
                index,
                f"is not a state of {qubits} qubits. A spreadsheet takes +0 for a number and +r for a formula. Import the "
                "column as text, and save the file again.",
            )
        if len(text) != qubits:
            raise column.refuse(
                index, f"needs one of {' '.join(PREPARATIONS)} for each of the {qubits} qubits."
            )
    return words(column.with_cells(texts), PREPARATIONS.upper())
