"""The outcomes of one POVM: a shot on each line, as in 0 3 1, or a .npy array of the shape (shots, qubits)."""

from pathlib import Path

from tomolab.analysis._core import (
    Array,
    InputError,
    Shots,
    is_array_file,
    outcome_povm,
    read_array,
    read_text,
)
from tomolab.analysis._readers.lines import Lines
from tomolab.analysis._readers.source import Source

_NEEDS_POVM = "Say what its numbers are: --povm pauli4, pauli6 or tetra, or --bases FILE if they are bits."


def recognises(source: Source) -> bool:
    return source.array is not None or source.lines.are_bare_outcomes


def read(source: Source) -> Shots:
    povm = source.povm or "pauli6"
    outcomes = source.lines.digits(outcome_povm(povm).outcomes) if source.array is None else source.array
    must_be_pauli6 = outcomes.dtype.kind in "iuf" and outcomes.size > 0 and outcomes.max() > 3
    if source.povm is None and not must_be_pauli6:
        raise InputError(f"{source.name} has outcomes without their measurement. {_NEEDS_POVM}")
    try:
        return Shots.from_outcomes(outcomes, povm)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def read_outcomes(path: str | Path, povm: str, qubits: int | None = None) -> Array:
    """A file of POVM outcomes, (shots, qubits), in the order of its rows."""
    if is_array_file(Path(path)):
        return read_array(Path(path))
    lines = Lines.of(read_text(Path(path)), str(path))
    if not lines.are_digits:
        raise InputError(f"{path} holds no outcomes. Give a shot a line, as in 0 3 1.")
    return lines.digits(outcome_povm(povm).outcomes, qubits)
