"""The Python client of a running service; and the emergency stop and the archive of runs, which work without one."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._client.archive import Archive, StoreArchive, archive_at
    from tomolab.lab._client.backup import back_up
    from tomolab.lab._client.client import Client
    from tomolab.lab._client.emergency import Stop, station_to_stop, turn_off
    from tomolab.lab._client.finding import connection_to, find_service
    from tomolab.lab._client.joining import (
        PATIENT_TIMEOUT_S,
        clear_the_way,
        release_stored_hold,
        running_service,
    )
    from tomolab.lab._client.open_runs import Feedback, Push
    from tomolab.lab._client.series import TRUTH, Series, axis_title
    from tomolab.lab._client.stored_data import RunPlace
    from tomolab.lab._client.waiting import abort_safely
else:
    __getattr__ = lazy_face(__name__)
