"""A run's batches, each once and in order, however late or slow the reader is."""

import zmq

from tomolab.lab._bus.connection import Connection
from tomolab.lab._bus.message import Message
from tomolab.lab._bus.server import BACKLOG
from tomolab.lab._core import Batch

_MOST_BATCHES = 256


class Feed:
    def __init__(self, connection: Connection, run: str, first: int = 0) -> None:
        self.position = first
        """The sequence number of the next batch."""
        self._connection = connection
        self._run = run
        self._socket = connection.open_socket(zmq.SUB, connection.call("hello").body["feed_port"], BACKLOG)
        self._socket.subscribe(run)

    def take(self, wait_s: float = 0.0) -> list[Batch]:
        """The next batches. Whatever the publisher didn't bring is asked from the store."""
        batches: list[Batch] = []
        while len(batches) < _MOST_BATCHES and self._socket.poll(0 if batches else round(wait_s * 1000)):
            (batch,) = Message.decode(self._socket.recv_multipart()[1:]).batches()
            expected = self.position + len(batches)
            if batch.header.sequence > expected:
                break  # Some were lost on the way.
            if batch.header.sequence == expected:
                batches.append(batch)
        if not batches:
            batches = self._connection.replay(self._run, self.position)
        self.position += len(batches)
        return batches

    def close(self) -> None:
        self._socket.close()
