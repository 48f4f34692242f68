"""A shot's bits in each row, with the bases apart: QuCumber's two files, PennyLane's bits and recipes, or a file for each basis."""

import re

import numpy as np

from tomolab.analysis._core import BASES, Array, InputError, Shots, encode_letters
from tomolab.analysis._files import as_array, name_key, numbers_in
from tomolab.analysis._readers.bases import basis_in_name, given_bases, settings_of_recipes
from tomolab.analysis._readers.bit_order import check_pairing, in_our_order
from tomolab.analysis._readers.roles import no_header
from tomolab.analysis._readers.source import Notes, Source

known_columns = no_header


def recognises(source: Source) -> bool:
    if _bits_and_recipes(source) is not None:
        return True
    is_named = source.options.povm is None and basis_in_name(source) is not None
    has_rows = source.lines.are_bare_outcomes if source.array is None else source.array.ndim <= 2
    if source.options.bases is not None or not (is_named and has_rows):
        return source.options.bases is not None and has_rows
    if source.array is not None:
        return bool(np.isin(source.array, (-1, 0, 1)).all())
    return not any(re.search("[2-9]", cell) for cell in source.lines.cells[len(source.lines.titles) :])


def read(source: Source, notes: Notes) -> Shots:
    if (pair := _bits_and_recipes(source)) is not None:
        notes.call_it("PennyLane's bits and recipes")
        if isinstance(source.content, dict):
            notes.unused += [key for key in source.content if name_key(key) not in ("bits", "recipes")]
        settings = settings_of_recipes(pair[1], source.name, notes)
        outcomes = _bits(pair[0], source, notes)
    else:
        notes.call_it("bits with a shot in each row")
        settings, outcomes = _with_bases(source, notes)
    if outcomes.shape[1] != settings.shape[1] or len(settings) not in (1, len(outcomes)):
        raise InputError(
            f"{source.name} has bits of the shape {outcomes.shape}, and bases of the shape {settings.shape}."
        )
    settings, outcomes = in_our_order(np.broadcast_to(settings, outcomes.shape), outcomes, source, notes)
    check_pairing(settings, outcomes, None, notes)
    return Shots(settings, outcomes)


def _bits_and_recipes(source: Source) -> tuple[Array, Array] | None:
    if isinstance(source.content, dict):
        named = {name_key(key): value for key, value in source.content.items()}
        bits, recipes = as_array(named.get("bits")), as_array(named.get("recipes"))
        return None if bits is None or recipes is None else (bits, recipes)
    array = source.array
    is_stacked = array is not None and array.ndim == 3 and len(array) == 2 and array.dtype.kind != "c"
    return (
        (array[0], array[1]) if array is not None and is_stacked and (array == np.rint(array)).all() else None
    )


def _with_bases(source: Source, notes: Notes) -> tuple[Array, Array]:
    array = source.array
    if array is None and any("-" in cell for cell in source.lines.cells[len(source.lines.titles) :]):
        array = numbers_in(source.content, source.name)
    rows = len(source.lines.order) - len(source.lines.titles) if array is None else len(array)
    if (settings := given_bases(source, rows, notes)) is None:
        settings = encode_letters([basis_in_name(source) or ""], BASES, "The basis")
        notes.facts.append("the basis from the name")
    return settings, source.lines.digits(2, settings.shape[1]) if array is None else _bits(
        array, source, notes
    )


def _bits(array: Array, source: Source, notes: Notes) -> Array:
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim == 2 and np.isin(array, (0, 1)).all():
        return np.asarray(array == 1, np.uint8)
    if array.ndim == 2 and np.isin(array, (-1, 1)).all():
        notes.facts.append("outcomes taken as eigenvalues")
        return np.asarray(array == -1, np.uint8)
    raise InputError(f"{source.name}: the bits must be a (shots, qubits) array of 0 and 1, or of +1 and -1.")
