"""Which column of a table has which role, by the names that people give them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Column, Table, name_key

NAMES = {
    "basis": "basis bases setting settings measurementbasis paulibasis measbasis",
    "outcome": "outcome outcomes bitstring bitstrings bits result measured bit",
    "count": "count counts coincidences coincidencecounts n occurrences",
    "probability": "probability probabilities prob probs p quasiprobability quasi percent density",
    "rate": "rate rates countrate cps",
    "shots": "shots nshots numshots total",
    "prepared": "prepared prep preparedstate preparations? inputs? inputstates?",
    "pauli": "pauli paulis paulistring operator observable observables setting",
    "value": "value values expectation expectationvalue expval expvals evs ev mean",
    "weight": "weights? coefficients? coeffs? coef",
    "sigma": "sigma sigmas error stderr std stds uncertainty",
    "raw_value": "rawvalue rawexpectation",
    "raw_sigma": "rawsigma rawstderr",
    "thermal": "thermalpopulation",
    "pulse_errors": "pulseerrors",
    "epoch": "readoutepoch",
    "gate_repeats": "gaterepeats",
    "reference_weight": "referenceweight",
    "phase": r"(lo)?(phases?|thetas?|phi|angles?|\u03b8|\u03c6)(in)?(degs?|degrees?|rads?|radians?)?",
    "quadrature": "quadratures?(values?)? xtheta quad values? x q bincent(er|re)s?",
    "left": "(bin|x)?left(edge)? x(low|min)",
    "right": "(bin|x)?right(edge)? x(high|max)",
    "vacuum_samples": "vacuumsamples",
    "setting": "settings? projectors? projections? polari[sz]ations? pol bas[ie]s measurements? labels? photons?",
    "time_s": "(integration|acquisition|exposure|counting)?time(s|sec|ms)? duration(s|ms)? seconds exposure t",
    "accidentals": "accidentals?(counts?)? acc background",
    "hwp": "(hwp|half(wave)?(plate)?|lambda2)(angle)?",
    "qwp": "(qwp|quarter(wave)?(plate)?|lambda4)(angle)?",
    "i": "i iqre re real",
    "q": "q iqim im imag",
    "qubit": "qubit qubits q name",
    "one_for_zero": "probmeas1prep0 pmeas1prep0 p1given0",
    "zero_for_one": "probmeas0prep1 pmeas0prep1 p0given1",
    "fidelity_0": "fidelity0 f0 f00 p00 fg",
    "fidelity_1": "fidelity1 f1 f11 p11 fe",
    "shots_0": "shots0",
    "shots_1": "shots1",
    "trace": "trace",
    "trace_role": "role",
    "readout": "readout",
    "scans": "scans",
    "real": "real",
    "imaginary": "imaginary",
    "offsets_hz": "offsetshz",
    "couplings_hz": "couplingshz",
    "pulse_fidelity": "pulsefidelity",
}
"""For each role, patterns for `name_key` of its column. An earlier one wins."""
_PHOTON = r"(?P<which>\d+|[a-e]|alice|bob|signal|idler)(deg|degrees|rad)?"
_QUBIT = r"(q|qubit)?(?P<which>\d+)"
_FOR_EACH_QUBIT = {
    "basis": _QUBIT,
    "outcome": _QUBIT,
    "prepared": _QUBIT,
    "i": _QUBIT,
    "q": _QUBIT,
    "setting": _PHOTON,
    "hwp": _PHOTON,
    "qwp": _PHOTON,
}
"""The roles for which each qubit may have a column, and how a name says which qubit that is."""
_BARE = {"outcome": r"(q|qubit)(?P<which>\d+)", "setting": r"(?P<which>[a-e]|alice|bob|signal|idler)"}
_REMARK = re.compile(r"[A-Za-z]{2}.* \w|(?i:totals?|sum)\b")
Places = dict[str, list[int]]
"""For each role, its columns."""


@dataclass(frozen=True)
class Schema:
    required: tuple[str, ...]
    """Each is a role, or some between bars of which one is enough."""
    optional: tuple[str, ...] = ()

    @property
    def roles(self) -> list[str]:
        return [role for choices in self.required for role in choices.split("|")] + list(self.optional)

    def known_columns(self, header: list[str], given: Mapping[str, str]) -> int:
        return sum(map(len, (self.match(header, given) or {}).values()))

    def match(self, header: list[str], given: Mapping[str, str]) -> Places | None:
        """None if a required column is absent. `given` is the user's --columns."""
        keys = [name_key(name) for name in header]
        roles = self.roles
        places = {role: _given(header, given[role]) for role in roles if role in given}
        for role in roles:
            if role not in given:
                taken = {place for each in places.values() for place in each}
                places[role] = [place for place in _by_name(role, tuple(keys)) if place not in taken]
        places = {role: places[role] for role in roles if places[role]}
        return places if all(places.keys() & choices.split("|") for choices in self.required) else None


