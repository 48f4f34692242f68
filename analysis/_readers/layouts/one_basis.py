"""The counts of one basis, which the file's name gives: the columns outcome and count, or a mapping such as {"010": 123}."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import InputError, Record
from tomolab.analysis._readers.amounts import AMOUNT_ROLES
from tomolab.analysis._readers.bases import basis_in_name, given_bases, strings_of
from tomolab.analysis._readers.layouts import counts, povm_outcomes
from tomolab.analysis._readers.roles import Schema
from tomolab.analysis._readers.source import Notes, Source

SCHEMA = Schema(("outcome", "|".join(AMOUNT_ROLES)))
known_columns = SCHEMA.known_columns


def recognises(source: Source) -> bool:
    return source.has(SCHEMA)


def read(source: Source, notes: Notes) -> Record:
    roles = source.roles(SCHEMA)
    if (given := given_bases(source, 1, notes)) is not None:
        basis = strings_of(given)[0]
    elif (named := basis_in_name(source)) is not None:
        basis = named
        notes.facts.append("the basis from the name")
    elif source.options.povm is not None:
        return povm_outcomes.read_histogram(roles, source, notes)
    else:
        raise InputError(
            f"{source.name} has outcomes and counts, but no bases. Add the column basis, put the one basis into the "
            'name, as in XZ.csv, or give it, as in --bases XZ. A mapping should look like {"XZY": {"010": 123}}.'
        )
    notes.call_it("the counts of one basis")
    column = replace(roles["outcome"], name="basis", rows=np.zeros(len(roles["outcome"]), int)).with_cells(
        [basis]
    )
    table = replace(roles.table, columns=[column, *roles.table.columns])
    named_columns = {role: roles.title(role) for role in source.options.columns}
    return counts.read(source.as_table(table, columns=named_columns | {"basis": "basis"}), notes)
