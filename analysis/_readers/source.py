"""A user's file, or a part of it, as the layouts see it; and what they note while they read it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Lines, Table, Text, as_array, bare_table, find_table, name_key
from tomolab.analysis._readers.options import ReadOptions
from tomolab.analysis._readers.roles import Roles, Schema
from tomolab.analysis._readers.tabulating import table_of

_MOST_NAMED = 12


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    """What a message calls it, such as "book.xlsx, sheet Data"."""
    label: str
    """The name of the file without its extension, or that of the sheet or array. It may give a basis or a phase."""
    content: Any
    """A `Text`, a `Table`, an array, or a dict or list from a document."""
    options: ReadOptions
    known_columns: Callable[[list[str]], int]
    """How many columns of a header some layout knows. It is 0 for a line that is no header."""

    @cached_property
    def table(self) -> Table | None:
        """Named columns, whether they come from text, a sheet, a document or arrays."""
        table = self._whole_table()
        if table is None or not self.options.ignore:
            return table
        kept = [
            each for number, each in enumerate(table.columns, 1) if not self.ignores(each.name or str(number))
        ]
        return replace(table, columns=kept) if kept else None

    def _whole_table(self) -> Table | None:
        if isinstance(self.content, Table):
            return self.content
        if not isinstance(self.content, Text):
            return table_of(self.content, self.name, self.known_columns)
        places = [place for each in self.options.columns.values() for place in each.split("+")]
        if places and all(map(str.isdecimal, places)):
            return bare_table(
                self.content.text, self.name, re.compile(r"[-+.,\dIXYZHVDARLe]+", re.I).fullmatch
            )
        return find_table(self.content.text, self.name, self.known_columns)

    @cached_property
    def array(self) -> Array | None:
        return as_array(self.content)

    @cached_property
    def lines(self) -> Lines:
        if isinstance(self.content, Text):
            return Lines.of(self.content.text, self.name)
        is_list = isinstance(self.content, list) or np.ndim(self.content) == 1
        are_texts = is_list and all(isinstance(each, str) for each in self.content)
        return Lines.of("\n".join(map(str, self.content)) if are_texts else "", self.name)

    def has(self, schema: Schema) -> bool:
        return self.table is not None and schema.match(self.table.header, self.options.columns) is not None

    def roles(self, schema: Schema) -> Roles:
        assert self.table is not None
        places = schema.match(self.table.header, self.options.columns)
        assert places is not None
        if absent := [role for role in self.options.columns if role not in places]:
            raise InputError(
                f"{self.name}: --columns {absent[0]}={self.options.columns[absent[0]]} doesn't apply. The columns are "
                f"{listed(self.table.header)}, and this layout has the roles {listed(schema.roles, 30)}."
            )
        return Roles.of(self.table, places)

    def ignores(self, name: str) -> bool:
        ignored = self.options.ignore
        return name in ignored or (bool(name_key(name)) and name_key(name) in map(name_key, ignored))

    def with_shots(self, shots: int) -> "Source":
        return replace(self, options=replace(self.options, shots=shots))

    def as_table(self, table: Table, **options: Any) -> "Source":
        """The same data, brought into another layout."""
        options.setdefault("columns", {})
        return replace(self, content=table, options=replace(self.options, **options))


@dataclass
class Notes:
    layout: str = ""
    order: str = ""
    """The order of the qubits. Once it is set, the strings are in our order."""
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """The names of columns and keys."""
    qubit_names: tuple[str, ...] | None = None
    has_references: bool = False
    has_used_shots: bool = False

    def call_it(self, layout: str) -> None:
        """The first name stays, since a layout may hand its data on to a plainer one."""
        self.layout = self.layout or layout


def listed(names: Iterable[str], most: int = _MOST_NAMED) -> str:
    """Users' names in a message, without anything that would steer a terminal."""
    shown = ["".join(filter(str.isprintable, name[:60])) or "(no name)" for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")
