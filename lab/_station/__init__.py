"""A station: its file, its connected instruments, and the process that runs its mocks."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._station.mocks import Mocks
    from tomolab.lab._station.rack import Rack, driver_class, require_driver
    from tomolab.lab._station.station_file import Station, content_id, shipped_names, shipped_text
else:
    __getattr__ = lazy_face(__name__)
