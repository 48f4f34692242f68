"""A station: its file, its connected instruments, the way to turn them off, and the process that runs its mocks."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._station.known_stations import keep_copy, kept_copies
    from tomolab.lab._station.loading import cause_of, driver_class, require_driver
    from tomolab.lab._station.mocks import Mocks, early_mock_process
    from tomolab.lab._station.off_report import OffReport, Output, Reading
    from tomolab.lab._station.outputs import Outputs
    from tomolab.lab._station.own_code import registered
    from tomolab.lab._station.rack import Rack
    from tomolab.lab._station.shutdown import Shutdown
    from tomolab.lab._station.station_file import Station, content_id, shipped_names, shipped_text
    from tomolab.lab._station.traffic import Traffic
else:
    __getattr__ = lazy_face(__name__)
