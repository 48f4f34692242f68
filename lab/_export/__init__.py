"""Stored runs in other programs' formats, and back. Each is written batch by batch, so memory doesn't grow."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._export.formats import export_run
    from tomolab.lab._export.restoring import ExportedRun, restore, runs_in
else:
    __getattr__ = lazy_face(__name__)
