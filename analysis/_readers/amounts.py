"""Makes a record of how much each outcome had in each setting: counts, or else probabilities, rates or mitigated counts."""

import numpy as np

from tomolab.analysis._core import MAX_COUNT, MAX_DENSE_QUBITS, PAULI, Array, Expectations, Shots
from tomolab.analysis._data import PauliAverages, ShotCounts, digits_of, distinct_rows
from tomolab.analysis._files import Column, amounts, reals, thousands_example, whole_numbers
from tomolab.analysis._readers.roles import Roles
from tomolab.analysis._readers.source import Notes, Source

AMOUNT_ROLES = ("count", "probability", "rate", "shots")
"""The first that a table has weighs its rows. `shots` beside another is the total of the row's setting."""
_SUM_TOLERANCE = 0.02


def amounts_of(roles: Roles, role: str, notes: Notes) -> Array:
    """Whole numbers if they are counts, and otherwise floats."""
    column = roles[role]
    if role in ("probability", "rate"):
        return reals(column)
    values = amounts(column)
    is_whole = values == np.rint(values)
    # Probabilities and rates are fractions in many rows, so one fraction alone is a mistake.
    if np.count_nonzero(~is_whole) > 1 or (len(values) <= 2 and not is_whole.all()):
        return values
    column.require(
        is_whole & (values >= 0) & (values < MAX_COUNT),
        "is not a whole number of shots. The other rows are counts, not probabilities. If all are rates or were "
        f"mitigated, give --columns rate={roles.title(role)}.",
    )
    if example := thousands_example(column, values):
        notes.facts.append(f"the mark in {example} taken as a thousands separator")
    return values.astype(np.int64)


def shots_of_each_row(roles: Roles, role: str, source: Source, notes: Notes) -> Array | None:
    """The shots of each row's setting, if the file or the user gives them."""
    if source.options.shots is not None:
        notes.has_used_shots = True
        return np.full(len(roles[role]), source.options.shots)
    return whole_numbers(roles["shots"]) if "shots" in roles and role != "shots" else None


def check_totals(settings: Array, counts: Array, shots: Array, notes: Notes) -> None:
    """The same setting may have been measured several times, each with the stated shots."""
    if (shots == counts.sum()).all():
        return
    which = distinct_rows(settings, 3)[1]
    totals = np.bincount(which, counts)[which]
    is_alike = (
        np.bincount(which, shots) == np.bincount(which) * shots[np.unique(which, return_index=True)[1]]
    )[which]
    if (rows := np.flatnonzero(is_alike & (totals % shots.clip(1) != 0))).size:
        notes.warnings.append(
            f"a setting's counts add up to {totals[rows[0]]:,.0f}, and its shots are given as {shots[rows[0]]:,}. The counts "
            "were used. If they are percentages or rates, give --columns probability=COLUMN."
        )


def record_of_shares(
    settings: Array, outcomes: Array, values: Array, shots: Array | None, column: Column, notes: Notes
) -> Shots | Expectations:
    """They become shots only if the number of those is known."""
    if shots is not None:
        return Shots(settings, outcomes, counts=counts_of_shares(settings, values, shots, column, notes))
    shares, kind = _shares(distinct_rows(settings, 3)[1], values, column, notes)
    notes.warnings.append(
        f"it has {kind} and not counts, so there are no intervals. Give --shots N if each setting had N shots."
    )
    return _expectations(settings, outcomes, shares, column)


def _shares(which: Array, values: Array, column: Column, notes: Notes) -> tuple[Array, str]:
    """The values of each setting scaled to add up to 1, and what they are."""
    totals = np.bincount(which, values)
    column.require((totals > 0)[which], "is in a setting whose numbers don't add up to more than 0.")
    shares = values / totals[which]
    are_probabilities = any(np.allclose(totals, whole, rtol=_SUM_TOLERANCE) for whole in (1, 100))
    kind = "mitigated values" if (values < 0).any() else "probabilities" if are_probabilities else "rates"
    notes.facts.append(f"{kind}, scaled to add up to 1 in each setting")
    return shares, kind


def counts_of_shares(settings: Array, values: Array, shots: Array, column: Column, notes: Notes) -> Array:
    which = distinct_rows(settings, 3)[1]
    shares, kind = _shares(which, values, column, notes)
    if (values < 0).any():
        shares = _nearest_probabilities(shares, which)
        notes.warnings.append(
            "negative values were moved to the nearest probabilities. The intervals leave out the noise that mitigation "
            "adds, so they are too narrow. For true intervals, give the raw counts with --readout."
        )
    elif kind != "probabilities":
        notes.warnings.append(
            "its numbers are neither counts nor probabilities. If they were corrected or mitigated, the intervals leave "
            "out the noise that this adds. For true intervals, give the raw counts with --readout."
        )
    notes.facts.append(
        f"{shots[0]:,} shots in each setting" if (shots == shots[0]).all() else "each setting's own shots"
    )
    of_setting = np.bincount(which, shots) / np.bincount(which)
    return _rounded(shares * of_setting[which], which)


def _expectations(settings: Array, outcomes: Array, shares: Array, column: Column) -> Expectations:
    qubits = settings.shape[1]
    if qubits > MAX_DENSE_QUBITS:
        raise column.refuse(0, f"is no count. Beyond {MAX_DENSE_QUBITS} qubits such numbers need --shots N.")
    elements, which = distinct_rows(2 * settings + outcomes, PAULI.size)
    averages = PauliAverages(ShotCounts(PAULI, elements, np.bincount(which, shares)))
    measured = np.flatnonzero(averages.shots)[1:]
    return Expectations(digits_of(measured, 4, qubits), averages.means[measured])


def _nearest_probabilities(shares: Array, which: Array) -> Array:
    """In Euclidean distance: negative shares become 0, and the others give up equal parts (Michelot's algorithm)."""
    is_kept = np.ones(len(shares), bool)
    while True:
        excess = (np.bincount(which, shares * is_kept) - 1) / np.bincount(which, is_kept)
        moved = np.where(is_kept, shares - excess[which], 0)
        if (moved >= 0).all():
            return moved
        is_kept &= moved >= 0


def _rounded(counts: Array, which: Array) -> Array:
    """Whole numbers that keep each setting's total, since its running sum is what is rounded."""
    order = np.argsort(which, kind="stable")
    rounded = np.empty(len(counts), np.int64)
    rounded[order] = np.diff(np.rint(np.cumsum(counts[order])), prepend=0)
    return rounded
