"""The file that an export writes beside the one that the user named, such as F.readout.csv beside F.csv.

An export gives both the same time, in whole milliseconds. By that it knows a companion of its own again, which it
may replace, from one that the user made or edited.
"""

import contextlib
import filecmp
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tomolab.analysis import InputError
from tomolab.lab._core import draft_of

_MILLISECOND_NS = 10**6


class Companion(NamedTuple):
    path: Path
    draft: Path
    is_ours: bool
    """Whether a file that has the name now came from an earlier export."""

    def require_free(self) -> None:
        """Call it once the draft is written, and before the main file is."""
        if self.path.exists() and not self.is_ours and not filecmp.cmp(self.draft, self.path, shallow=False):
            raise InputError(
                f"The export needs the name {self.path} too, and a file that it didn't write has that. Nothing was "
                "written. Move that file away, or choose another --to."
            )


@contextlib.contextmanager
def companion_of(main: Path, path: Path) -> Iterator[Companion]:
    """The block writes the main file. If it writes no draft, a companion of the file that it replaced is removed."""
    companion = Companion(path, draft_of(path), _is_ours(path, main))
    try:
        yield companion
        if companion.draft.exists():
            now_ns = time.time_ns() // _MILLISECOND_NS * _MILLISECOND_NS
            for each in (main, companion.draft):
                os.utime(each, ns=(now_ns, now_ns))
            companion.draft.replace(path)
        elif companion.is_ours:
            path.unlink(missing_ok=True)
    finally:
        companion.draft.unlink(missing_ok=True)


def _is_ours(companion: Path, path: Path) -> bool:
    try:
        changed_ns = companion.stat().st_mtime_ns
        return changed_ns == path.stat().st_mtime_ns and changed_ns % _MILLISECOND_NS == 0
    except OSError:
        return False
