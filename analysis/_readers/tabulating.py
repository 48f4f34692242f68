"""Makes a table of a document's dicts and lists, or of named arrays, so that the layouts needn't know the difference."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Column, Table, as_array, name_key
from tomolab.analysis._readers.roles import Schema

KnownColumns = Callable[[list[str]], int]
_OUTCOME = re.compile(r"0x[\da-f]+|0b[01]+|[|(\[]?\d[\d _,]*[>)\]\u27e9]?", re.IGNORECASE)
_FIRST_COLUMNS = {
    ("outcome", "count"): _OUTCOME,
    ("pauli", "value"): re.compile(r"(?:Pauli|wires|[IXYZ\d\W_])+", re.IGNORECASE),
    ("setting", "count"): re.compile(r"[HVDARLPM\W]+", re.IGNORECASE),
}
"""The columns of a dict of numbers, by what its keys look like."""
_COUNTS = ("counts", "count", "probabilities", "probs", "memory", "samples")
_PATTERNS = ("counts", "count", "probabilities", "probs", "rates")
_MOST_COLUMNS = 1024


def table_of(content: Any, source: str, known_columns: KnownColumns) -> Table | None:
    if isinstance(content, np.ndarray) and content.dtype.names and content.ndim == 1:
        content = {name: content[name] for name in content.dtype.names}
    if isinstance(content, dict):
        table = (
            _of_columns(content, source, known_columns)
            or _of_settings(content, source)
            or _of_numbers(content, source)
        )
        if table is not None or not any(
            is_counts(value) for key, value in content.items() if name_key(key) in _COUNTS
        ):
            return table
        content = [content]  # one setting's counts beside its other fields
    if isinstance(content, list) and content and all(isinstance(each, dict) for each in content):
        table = _of_records(content, source)
        return table if table is not None and known_columns(table.header) else None
    return None


def table_of_rows(
    source: str, rows: Sequence[Mapping[str, object]], places: Sequence[str], other_keys: Sequence[str] = ()
) -> Table:
    """`places` says where in the document each row stands."""
    names = dict.fromkeys(name for row in rows for name in row)
    columns = [
        Column.of(name, [row.get(name) for row in rows], lambda row: f"{source}, {places[row]}")
        for name in names
    ]
    return Table(source, columns, tuple(other_keys))


def is_counts(value: Any) -> bool:
    """Whether it is a dict from outcomes to numbers. One faulty key doesn't hide that."""
    return (
        isinstance(value, dict)
        and any(map(_OUTCOME.fullmatch, value))
        and not any(isinstance(each, dict | list) for each in value.values())
    )


def letters_in(name: str, alphabet: str = "IXYZ") -> list[str]:
    """The words of a name that have only those letters: XZ in basis_XZ, in meas_X_Z or in ('X', 'Z')."""
    joined = re.sub(
        rf"(?<![a-z])([{alphabet}])[\W_]+(?=[{alphabet}](?![a-z]))", r"\1", name, flags=re.IGNORECASE
    )
    found = re.findall(rf"(?<![a-z])[{alphabet}]+(?![a-z])", joined, re.IGNORECASE)
    return [word.upper() for word in found or re.findall(rf"(?<=[a-z])[{alphabet}]+(?![A-Za-z])", joined)]


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list) and np.ndim(value) == 0


def _of_columns(content: dict[str, Any], source: str, known_columns: KnownColumns) -> Table | None:
    """Arrays or lists of one length. A matrix gives a column for each qubit or for each outcome."""
    content = _with_a_phase_for_each_sample(content)
    by_length: dict[int, list[tuple[str, str, Array]]] = {}
    for key, value in content.items():
        for name, cells in _columns_in(key, value):
            by_length.setdefault(len(cells), []).append((key, name, cells))
    best = max(
        by_length.values(), key=lambda found: known_columns([name for _, name, _ in found]), default=[]
    )
    if not best or not known_columns([name for _, name, _ in best]):
        return None
    columns = [Column.of(name, cells, lambda row: f"{source}, row {row + 1}") for _, name, cells in best]
    return Table(source, columns, tuple(key for key in content if key not in {key for key, _, _ in best}))


def _with_a_phase_for_each_sample(content: dict[str, Any]) -> dict[str, Any]:
    """Homodyne data often come as a list of phases, and a matrix with the samples of each in a row or a column."""
    places = Schema(("phase", "quadrature")).match(list(content), {})
    if places is None:
        return content
    phase_key, value_key = (list(content)[each[0]] for each in places.values())
    phases, values = as_array(content[phase_key]), as_array(content[value_key])
    if phases is None or values is None or values.ndim != 2 or values.shape.count(phases.size) != 1:
        return content
    values = values if len(values) == phases.size else values.T
    return content | {phase_key: np.repeat(phases, values.shape[1]), value_key: values.ravel()}


def _columns_in(key: str, value: Any) -> Iterator[tuple[str, Array]]:
    if not isinstance(value, list | np.ndarray):
        return
    try:
        array = np.asarray(value)
    except ValueError:  # the lists differ in length
        return
    if array.dtype.kind == "S":
        array = np.strings.decode(array, "latin-1")
    if array.ndim not in (1, 2) or not array.size or isinstance(array.flat[0], dict):
        return
    if array.dtype.kind == "c":
        yield from (*_columns_in("i", array.real), *_columns_in("q", array.imag))
    elif array.ndim == 1 or array.shape[1] == 1:
        yield key, array.ravel()
    elif array.shape[1] <= _MOST_COLUMNS:
        width = array.shape[1]
        by_outcome = name_key(key) in _PATTERNS and width.bit_count() == 1
        for index, cells in enumerate(array.T):
            yield (f"{key} {index:0{width.bit_length() - 1}b}" if by_outcome else f"{key} {index}"), cells


