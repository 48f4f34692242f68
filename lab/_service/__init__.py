"""The service that owns a station: its queue, its acquisition, and the analysis workers that follow it.

`life_cycle` decides every change of status, `runs` stores it, `station_thread` takes the runs, and `hardware`
turns the outputs off.
"""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._service.admission import Admission, admit
    from tomolab.lab._service.conformance import check_platform
    from tomolab.lab._service.listening import Listening
    from tomolab.lab._service.service import Service
else:
    __getattr__ = lazy_face(__name__)
