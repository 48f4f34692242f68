"""The outcomes of one POVM: a shot on each line, as in 0 3 1, or an array of the shape (shots, qubits)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.special import chdtrc, xlogy

from tomolab.analysis._core import Array, InputError, Shots, outcome_povm
from tomolab.analysis._files import Lines, Text, as_array, digit_strings, open_file, whole_numbers
from tomolab.analysis._readers.amounts import AMOUNT_ROLES
from tomolab.analysis._readers.bit_order import whole_in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.roles import Roles, no_header
from tomolab.analysis._readers.source import Notes, Source

known_columns = no_header
_NEEDS_POVM = "Say what its numbers are: --povm pauli4, pauli6 or tetra, or --bases FILE if they are bits."
_NUMBERINGS = {
    "bits": ((0, 1, 2, 3, 4, 5), "Z+ X+ Y+ Z- X- Y-"),
    "pairs": ((0, 3, 1, 4, 2, 5), "Z+ Z- X+ X- Y+ Y-"),
    "pairs-xyz": ((1, 4, 2, 5, 0, 3), "X+ X- Y+ Y- Z+ Z-"),
}
"""For each numbering of Pauli-6, our number for each of its digits, and what they mean."""
_CLEAR_P_VALUE = 1e-6
_CLEAR_RATIO = 5


def recognises(source: Source) -> bool:
    if source.array is not None:
        return source.array.ndim == 2 and bool(np.isin(source.array, range(10)).all())
    return source.lines.are_bare_outcomes


def read(source: Source, notes: Notes) -> Shots:
    base = outcome_povm(source.options.povm or "pauli6").outcomes
    return _shots(source.lines.digits(base) if source.array is None else source.array, source, notes)


def read_histogram(roles: Roles, source: Source, notes: Notes) -> Shots:
    """From the columns outcome and count."""
    role = roles.first_of(*AMOUNT_ROLES) or "count"
    roles = roles.without(*set(AMOUNT_ROLES) - {role})
    outcomes = digit_strings(roles["outcome"], None, outcome_povm(source.options.povm or "pauli6").outcomes)
    account_for_columns(roles, source, notes, outcomes, has_counts=True)
    return replace(_shots(outcomes, source, notes), counts=whole_numbers(roles[role]))


def _shots(outcomes: Array, source: Source, notes: Notes) -> Shots:
    options = source.options
    if options.povm is None and options.numbering is None and not (outcomes > 3).any():
        raise InputError(f"{source.name} has outcomes without their measurement. {_NEEDS_POVM}")
    povm = options.povm or "pauli6"
    if options.numbering is not None and povm != "pauli6":
        raise InputError(f"--numbering is for Pauli-6 outcomes, and {source.name} is read as {povm}.")
    notes.call_it(f"{povm} outcomes")
    try:
        shots = Shots.from_outcomes(whole_in_our_order(outcomes, source, notes), povm)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    if povm != "pauli6":
        return shots
    digits = 3 * shots.outcomes + shots.settings
    ours, meaning = _NUMBERINGS[options.numbering or "bits"]
    notes.facts.append(f"digits 0 to 5 taken as {meaning}")
    if options.numbering is None:
        notes.warnings += _numbering_warnings(digits, options.povm is None)
    return Shots.from_outcomes(np.array(ours, np.uint8)[digits], povm)


def _numbering_warnings(digits: Array, is_povm_assumed: bool) -> list[str]:
    """Bases are drawn evenly, whatever the state. Under the wrong numbering they seem not to be."""
    ours, pairs = _unevenness(digits % 3), _unevenness(digits // 2)
    cure = "If they come in pairs, Z+ Z- X+ X- Y+ Y-, give --numbering pairs; or pairs-xyz if X is first."
    if chdtrc(8 * digits.shape[1], ours) < _CLEAR_P_VALUE and ours > _CLEAR_RATIO * pairs:
        return [
            f"with our numbering of the digits the bases are far from evenly drawn, and in pairs they are even. {cure}"
        ]
    return [f"its digits were taken as Pauli-6 outcomes in our numbering. {cure}"] if is_povm_assumed else []


def _unevenness(settings: Array) -> float:
    """The G statistic of the bases of neighbours, against all nine pairs being equally likely."""
    neighbours = 3 * settings[:, :-1] + settings[:, 1:] if settings.shape[1] > 1 else settings
    kinds = 9 if settings.shape[1] > 1 else 3
    counts = np.array([np.bincount(column, minlength=kinds) for column in neighbours.T])
    return 2 * float(xlogy(counts, counts * kinds / max(len(settings), 1)).sum())


def read_outcomes(path: str | Path, povm: str, qubits: int | None = None) -> Array:
    """A file of POVM outcomes, (shots, qubits), in the order of its rows."""
    content = open_file(Path(path))
    if (array := content if isinstance(content, np.ndarray) else as_array(content)) is not None:
        return array
    lines = Lines.of(content.text if isinstance(content, Text) else "", str(path))
    if not lines.are_digits:
        raise InputError(f"{path} holds no outcomes. Give a shot a line, as in 0 3 1.")
    return lines.digits(outcome_povm(povm).outcomes, qubits)
