"""Stored runs in other programs' formats. Each is written batch by batch, so memory doesn't grow with the shots."""

import contextlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from tomolab.analysis import InputError, Shots
from tomolab.lab._store import RunFile

FORMATS = {"csv": "counts", "netcdf": "netcdf", "qcodes": "dataset"}


def export(file: RunFile, kind: str, path: Path) -> list[Path]:
    """Returns the files written."""
    if kind not in FORMATS:
        raise InputError(f"Unknown format {kind!r}; there are {', '.join(FORMATS)}.")
    if not file.shots:
        raise InputError(f"Run {file.info.run} has no shots to export: it is {file.info.status}.")
    if path.is_dir() or path.resolve().parent == file.path.resolve().parent:
        raise InputError(f"--to {path} must name a file, outside the store's own folder of runs.")
    path.parent.mkdir(parents=True, exist_ok=True)
    written: list[Path] = import_module(f"{__name__}.{FORMATS[kind]}").write(file, path)
    return written


def shots_of(file: RunFile) -> Iterator[tuple[int, Shots]]:
    for batch in file:
        if not isinstance(record := batch.record(), Shots):
            raise InputError(f"Run {file.info.run} holds {record.kind}, and only shots can be exported.")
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
