"""The points of NMR traces, as `tomolab export` writes them to CSV."""

import numpy as np

from tomolab.analysis._core import Array, InputError, Traces
from tomolab.analysis._files import Column, reals, whole_numbers, words
from tomolab.analysis._readers.bruker.series import TRACE_ROLES
from tomolab.analysis._readers.leftovers import account_for_columns
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(
    ("trace_role", "readout", "scans", "time_s", "real", "imaginary"),
    ("trace", "offsets_hz", "couplings_hz", "pulse_fidelity"),
)
known_columns = SCHEMA.known_columns


def recognises(source: Source) -> bool:
    return source.has(SCHEMA)


def read(source: Source, notes: Notes) -> Traces:
    roles = source.roles(SCHEMA)
    notes.call_it("a table of NMR traces")
    if not all(role in roles for role in ("trace", "offsets_hz", "couplings_hz")):
        raise InputError(
            f"{source.name} lacks the column trace, offsets_hz or couplings_hz. Export the run again."
        )
    trace, times_s = whole_numbers(roles["trace"]), reals(roles["time_s"])
    account_for_columns(roles, source, notes, trace[:, None], has_counts=True)
    _, sizes = np.unique(trace, return_counts=True)
    if np.ptp(sizes) or sizes[0] < 2:
        raise InputError(
            f"{source.name}: its traces have {sizes.min():,} to {sizes.max():,} points. Is it cut short?"
        )
    rows = np.lexsort((times_s, trace)).reshape(len(sizes), -1)
    first = rows[:, 0]
    dwell_s = np.ptp(times_s[rows], axis=1) / (sizes[0] - 1)
    kinds = roles["trace_role"]
    kinds.require(kinds.where(TRACE_ROLES.__contains__), f"is none of {', '.join(TRACE_ROLES)}.")
    readouts = words(roles["readout"], "IXY")[first]
    spins = readouts.shape[1]
    return Traces(
        (reals(roles["real"]) + 1j * reals(roles["imaginary"]))[rows].astype(np.complex64),
        dwell_s,
        np.maximum(-times_s[first] / dwell_s, 0),
        whole_numbers(roles["scans"])[first],
        np.array([TRACE_ROLES.index(kinds.cell_of(row)) for row in first]),
        readouts,
        _listed(roles, "offsets_hz", spins),
        _listed(roles, "couplings_hz", spins**2).reshape(spins, spins),
        reals(roles["pulse_fidelity"])[first] if "pulse_fidelity" in roles else None,
    )


def _listed(roles: Roles, role: str, size: int) -> Array:
    """The first cell that isn't empty has the numbers, with spaces between."""
    given = roles[role].only(roles[role].where(bool))
    parts = given.cells[0].split() if given.cells else []
    if len(parts) != size:
        raise InputError(
            f"{roles.table.source}: one cell of {role} must have {size} numbers, with spaces between."
        )
    return reals(Column.of(role, parts, lambda _: given.place(int(given.lines[0]))))
