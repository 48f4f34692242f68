"""The ZeroMQ bus: requests with replies, and a feed of the batches that have been stored."""

from tomolab.lab._bus.connection import Connection
from tomolab.lab._bus.feed import Feed
from tomolab.lab._bus.message import Message
from tomolab.lab._bus.server import BusServer, Handler

__all__ = ["BusServer", "Connection", "Feed", "Handler", "Message"]