def outcomes_in(value: Any) -> dict[str, Any] | None:
    """One setting's data as a dict from outcomes to numbers.

    They may be such a dict, a number for each outcome in turn, or the shots as strings or as rows of bits.
    """
    if is_counts(value) or (isinstance(value, dict) and not value):
        return dict(value)
    if isinstance(value, list) and value and all(isinstance(each, str) for each in value):
        strings, counts = np.unique(value, return_counts=True)
        found = dict(zip(strings.tolist(), counts.tolist(), strict=True))
        return found if is_counts(found) else None
    if (array := as_array(value)) is None or array.dtype.kind == "c":
        return None
    if array.ndim == 2 and np.isin(array, (0, 1)).all():
        patterns, counts = np.unique(array.astype(int), axis=0, return_counts=True)
        return {"".join(map(str, bits)): int(count) for bits, count in zip(patterns, counts, strict=True)}
    if array.ndim == 1 and len(array) > 1 and len(array).bit_count() == 1:
        return {
            f"{index:0{len(array).bit_length() - 1}b}": number for index, number in enumerate(array.tolist())
        }
    return None


def _exploded(record: dict[str, Any]) -> tuple[list[dict[str, Any]], list[str]] | None:
    """A row for each outcome of a dict that holds counts beside other fields, and the keys that gave no column."""
    for key in [key for name in _COUNTS for key in record if name_key(key) == name]:
        if (outcomes := outcomes_in(record[key])) is not None:
            rest = {name: _flat(value) for name, value in record.items() if name != key}
            shared = {name: value for name, value in rest.items() if _is_scalar(value)}
            rows = [shared | {"outcome": outcome, "count": count} for outcome, count in outcomes.items()]
            return rows, [name for name in rest if name not in shared]
    return None


def _flat(value: Any) -> Any:
    """A list of letters or of bits as one string."""
    is_letters = isinstance(value, list) and value and all(len(str(each)) == 1 for each in value)
    return "".join(map(str, value)) if is_letters else value


def _of_settings(content: dict[str, Any], source: str) -> Table | None:
    """Such as {"XZY": {"010": 123}}. In a readout calibration, the keys are the prepared bits."""
    rows: list[dict[str, Any]] = []
    places: list[str] = []
    others: list[str] = []
    is_readout = any(_OUTCOME.fullmatch(key) and isinstance(value, dict) for key, value in content.items())
    if not is_readout and not any(
        letters_in(key) and not _is_scalar(value) for key, value in content.items()
    ):
        return None
    for key, value in content.items():
        letters = [] if is_readout else letters_in(key)
        found = _exploded(value) if isinstance(value, dict) else None
        if (
            found is None
            and (letters or isinstance(value, dict))
            and (outcomes := outcomes_in(value)) is not None
        ):
            found = [{"outcome": outcome, "count": count} for outcome, count in outcomes.items()], []
        if found is None:
            if rows and isinstance(value, dict | list) and letters == [key.upper()]:
                raise InputError(f'{source}: {key} holds no counts. They should look like {{"010": 123}}.')
            others.append(key)
            continue
        setting = {"prepared" if is_readout else "basis": letters[0] if len(letters) == 1 else key}
        # What a key has besides its basis may tell one state from another.
        rest = (
            {"key": re.sub(letters[0], "", key, flags=re.IGNORECASE)}
            if len(letters) == 1 and letters[0] != key.upper() and letters[0] in key.upper()
            else {}
        )
        rows += [setting | rest | row for row in found[0]]
        places += [f"at {key[:60]!r}"] * len(found[0])
        others += found[1]
    return table_of_rows(source, rows, places, list(dict.fromkeys(others))) if rows else None


def _of_numbers(content: dict[str, Any], source: str) -> Table | None:
    """Such as {"00": 5}, {"XX": 0.9} or {"HV": 25}."""
    numbers = {key: value for key, value in content.items() if isinstance(value, int | float)}
    for (first, second), pattern in _FIRST_COLUMNS.items():
        keys = [key for key in numbers if pattern.fullmatch(key)]
        if 2 * len(keys) > len(content):
            rows = [{first: key, second: numbers[key]} for key in keys]
            return table_of_rows(
                source,
                rows,
                [f"at {key[:60]!r}" for key in keys],
                [key for key in content if key not in keys],
            )
    return None


def _of_records(records: list[dict[str, Any]], source: str) -> Table | None:
    """A dict for each row, or for each setting with its counts inside."""
    if any(map(is_counts, records)):
        return None
    rows: list[dict[str, Any]] = []
    places: list[str] = []
    others: list[str] = []
    for number, record in enumerate(records, 1):
        flat = {name: _flat(value) for name, value in record.items()}
        scalars = {name: value for name, value in flat.items() if _is_scalar(value)}
        own_rows, own_others = _exploded(record) or (
            [scalars],
            [name for name in flat if name not in scalars],
        )
        rows += own_rows
        places += [f"entry {number}"] * len(own_rows)
        others += own_others
    return table_of_rows(source, rows, places, list(dict.fromkeys(others)))
