"""Homodyne data: a phase and a quadrature in each row, a histogram of those, or a file or a column for each phase."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, InputError, Quadratures
from tomolab.analysis._files import Column, Table, Text, bare_table, numbers_or_nan
from tomolab.analysis._readers.histograms import HISTOGRAM_ROLES, samples_of_histogram
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.phases import are_degrees, phase_in_name
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

_OPTIONAL = (*HISTOGRAM_ROLES, "vacuum_samples")
SCHEMA = Schema(("phase", "quadrature|left"), ("right", *_OPTIONAL))
_PLACEHOLDER = 99_999.0  # no phase is this large, so such a number marks a missing one
_LARGEST_VALUE = 1e30
_MISSING = re.compile(r"|-?(nan|na|n/a|inf|null|none)|#.*", re.IGNORECASE)
_PHASE_BINS = 100


def known_columns(header: list[str], given: Mapping[str, str]) -> int:
    by_phase = _phase_columns(header)
    return max(SCHEMA.known_columns(header, given), len(by_phase) if len(by_phase) > 1 else 0)


def recognises(source: Source) -> bool:
    if source.table is not None and known_columns(source.table.header, source.options.columns):
        return True
    # Of the arrays and sheets in a container, only those with room for quadratures.
    if isinstance(source.content, Text):
        return (
            source.options.kind == "quadratures" and re.search(r"(?m)^\W*\d", source.content.text) is not None
        )
    return source.options.kind == "quadratures" and source.array is not None


def read(source: Source, notes: Notes) -> Quadratures:
    options = source.options
    roles, unit_hint = _roles(source, notes)
    roles, phases, values = _rows(roles)
    is_left_out = ~(abs(phases) < _PLACEHOLDER)
    if is_left_out.all() or not (abs(values) < _LARGEST_VALUE).all():
        raise InputError(f"{source.name} holds no rows of a phase and a finite quadrature.")
    if is_left_out.any():
        roles, phases, values = roles.only(~is_left_out), phases[~is_left_out], values[~is_left_out]
    in_degrees = are_degrees(phases, unit_hint, source)
    notes.order = f"phases in {'degrees' if in_degrees else 'radians'}{', with their sign reversed' if options.phase_sign < 0 else ''}"
    notes.facts.append(f"a vacuum variance of {options.vacuum_variance:g}")
    scale = 1 / math.sqrt(2 * options.vacuum_variance)
    role = roles.first_of(*HISTOGRAM_ROLES)
    roles = roles.without(*set(HISTOGRAM_ROLES) - {role})
    _account_for_the_rest(roles, phases, values, role is not None, source, notes)
    if role is not None:
        phases, values = samples_of_histogram(roles, role, phases, values, scale, source, notes)
    notes.call_it("quadratures")
    return Quadratures(
        options.phase_sign * (np.radians(phases) if in_degrees else phases),
        values * scale,
        left_out=np.array([np.count_nonzero(is_left_out)]),
        vacuum_samples=_vacuum_samples(roles),
    )


def _phase_columns(header: list[str]) -> dict[int, tuple[float, str]]:
    """Columns that are named after their phase, as in "phase 45" or "45 deg"."""
    named = {
        place: name
        for place, name in enumerate(header)
        if re.search("phase|theta|phi|deg|rad|\u00b0", name, re.I)
    }
    return {place: found for place, name in named.items() if (found := phase_in_name(name))}


def _roles(source: Source, notes: Notes) -> tuple[Roles, str]:
    """With a phase for each row, and any text that may name its unit."""
    if source.has(SCHEMA):
        roles = source.roles(SCHEMA)
        return roles, roles.title("phase")
    if source.table is not None and len(by_phase := _phase_columns(source.table.header)) > 1:
        notes.call_it("quadratures with a column for each phase")
        return _stacked(source.table, by_phase), next(iter(by_phase.values()))[1]
    table = _bare(source)
    named = phase_in_name(source.label)
    if len(table.columns) == 2 and not (named and _is_a_histogram(table)):
        return Roles(table, {"phase": [0], "quadrature": [1]}), ""
    if len(table.columns) > 2:
        raise InputError(
            f"{source.name} has {len(table.columns)} columns without names. Say which is which, as in --columns "
            "phase=1,quadrature=2,count=3."
        )
    if named is None:
        raise InputError(
            f"{source.name} has quadratures without phases. Put the phase into its name, as in phase_45.dat."
        )
    notes.facts.append("the phase from the name")
    first = table.columns[0]
    phase = replace(first, raw=np.array([named[0]]), rows=np.zeros(len(first), int))
    places = {"phase": [0], "quadrature": [1]} | ({"count": [2]} if len(table.columns) == 2 else {})
    return Roles(Table(source.name, [phase, *table.columns]), places), named[1]


def _bare(source: Source) -> Table:
    if isinstance(source.content, Text):
        if (table := bare_table(source.content.text, source.name)) is None:
            raise InputError(f"{source.name} holds no rows of a phase and a finite quadrature.")
        return table
    array = source.array
    if array is None or array.ndim > 2 or array.dtype.kind not in "iuf":
        raise InputError(
            f"{source.name} must be an array of real numbers with a column of phases and one of quadratures."
        )
    columns = np.atleast_2d(array.T if array.ndim == 2 and (array.shape[1] == 2 or len(array) > 2) else array)
    return Table(
        source.name,
        [
            Column.of(str(number), cells, lambda row: f"{source.name}, row {row + 1}")
            for number, cells in enumerate(columns[:3], 1)
        ],
    )


def _is_a_histogram(table: Table) -> bool:
    """Rising bins beside whole numbers."""
    bins, counts = map(numbers_or_nan, table.columns)
    return bool((np.diff(bins) > 0).all() and ((counts >= 0) & (counts == np.rint(counts))).all())


def _stacked(table: Table, by_phase: dict[int, tuple[float, str]]) -> Roles:
    filled = {place: np.flatnonzero(~table.columns[place].is_blank) for place in by_phase}
    columns = [table.columns[place].only(rows) for place, rows in filled.items()]
    rows = np.concatenate(list(filled.values()))
    others = [column.only(rows) for place, column in enumerate(table.columns) if place not in by_phase]
    values = Column.stacked("quadrature", columns)
    which = np.repeat(np.arange(len(columns)), [len(column) for column in columns])
    phases = replace(values, raw=np.array([phase for phase, _ in by_phase.values()]), rows=which)
    return Roles(
        Table(table.source, [phases, values, *others], table.other_keys), {"phase": [0], "quadrature": [1]}
    )


def _rows(roles: Roles) -> tuple[Roles, Array, Array]:
    """Units before the numbers and remarks after them are passed over. A phase that is missing comes out as NaN."""
    phase, value = roles["phase"], roles[roles.first_of("quadrature", "left") or "quadrature"]
    phases, values = numbers_or_nan(phase), numbers_or_nan(value)
    is_kept = ~(np.isnan(phases) & np.isnan(values))
    if is_kept.any():
        is_kept[is_kept.argmax() : len(is_kept) - is_kept[::-1].argmax()] = True
    value.require(~is_kept | ~np.isnan(values), "is not a number.")
    for row in np.flatnonzero(is_kept & np.isnan(phases)).tolist():
        if not _MISSING.fullmatch(phase.cell_of(row)):
            raise phase.refuse_row(row, "is not a number.")
    return (
        (roles, phases, values) if is_kept.all() else (roles.only(is_kept), phases[is_kept], values[is_kept])
    )


def _account_for_the_rest(
    roles: Roles, phases: Array, values: Array, has_counts: bool, source: Source, notes: Notes
) -> None:
    """Rows of a histogram measure the same if their bins are equal, and single samples if their phases are near."""
    is_binned = has_counts or (
        bool(roles.unused)
        and 2 * len(np.unique(values)) <= len(values)
        and len(np.unique(phases + 1j * values)) == len(values)
    )
    if is_binned:
        account_for_columns(roles, source, notes, phases, values, has_counts=has_counts)
    else:
        bins = (
            np.digitize(phases, np.linspace(phases.min(), phases.max(), _PHASE_BINS))
            if roles.unused
            else phases
        )
        account_for_columns(roles, source, notes, bins, has_counts=False, are_samples=True)


def _vacuum_samples(roles: Roles) -> Array | None:
    """That column has one number for the whole file, so its first row is enough."""
    if "vacuum_samples" not in roles:
        return None
    count = numbers_or_nan(roles["vacuum_samples"].only(slice(1)))
    if np.isnan(count).any():
        raise InputError(f"{roles.table.source}: the column vacuum_samples needs a number in its first row.")
    return count
