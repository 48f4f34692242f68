"""A table of expectation values, with the columns pauli, value and optionally sigma, raw_value and raw_sigma."""

import re

import numpy as np

from tomolab.analysis._core import LETTERS, Array, Expectations
from tomolab.analysis._files import Column, Text, reals, words
from tomolab.analysis._readers.bit_order import whole_in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.roles import Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(("pauli", "value"), ("sigma", "raw_value", "raw_sigma"))
known_columns = SCHEMA.known_columns
_LARGEST_EXPECTATION = 1.5  # readout correction may take a value past one, but not this far
_STANDARD_ERRORS = 3
_FACTOR = re.compile(
    r"(?:PAULI|SIGMA_?|\u03a3_?)?(I|X|Y|Z)(?:DENTITY)?[_ ]?[(\[{]*(?:WIRES=\[?|Q)?(\d{1,3})[)\]}]*"
)
"""One qubit's letter and number, as in X0, X_0, X(0) or PauliX(wires=[0])."""
_BETWEEN_FACTORS = re.compile(r"[\s*@,.\u00b7\u2297<>\u27e8\u27e9()\[\]_]*")
_INTRODUCTION = re.compile(
    r"^(?:.*(?:\u2192|->|:)|(?![IXYZ]+\b)[A-Z]{2,}[ _](?=[IXYZ]))?\s*(?:\(?\+?1(?:\.0*)?(?:\+0J)?\)?\s*\*)?"
)
"""What may stand before the factors: a label, or pyQuil's prepared state and a coefficient of 1."""


def recognises(source: Source) -> bool:
    return source.has(SCHEMA)


def read(source: Source, notes: Notes) -> Expectations:
    roles = source.roles(SCHEMA)
    notes.call_it("a table of expectation values")
    given = {
        role: roles[role]
        for role in roles.places
        if role == "value" or (role != "pauli" and any(roles[role].cells))
    }
    numbers = {role: reals(column) for role, column in given.items()}
    largest = _LARGEST_EXPECTATION + _STANDARD_ERRORS * np.abs(numbers.get("sigma", 0))
    for role, values in numbers.items():
        if role in ("sigma", "raw_sigma"):
            given[role].require(values >= 0, "is negative.")
        else:
            given[role].require(
                np.abs(values) <= largest, "is far outside -1 to 1. If it is in percent, write % after it."
            )
    paulis = _by_number(roles["pauli"], notes)
    if paulis is None:
        paulis = whole_in_our_order(words(roles["pauli"], LETTERS), source, notes)
    account_for_columns(roles, source, notes, paulis, has_counts=True)
    if "sigma" not in numbers and (shots := source.options.shots) is not None:
        notes.has_used_shots = True
        notes.facts.append(f"errors from {shots:,} shots for each value")
        # If all shots agreed, one more might not have.
        numbers["sigma"] = np.sqrt(((1 - numbers["value"] ** 2).clip(0) + 4 / shots) / shots)
    lines = roles["value"].lines if isinstance(source.content, Text) else None
    return Expectations(
        paulis,
        numbers["value"],
        numbers.get("sigma"),
        numbers.get("raw_value"),
        numbers.get("raw_sigma"),
        lines,
    )


def _by_number(column: Column, notes: Notes) -> Array | None:
    """The strings, if they name their qubits by number, as in X0*Y1. No --bit-order changes those."""
    if not any(re.search(r"\d", cell) for cell in column.cells):
        return None
    terms = [_factors(column, index) for index in range(len(column.cells))]
    qubits = sorted({qubit for term in terms for qubit in term})
    notes.order = "qubits by their numbers in the strings"
    if qubits != list(range(len(qubits))):
        notes.qubit_names = tuple(map(str, qubits))
    return words(
        column.with_cells(["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]), LETTERS
    )


def _factors(column: Column, index: int) -> dict[int, str]:
    text = column.cells[index].upper()
    text = _INTRODUCTION.sub("", text, count=1)
    factors = _FACTOR.findall(text)
    rest = _BETWEEN_FACTORS.sub("", _FACTOR.sub("", text))
    letters = {int(qubit): letter for letter, qubit in factors}
    if rest.strip("I") or len(letters) < len(factors) or not (factors or rest):
        raise column.refuse(index, "is not a product such as X0*Z2, with each qubit once and no coefficient.")
    return letters
