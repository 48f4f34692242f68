"""Writing a file so that it appears whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

_LONGEST_STEM = 100


def draft_of(path: Path) -> Path:
    """A hidden name beside it, which no other writer has."""
    return path.with_name(f".{path.name[:_LONGEST_STEM]}.{secrets.token_hex(4)}.part")


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the name when the block ends."""
    draft = draft_of(path)
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):  # SQLite keeps these beside a database.
            Path(f"{draft}{suffix}").unlink(missing_ok=True)
