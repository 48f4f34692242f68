"""The sheets, arrays or keys of a file that hold something: finding them, and choosing among them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tomolab.analysis._core import MAX_COUNT, InputError
from tomolab.analysis._files import name_key
from tomolab.analysis._readers.roles import NAMES
from tomolab.analysis._readers.source import Source, listed

_MOST_DEPTH = 12


class Part(NamedTuple):
    path: tuple[str, ...]
    """The keys that lead to it. It is empty for the whole file."""
    source: Source
    others: tuple[str, ...] = ()
    """The keys beside that path."""
    shots_key: tuple[str, int] | None = None
    """The nearest key that gives a number of shots, and that number."""

    @property
    def name(self) -> str:
        return "/".join(self.path)


def parts_of(file: Source, fits: Callable[[Source], bool]) -> list[Part]:
    """The largest parts that fit."""
    return list(_walk(Part((), file), file, fits))


def _walk(part: Part, file: Source, fits: Callable[[Source], bool]) -> Iterator[Part]:
    content = part.source.content
    if isinstance(content, dict):
        part = part._replace(shots_key=_shots_key(content) or part.shots_key)
    is_above_a_choice = any(
        name.startswith(f"{part.name}/") if part.path else True
        for name in file.options.select
        if name != "all"
    )
    try:
        if not (is_above_a_choice and isinstance(content, dict)) and fits(part.source):
            yield part
            return
    except InputError:
        if not part.path:
            raise
        yield part  # It is of a known layout but faulty, which reading it will say.
        return
    if isinstance(content, dict) and len(part.path) < _MOST_DEPTH:
        for key, inner in content.items():
            path = (*part.path, key)
            name = f"{file.name}, {listed(['/'.join(path)])}"
            source = replace(part.source, name=name, label=f"{part.source.label} {key}", content=inner)
            others = (*part.others, *("/".join((*part.path, other)) for other in content if other != key))
            yield from _walk(Part(path, source, others, part.shots_key), file, fits)


def _shots_key(content: dict[str, Any]) -> tuple[str, int] | None:
    for key, value in content.items():
        is_number = (
            isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "iuf"
        )
        if name_key(key) in NAMES["shots"].split() and is_number and np.size(value) == 1:
            number = np.asarray(value).item()
            if 0 < number < MAX_COUNT and number == int(number):
                return key, int(number)
    return None


def choose(parts: list[Part], file: Source) -> list[Part]:
    wanted = file.options.select
    names = listed((part.name for part in parts), 30)
    if not wanted and len(parts) > 1:
        raise InputError(
            f"{file.name} has {len(parts)} sets of data: {names}. Choose with --select NAME, or take each with --select all."
        )
    chosen = parts
    if wanted and wanted != ("all",):
        chosen = []
        for name in wanted:
            if not (found := [part for part in parts if f"{part.name}/".startswith(f"{name}/")]):
                raise InputError(f"{file.name} has no data called {name!r}. It has {names}.")
            chosen += found
    taken = {"/".join(part.path[:depth]) for part in chosen for depth in range(1, len(part.path) + 1)}
    return [
        part._replace(others=tuple(other for other in part.others if other not in taken)) for part in chosen
    ]
