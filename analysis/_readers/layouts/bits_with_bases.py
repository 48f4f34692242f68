"""QuCumber's pair of files: a shot's bits on each line of one, and its bases in the other, or one line for all."""

import re
from pathlib import Path

import numpy as np

from tomolab.analysis._core import BASES, InputError, Shots, read_text
from tomolab.analysis._readers.cells import words
from tomolab.analysis._readers.lines import Lines
from tomolab.analysis._readers.source import Source

_LETTERS = re.compile(r"[XYZ ]+", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return source.bases is not None and source.lines.are_bare_outcomes


def read(source: Source) -> Shots:
    assert source.bases is not None
    bases = Lines.of(read_text(Path(source.bases)), str(source.bases))
    if not bases.cells:
        raise InputError(f"{source.bases} is empty.")
    settings = words(bases.since(bases.first(_LETTERS) or 0, "basis"), BASES)
    outcomes = source.lines.digits(2, settings.shape[1])
    if len(settings) not in (1, len(outcomes)):
        raise InputError(
            f"{source.name} has {len(outcomes)} shots, but {source.bases} has {len(settings)} lines of bases."
        )
    return Shots(np.broadcast_to(settings, outcomes.shape), outcomes)
