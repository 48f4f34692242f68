"""The ZeroMQ bus: requests with replies, and a feed of the batches that have been stored."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._bus.caller import Caller
    from tomolab.lab._bus.connection import SLOW_CALL_S, Connection
    from tomolab.lab._bus.feed import Feed
    from tomolab.lab._bus.keys import CONTROL, ClientKey, ServiceKeys, make_keys
    from tomolab.lab._bus.lanes import Lane
    from tomolab.lab._bus.message import Message
    from tomolab.lab._bus.replies import Background, Briefing, Claim, Claims
    from tomolab.lab._bus.server import BusServer, Handler
    from tomolab.lab._bus.status import HoldStatus, OutputStatus, QueueStatus, StationStatus
else:
    __getattr__ = lazy_face(__name__)
