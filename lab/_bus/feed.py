"""A run's batches, each once and in order, however late or slow the reader is."""

import zmq

from tomolab.lab._bus.connection import Connection
from tomolab.lab._bus.message import Message
from tomolab.lab._bus.server import BACKLOG
from tomolab.lab._core import Batch


class Feed:
    def __init__(self, connection: Connection, run: str, first: int = 0) -> None:
        self.position = first
        """The sequence number of the next batch."""
        self._connection, self._run = connection, run
        self._socket = connection.open_socket(zmq.SUB, connection.call("hello").body["feed_port"], BACKLOG)
        self._socket.subscribe(run)

    def take(self, wait_s: float = 0.0) -> list[Batch]:
        """The next batches. Whatever the publisher didn't bring is asked from the store."""
        batches: list[Batch] = []
        missed = False
        while not missed and len(batches) < 256 and self._socket.poll(0 if batches else round(wait_s * 1000)):
            (batch,) = Message.decode(self._socket.recv_multipart()[1:]).batches()
            missed = batch.header.sequence > self.position + len(batches)
            if batch.header.sequence == self.position + len(batches):
                batches.append(batch)
        if not batches:
            batches = self._connection.call("replay", run=self._run, first=self.position).batches()
        self.position += len(batches)
        return batches

    def close(self) -> None:
        self._socket.close()
