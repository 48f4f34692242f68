"""Columns that have no role. Each is named in a warning, or stops the reading if it could change the meaning."""

import re
import shlex

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Column, name_key, numbers_or_nan
from tomolab.analysis._readers.roles import Roles
from tomolab.analysis._readers.source import Notes, Source, listed

_BOOKKEEPING = re.compile(
    r".*(batch|repeat|repetition|chunk|(?<!g)round|iteration|job|stamp|date|error|sigma|std).*"
    r"|(shot|rep|row|line)(s|n[or]|num|number|id|idx|index)?|unnamed\d*"
)
"""Names of columns that neither count the rows nor tell one state from another."""
_LABEL = re.compile(r".*(index|idx|note|comment|remark).*|sample(s|n[or]|num|number|id)?|id|no")
"""Names of columns that don't count the rows, but may either number them or tell one state from another."""
_WEIGHT = re.compile(r"weight|efficien|accidental|background|dark|duration|exposure|integration")
_COUNT = re.compile(r"count|freq|prob|hits|multipl|rate|occur|events|clicks|fraction")
_ROWS_EXAMINED = 200_000
_RISING_BY_NO_CHANCE = 9
_SHARED_BINS = 1.5
_MOST_GROUPS = 50
_MOSTLY = 0.7


def account_for_columns(
    roles: Roles, source: Source, notes: Notes, *keys: Array, has_counts: bool, are_samples: bool = False
) -> None:
    """The `keys` are arrays with a row for each of the table's. They are all equal for rows that measure the same thing.

    `has_counts` says that the rows are no single shots, so that no further column is needed to weigh them.
    `are_samples` says that the keys are only bins of a continuous setting.
    """
    notes.unused += roles.table.other_keys
    if not roles.unused:
        return
    rows = np.arange(len(keys[0]))
    if len(rows) > _ROWS_EXAMINED:
        rows = np.sort(np.random.default_rng(0).choice(rows, _ROWS_EXAMINED, replace=False))
    key = np.unique(
        np.column_stack([each[rows].reshape(len(rows), -1) for each in keys]), axis=0, return_inverse=True
    )[1].ravel()
    for place in roles.unused:
        whole = roles.table.columns[place]
        name = whole.name or str(place + 1)
        if whole.name or not whole.is_blank.all():
            notes.unused.append(whole.name or f"column {name}")
            _require_harmless(
                whole.only(rows), shlex.quote(listed([name])), key, has_counts, are_samples, source
            )


def _require_harmless(
    column: Column, option: str, key: Array, has_counts: bool, are_samples: bool, source: Source
) -> None:
    labels, which = column.labels()
    name = name_key(column.name)
    if len(labels) < 2:
        return
    pairs = len(np.unique(key * len(labels) + which))
    keys = key.max() + 1
    keys_repeat = are_samples or keys < len(key)
    # A label that only numbers the steps of a continuous setting still has two values in a few of its bins.
    splits_rows = pairs > (_SHARED_BINS * keys if are_samples else keys) and 2 * len(labels) <= len(key)
    splits_rows &= not are_samples or len(labels) <= _MOST_GROUPS
    # Beside single shots a time is a time stamp. Beside counts it is more likely a parameter of the state.
    if _BOOKKEEPING.fullmatch(name) or ("time" in name and not has_counts and not _WEIGHT.search(name)):
        return
    values = numbers_or_nan(column)
    is_a_label = _LABEL.fullmatch(name) is not None
    if is_a_label and (
        len(labels) > _MOST_GROUPS or (not has_counts and np.mean(np.diff(values) == 1) > _MOSTLY)
    ):
        return
    are_amounts = not is_a_label and bool((values >= 0).all())
    about = f"{source.name}: the column {column.name or option!r}"
    if are_amounts and _WEIGHT.search(name) and (has_counts or not keys_repeat):
        raise InputError(
            f"{about} could weigh the rows, and has no role here. Give it one with --columns, as in --columns "
            f"{'time_s' if has_counts else 'count'}={option}, or leave it out with --ignore {option}."
        )
    is_named_as_counts = _COUNT.search(name) or _WEIGHT.search(name)
    steps = np.diff(values)
    is_numbering = (steps == 1).all() or (len(values) >= _RISING_BY_NO_CHANCE and (steps > 0).all())
    if not has_counts and are_amounts and (is_named_as_counts or not (keys_repeat or is_numbering)):
        raise InputError(
            f"{source.name} has no column called count. If {column.name or option!r} holds the counts, give --columns "
            f"count={option}. If each row is one shot, give --ignore {option}."
        )
    if splits_rows:
        raise InputError(
            f"{about} divides the rows into {len(labels)} groups ({listed(labels, 4)}), which could be different "
            f"states. Fit them apart with --by {option}, or pool them with --ignore {option}."
        )
