"""Photon counting: for each row a projector, by its polarisations or by wave-plate angles, and its coincidences."""

import re
from collections.abc import Mapping

import numpy as np

from tomolab.analysis._core import POLARISATIONS, SIGMA, Array, InputError, ProjectorCounts, directions_of
from tomolab.analysis._files import reals, words
from tomolab.analysis._readers.bit_order import whole_in_our_order
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.projector_lists import counted
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

_NUMBERS = ("time_s", "accidentals")
_BY_LETTERS = Schema(("setting", "count|rate|probability"), _NUMBERS)
_BY_ANGLES = Schema(("hwp", "qwp", "count|rate|probability"), _NUMBERS)
_OTHER_LETTERS = str.maketrans("+-PM", "DADA")
_MOST_RADIANS = np.pi * 1.05


def known_columns(header: list[str], given: Mapping[str, str]) -> int:
    return max(schema.known_columns(header, given) for schema in (_BY_LETTERS, _BY_ANGLES))


def recognises(source: Source) -> bool:
    return source.has(_BY_LETTERS) or source.has(_BY_ANGLES)


def read(source: Source, notes: Notes) -> ProjectorCounts:
    is_by_letters = source.has(_BY_LETTERS) and "hwp" not in source.options.columns
    roles = source.roles(_BY_LETTERS if is_by_letters or not source.has(_BY_ANGLES) else _BY_ANGLES)
    notes.call_it("projector counts")
    directions = _of_letters(roles, source, notes) if "setting" in roles else _of_angles(roles, source, notes)
    directions = whole_in_our_order(directions, source, notes) * [1, source.options.circular_sign, 1]
    role = roles.first_of("count", "rate", "probability")
    roles = roles.without(*{"count", "rate", "probability"} - {role})
    account_for_columns(roles, source, notes, directions.round(6) + 0.0, has_counts=True)
    return counted(directions, roles, source, notes)


def _of_letters(roles: Roles, source: Source, notes: Notes) -> Array:
    column = roles["setting"]
    if all(re.fullmatch(r"[IXYZ ]+", cell, re.IGNORECASE) for cell in column.cells):
        raise InputError(
            f"{source.name} has bases and counts, but no column called outcome. Name it with --columns outcome=COLUMN."
        )
    letters = column.with_cells([cell.upper().translate(_OTHER_LETTERS) for cell in column.cells])
    sign = "+" if source.options.circular_sign > 0 else "-"
    notes.facts.append(f"H taken as bit 0 and R as (H {sign} iV)/sqrt2")
    return directions_of(words(letters, POLARISATIONS))


def _of_angles(roles: Roles, source: Source, notes: Notes) -> Array:
    options = source.options
    half, quarter = (
        np.column_stack([reals(column) for column in roles.each(role)]) for role in ("hwp", "qwp")
    )
    if half.shape != quarter.shape:
        raise InputError(
            f"{source.name} needs a column hwp and a column qwp for each photon, as in hwp1,qwp1,hwp2,qwp2."
        )
    are_degrees = _are_degrees(np.hstack([half, quarter]), roles.title("hwp"), source)
    if are_degrees:
        half, quarter = np.radians(half), np.radians(quarter)
    plates = [_retarder(quarter, np.pi / 2), _retarder(half, np.pi)]
    first, second = plates if options.plates == "quarter-half" else plates[::-1]
    kets = (second @ first)[..., "HV".index(options.polariser), :].conj()
    order = (
        "a quarter-wave and then a half-wave plate"
        if options.plates == "quarter-half"
        else "a half-wave and then a quarter-wave plate"
    )
    notes.facts.append(
        f"light taken to pass {order} (--plates) and a polariser for {options.polariser} (--polariser), with fast axes in "
        f"{'degrees' if are_degrees else 'radians'} from H, and a quarter-wave plate at 0 to multiply V by "
        f"{'i' if options.circular_sign > 0 else '-i'} (--circular-sign)"
    )
    return np.asarray(np.einsum("rqa,pab,rqb->rqp", kets.conj(), SIGMA[1:], kets).real)


def _retarder(angles_rad: Array, retardance_rad: float) -> Array:
    """Jones matrices, (..., 2, 2), of wave plates whose fast axes are at these angles from H."""
    fast = np.stack([np.cos(angles_rad), np.sin(angles_rad)], -1)
    along = fast[..., :, None] * fast[..., None, :]
    return np.asarray(along + np.exp(1j * retardance_rad) * (np.eye(2) - along))


def _are_degrees(angles: Array, title: str, source: Source) -> bool:
    if source.options.degrees is not None:
        return source.options.degrees
    # Angles of up to three degrees would measure nearly the same in every row.
    return "rad" not in title.lower() and bool(abs(angles).max() > _MOST_RADIANS)
