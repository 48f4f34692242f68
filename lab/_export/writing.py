"""What the writers of all formats share."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from tomolab.analysis import Shots
from tomolab.lab._store import RunFile


def shots_of(file: RunFile) -> Iterator[tuple[int, Shots]]:
    for batch in file:
        record = batch.record()
        assert isinstance(record, Shots)
        yield batch.header.sequence, record


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file that takes its name only once it is whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
