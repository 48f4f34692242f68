"""The analysis worker: a process that follows runs on the bus, and sends back what it learns."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._worker.loop import work
else:
    __getattr__ = lazy_face(__name__)
