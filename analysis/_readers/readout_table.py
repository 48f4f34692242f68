"""A readout calibration as a table with the columns prepared, outcome and optionally count, and what an export adds."""

import operator
from dataclasses import replace
from functools import reduce

import numpy as np

from tomolab.analysis._core import TINY, Array, InputError, PulseErrors, Shots
from tomolab.analysis._data import MAX_JOINT_QUBITS, Readout
from tomolab.analysis._files import Column, digit_strings, reals, whole_numbers
from tomolab.analysis._readers.amounts import AMOUNT_ROLES, amounts_of, shots_of_each_row
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

CALIBRATION = Schema(
    ("prepared", "outcome"), (*AMOUNT_ROLES, "thermal", "pulse_errors", "epoch", "reference_weight")
)
_NOTIONAL_SHOTS = 10**6
"""Probabilities without their shots are taken as so many, which gives the test for correlated errors something to count."""
_CLEARLY_BETTER = 0.05
TAKEN_AS_EXACT = "it has probabilities and not counts, so its own error is left out of the intervals."


def readout_of_table(source: Source, qubits: int | None, notes: Notes) -> Readout:
    roles = source.roles(CALIBRATION)
    notes.call_it("a readout calibration")
    role = roles.first_of(*AMOUNT_ROLES)
    roles = roles.without(*set(AMOUNT_ROLES) - {role, "shots"})
    # The two columns are read as one, so that both get the same number of qubits.
    both = Column.stacked("bit string", [roles["prepared"], roles["outcome"]])
    bits, read_bits = np.split(digit_strings(both, qubits), 2)
    epochs = whole_numbers(roles["epoch"]) if "epoch" in roles else None
    account_for_columns(roles, source, notes, bits, read_bits, has_counts=role is not None)
    counts, is_exact = (None, False) if role is None else _counts(roles, role, bits, source, notes)
    order = slice(None, None, 1 if source.options.bit_order == "tomolab" else -1)
    notes.order = "qubit 0 leftmost" if order.step == 1 else "qubit 0 rightmost"
    bits, read_bits = bits[:, order], read_bits[:, order]
    # Under this option the user's own labels may run either way, and the outcomes show which.
    if source.options.bit_order == "qiskit-outcomes" and _agreement(
        bits[:, ::-1], read_bits, counts
    ) > _agreement(bits, read_bits, counts):
        bits = bits[:, ::-1]
        notes.order = "qubit 0 leftmost in the prepared strings and rightmost in outcomes"
    elif _agreement(bits[:, ::-1], read_bits, counts) > _agreement(bits, read_bits, counts) + _CLEARLY_BETTER:
        raise InputError(
            f"{source.name}: the outcomes are mostly the prepared strings backwards. If only the outcomes have qubit 0 "
            "rightmost, give --bit-order qiskit-outcomes."
        )
    shots = Shots(0 * bits, read_bits, counts=counts, role=np.ones(len(bits)), prepared=bits)
    errors = _pulse_errors(roles, shots.qubits, order)
    if epochs is None:
        return replace(
            _readout_of(shots, roles, np.ones(len(bits), bool), order), pulse_errors=errors, exact=is_exact
        )
    by_epoch = {int(epoch): _readout_of(shots, roles, epochs == epoch, order) for epoch in np.unique(epochs)}
    return replace(reduce(operator.add, by_epoch.values()), by_epoch=by_epoch, pulse_errors=errors)


def _agreement(prepared: Array, outcomes: Array, counts: Array | None) -> float:
    """The share of all bits that were read as they were prepared."""
    weights = np.ones(len(prepared)) if counts is None else counts
    return float(weights @ (prepared == outcomes).mean(1) / max(weights.sum(), 1))


def _counts(roles: Roles, role: str, prepared: Array, source: Source, notes: Notes) -> tuple[Array, bool]:
    """Also whether they are notional."""
    values = amounts_of(roles, role, notes)
    if values.dtype.kind != "f":
        return values, False
    roles[role].require(values >= 0, "is negative.")
    which = np.unique(prepared, axis=0, return_inverse=True)[1].ravel()
    shares = values / np.bincount(which, values).clip(TINY)[which]
    shots = shots_of_each_row(roles, role, source, notes)
    if shots is None:
        notes.warnings.append(TAKEN_AS_EXACT)
    return np.rint(shares * (_NOTIONAL_SHOTS if shots is None else shots)).astype(np.int64), shots is None


def _readout_of(shots: Shots, roles: Roles, rows: Array, order: slice) -> Readout:
    """The calibration that some rows make. The first of them that has thermal populations gives them for all."""
    thermal = weights = None
    if "thermal" in roles:
        given = roles["thermal"].only(rows & roles["thermal"].where(bool))
        if given.cells:
            thermal = _thermal_populations(given.only(slice(1)), shots.qubits)[order]
    if "reference_weight" in roles:
        column = roles["reference_weight"]
        weights = reals(column)
        column.require(weights > 0, "must be positive.")
        weights = weights[rows]
    return Readout.from_shots(shots.rows(rows), thermal, shots.qubits <= MAX_JOINT_QUBITS, weights)


def _numbers_in_first_cell(column: Column, name: str) -> Array:
    parts = column.cells[0].split()
    return reals(Column.of(name, parts, lambda _: column.place(int(column.lines[0]))))


def _pulse_errors(roles: Roles, qubits: int, order: slice) -> Array | None:
    """The first row that has them gives the whole table, one qubit after another."""
    if "pulse_errors" not in roles:
        return None
    column = roles["pulse_errors"]
    if not (given := column.only(column.where(bool))).cells:
        return None
    numbers = _numbers_in_first_cell(given, "pulse error")
    try:
        errors = PulseErrors.of(numbers.reshape(qubits, -1), qubits)
    except (InputError, ValueError):
        raise given.refuse(
            0, "is not the table that an export wrote for these qubits. Empty that cell."
        ) from None
    return errors.subset(range(qubits)[order]).table


def _thermal_populations(column: Column, qubits: int) -> list[float]:
    thermal: list[float] = _numbers_in_first_cell(column, "thermal population").tolist()
    if len(thermal) != qubits or not all(0 <= value < 0.5 for value in thermal):
        raise column.refuse(0, "needs a number from 0 to 0.5 for each qubit, with spaces between.")
    return thermal
