"""The way in from a script or a notebook: open a station, and load what was stored."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._notebook.loading import StoredRun, load_run, load_sweep
    from tomolab.lab._notebook.opening import open_station
else:
    __getattr__ = lazy_face(__name__)
