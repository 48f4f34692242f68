"""Single-shot IQ points of a dispersive readout. They are classified by reference shots, which also correct the readout."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tomolab.analysis._core import BASES, Array, InputError, Shots
from tomolab.analysis._data import fit_discriminators, reclassified
from tomolab.analysis._files import digit_strings, numbers_or_nan, open_file, reals, words
from tomolab.analysis._readers.bit_order import whole_in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(("i", "q"), ("basis", "prepared"))
known_columns = SCHEMA.known_columns
_CLASSIFIED = Schema(("basis", "outcome"))
_REFERENCES = Schema(("i", "q", "prepared"), ("basis",))
_LEVELS = 3


def recognises(source: Source) -> bool:
    if not source.has(SCHEMA) or source.options.kind or "quadrature" in source.options.columns:
        return False
    assert source.table is not None
    outcomes = _CLASSIFIED.match(source.table.header, source.options.columns)
    places = SCHEMA.match(source.table.header, source.options.columns) or {}
    if outcomes and outcomes["outcome"] != places["q"]:
        return False  # The file has classified its points already.
    steps = np.diff(numbers_or_nan(source.table.columns[places["i"][0]])[:100])
    return not (steps == 1).all()  # a column i may only number the rows


def read(source: Source, notes: Notes) -> Shots:
    roles = source.roles(SCHEMA)
    if "basis" not in roles:
        raise InputError(
            f"{source.name} looks like the IQ points of a qubit's readout, with no bases. For tomography each shot needs "
            "the column basis. Reference shots have the column prepared instead, in the same file or in --readout FILE. "
            "If these are quadratures of light, give --columns quadrature=COLUMN."
        )
    notes.call_it("IQ points")
    is_reference = ~roles["prepared"].is_blank if "prepared" in roles else np.zeros(len(roles["basis"]), bool)
    if is_reference.all():
        raise InputError(
            f"{source.name} has only reference shots. Leave the column prepared empty for shots of the state."
        )
    data = roles.only(~is_reference)
    points, settings = _points(data), words(data["basis"], BASES)
    if settings.shape != points.shape:
        raise InputError(
            f"{source.name} has bases of {settings.shape[1]} qubits and IQ points of {points.shape[1]}. Name the columns i0,q0,i1,q1 and so on."
        )
    account_for_columns(data, source, notes, settings, has_counts=False)
    prepared, reference_points = _references(
        roles.only(is_reference) if is_reference.any() else _other_file(source, notes), points.shape[1], notes
    )
    # The columns of the points say which qubit they are, so only the strings may be reversed.
    settings, prepared = np.split(
        whole_in_our_order(np.vstack([settings, prepared]), source, notes), [len(settings)]
    )
    shots = Shots(
        np.concatenate([settings, 0 * prepared]),
        np.zeros((len(settings) + len(prepared), settings.shape[1]), np.uint8),
        role=np.arange(len(settings) + len(prepared)) >= len(settings),
        prepared=np.concatenate([0 * settings, prepared]),
        iq=np.concatenate([points, reference_points]),
    )
    notes.facts.append(
        f"classified and corrected by {len(prepared):,} reference shots, whose preparation is taken as perfect"
    )
    try:
        return reclassified(shots, fit_discriminators([shots]))
    except InputError as error:
        raise InputError(f"{source.name}: each qubit needs reference shots in 0 and in 1. {error}") from None


def _points(roles: Roles) -> Array:
    """(rows, qubits) complex"""
    i, q = (np.column_stack([reals(column) for column in roles.each(role)]) for role in "iq")
    if i.shape != q.shape:
        raise InputError(f"{roles.table.source} needs a column i and a column q for each qubit.")
    return np.asarray(i + 1j * q)


def _other_file(source: Source, notes: Notes) -> Roles:
    path = source.options.references
    if path is None:
        raise InputError(
            f"{source.name} has IQ points, and no reference shots to classify them by. Add rows with the column prepared, "
            "as in 00 and 11, or give such a file with --readout."
        )
    other = replace(
        source, name=str(path), content=open_file(Path(path)), options=replace(source.options, columns={})
    )
    if not other.has(_REFERENCES):
        raise InputError(
            f"{path} can't classify the IQ points of {source.name}. It needs the columns prepared, i and q."
        )
    roles = other.roles(_REFERENCES)
    notes.unused += [roles.table.header[place] for place in roles.unused]
    notes.has_references = True
    return roles


def _references(roles: Roles, qubits: int, notes: Notes) -> tuple[Array, Array]:
    prepared, points = digit_strings(roles["prepared"], qubits, _LEVELS), _points(roles)
    if points.shape != prepared.shape:
        raise InputError(f"{roles.table.source} needs the IQ points of {qubits} qubits.")
    is_kept = (prepared < 2).all(1)
    if not is_kept.all():
        notes.warnings.append(
            f"{np.count_nonzero(~is_kept):,} reference shots of level 2 were left out, so leakage is read as 0 or 1."
        )
    return prepared[is_kept], points[is_kept]
