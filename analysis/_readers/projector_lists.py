"""Tables in which each row is one projector that was counted by itself, and how to tell them from counts of whole bases."""

import re

import numpy as np

from tomolab.analysis._core import BASES, MAX_PHOTONS, Array, InputError, ProjectorCounts, directions_of
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._files import reals
from tomolab.analysis._readers.amounts import AMOUNT_ROLES, amounts_of
from tomolab.analysis._readers.roles import Roles
from tomolab.analysis._readers.source import Notes, Source

_CURE = "If each row is one projector that was counted by itself, as in photon counting, give --projectors."
_SURELY_NO_CHANCE = 100
"""So many counts of one outcome, and none of the other, show that a qubit is in that eigenstate."""
_LOW_TOTAL = 0.8


def counted(directions: Array, roles: Roles, source: Source, notes: Notes) -> ProjectorCounts:
    role = roles.first_of(*AMOUNT_ROLES)
    if role is None:
        raise InputError(f"{source.name} needs a column of counts, since its rows are projectors.")
    counts = amounts_of(roles, role, notes).astype(float)
    roles[role].require(
        counts >= 0, "is negative. Give the raw counts, and what was subtracted in a column accidentals."
    )
    times_s = accidentals = None
    if "time_s" in roles:
        times_s = reals(roles["time_s"]) * (1e-3 if re.search(r"(\b|_)ms\b", roles.title("time_s")) else 1)
        roles["time_s"].require(times_s > 0, "must be above 0.")
        if len(times_s) > 2 and (np.diff(times_s) > 0).all() and "time_s" not in source.options.columns:
            raise InputError(
                f"{source.name}: the column {roles.title('time_s')!r} only rises, as a clock does. If it says for how long each "
                f"row was counted, give --columns time_s={roles.title('time_s')}. Otherwise give --ignore {roles.title('time_s')}."
            )
    if "accidentals" in roles:
        accidentals = reals(roles["accidentals"])
        roles["accidentals"].require(accidentals >= 0, "is negative.")
        notes.facts.append("accidentals taken as exactly known, and as part of the counts")
    if role == "rate" and times_s is not None:
        notes.facts.append("rates times their times taken as counts")
        counts = np.rint(counts * times_s)
        accidentals = None if accidentals is None else accidentals * times_s
    are_rates = (
        role == "probability" or (role == "rate" and times_s is None) or (counts != np.rint(counts)).any()
    )
    if are_rates:
        notes.warnings.append(
            "its numbers are not counts, so there are no intervals. Give whole counts, or rates with time_s."
        )
    notes.facts.append(
        "a steady rate, with " + ("equal times for all rows" if times_s is None else "each row's own time")
    )
    try:
        return ProjectorCounts(directions, counts, times_s, accidentals, are_rates=np.array([are_rates]))
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def projectors_of(
    settings: Array, outcomes: Array, roles: Roles, source: Source, notes: Notes
) -> ProjectorCounts:
    """From a basis and a bit for each qubit."""
    notes.layout = "projector counts"
    directions = directions_of(2 * settings + outcomes) * [1, source.options.circular_sign, 1]
    return counted(directions, roles, source, notes)


def check_for_projectors(settings: Array, outcomes: Array, values: Array, notes: Notes) -> None:
    """In a table of counts, an outcome that is not listed never came. In a list of projectors it was not looked for."""
    qubits = settings.shape[1]
    if qubits > MAX_PHOTONS:
        return
    for qubit, (bases, bits) in enumerate(zip(settings.T, outcomes.T, strict=True)):
        listed = np.bincount(2 * bases + bits, minlength=6).reshape(3, 2) > 0
        totals = np.bincount(bases, values, 3)
        is_one_sided = (listed.sum(1) == 1) & (totals >= _SURELY_NO_CHANCE)
        if is_one_sided.sum() > 1:
            first, second = np.flatnonzero(is_one_sided)[:2]
            notes.warnings.append(
                f"it lists only one outcome of qubit {qubit} in the basis {BASES[first]}, and only one in {BASES[second]}. "
                f"The others were taken to have never come, which no state gives, so these figures mean nothing. {_CURE}"
            )
            return
    which = distinct_rows(settings, len(BASES))[1]
    projectors = np.bincount(
        which[np.unique(distinct_rows(2 * settings + outcomes, 6)[1], return_index=True)[1]]
    )
    totals, is_whole = np.bincount(which, values), projectors == 2**qubits
    if is_whole.all() or projectors.sum() < 4**qubits:
        return
    fullest = totals[projectors == projectors.max()].mean()
    if totals[projectors == projectors.min()].mean() < _LOW_TOTAL * fullest:
        notes.warnings.append(
            f"the bases that list fewer outcomes also have fewer counts. Outcomes that are not listed were taken to have never come. {_CURE}"
        )
