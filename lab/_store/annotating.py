"""What may be changed of a run once it is taken: its note, its tags, and which fit is its result."""

import re
from typing import Annotated

from pydantic import Field, NonNegativeInt

from tomolab.analysis._core import InputError, Model
from tomolab.lab._store.run_file import RunFile

_TAG = re.compile(r"[^\s,]([^\t\n\r,]{0,98}[^\s,])?")
LONGEST_NOTE = 10_000
_MOST_TAGS = 100


class Annotation(Model):
    note: Annotated[str, Field(max_length=LONGEST_NOTE)] | None = None
    """It is added to the run's note, as a line of its own."""
    replaces_note: bool = False
    add_tags: tuple[str, ...] = ()
    remove_tags: tuple[str, ...] = ()
    adopt: NonNegativeInt | None = None
    """The number of the refit that is to be the run's result, or 0 for the run's own."""


def annotate(file: RunFile, annotation: Annotation) -> None:
    changes: dict[str, object] = {"tags": _tags(file, annotation)}
    if annotation.note is not None:
        kept = "" if annotation.replaces_note else file.info.note
        changes["note"] = note = "\n".join(filter(None, (kept, annotation.note)))
        if len(note) > LONGEST_NOTE:
            raise InputError(
                f"A run's note is limited to {LONGEST_NOTE:,} characters. Shorten it with --replace."
            )
    if annotation.adopt is not None:
        changes["adopted"] = _adoptable(file, annotation.adopt) if annotation.adopt else None
    file.update(**changes)


def _tags(file: RunFile, annotation: Annotation) -> tuple[str, ...]:
    tags = {tag.casefold(): tag for tag in file.info.tags}
    for tag in annotation.remove_tags:
        if tags.pop(tag.casefold(), None) is None:
            raise InputError(f"Run {file.info.run} has no tag {tag!r}.")
    for tag in annotation.add_tags:
        if not _TAG.fullmatch(tag):
            raise InputError(f"A tag has 1 to 100 characters and no comma, unlike {tag[:120]!r}.")
        tags.setdefault(tag.casefold(), tag)
    if len(tags) > _MOST_TAGS:
        raise InputError(f"A run is limited to {_MOST_TAGS} tags.")
    return tuple(tags.values())


def _adoptable(file: RunFile, number: int) -> int:
    run = file.info.run
    if number > (count := len(file.refits())):
        raise InputError(f"Run {run} has {count or 'no'} refits. `tomolab show {run}` lists them.")
    recipe = file.recipe_of_refit(number)
    if file.info.is_open:
        raise InputError(f"Run {run} is still {file.info.status}. Adopt a fit once it has ended.")
    if recipe is None or recipe.batches != file.batches:
        lack = "was stored without its states" if recipe is None else "is of only a part of the run"
        raise InputError(f"Refit {number} {lack}. Fit the run again, and adopt that.")
    return number