def no_header(header: list[str], given: Mapping[str, str]) -> int:
    """`known_columns` of a layout that has none."""
    return 0


def place_of(name: str, header: list[str]) -> int | None:
    """The column that a user means by a name, or by a number from 1."""
    keys = [name_key(each) for each in header]
    if name in header:
        return header.index(name)
    if name_key(name) and name_key(name) in keys:
        return keys.index(name_key(name))
    return int(name) - 1 if name.isdecimal() and 1 <= int(name) <= len(header) else None


def _given(header: list[str], names: str) -> list[int]:
    places = [place_of(name, header) for name in ([names] if names in header else names.split("+"))]
    return [] if None in places else [place for place in places if place is not None]


@lru_cache(maxsize=4096)
def _by_name(role: str, keys: tuple[str, ...]) -> list[int]:
    patterns = NAMES[role].split()
    for pattern in patterns:
        if places := [place for place, key in enumerate(keys) if re.fullmatch(pattern, key)]:
            return places[:1]
    if role not in _FOR_EACH_QUBIT:
        return []
    name, qubit = f"({'|'.join(patterns)})", _FOR_EACH_QUBIT[role]
    for pattern in filter(None, (name + qubit, qubit + name, _BARE.get(role))):
        found = {
            place: match["which"] for place, key in enumerate(keys) if (match := re.fullmatch(pattern, key))
        }
        if found:
            return sorted(found, key=lambda place: (found[place] == "idler", found[place].zfill(9)))
    return []


@dataclass(frozen=True)
class Roles:
    """A table whose columns have their roles."""

    table: Table
    places: Places

    @classmethod
    def of(cls, table: Table, places: Places) -> "Roles":
        """Without rows that are blank in all those columns, and without remarks after the last row."""
        keys = [name_key(name) for name in table.header]
        used = [place for each in places.values() for place in each]
        if twice := [
            keys[place] for place in used if keys[place] and table.header.count(table.header[place]) > 1
        ]:
            raise InputError(f"{table.source}: two columns are called {twice[0]}. Remove one.")
        kept = ~np.all([table.columns[place].is_blank for place in used], 0)
        for row in range(len(kept) - 1, -1, -1):
            cells = [cell for column in table.columns if (cell := column.cell_of(row))]
            if kept[row] and not (_REMARK.match(cells[0] if cells else "") and len(cells) == 1 < len(used)):
                break
            kept[row] = False
        if not kept.any():
            raise InputError(f"{table.source} has a header but no rows.")
        return cls(table if kept.all() else table.only(kept), places)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def __getitem__(self, role: str) -> Column:
        return Column.joined(role, self.each(role))

    def each(self, role: str) -> list[Column]:
        """A role's columns, of which there may be one for each qubit."""
        return [replace(self.table.columns[place], name=role) for place in self.places[role]]

    def title(self, role: str) -> str:
        """What the header calls a role's first column."""
        return self.table.header[self.places[role][0]]

    def first_of(self, *roles: str) -> str | None:
        return next((role for role in roles if role in self.places), None)

    def without(self, *roles: str) -> "Roles":
        return replace(self, places={role: each for role, each in self.places.items() if role not in roles})

    def only(self, rows: Array) -> "Roles":
        return replace(self, table=self.table.only(rows))

    @property
    def unused(self) -> list[int]:
        used = {place for each in self.places.values() for place in each}
        return [place for place in range(len(self.table.columns)) if place not in used]
