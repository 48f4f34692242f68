"""How a connection carries SCPI messages and their replies: as a raw socket here, or inside a protocol."""

import contextlib
import select
import socket
from collections.abc import Collection, Iterable, Iterator
from typing import Literal

from tomolab.mock_instruments._scpi import Message, Parser

LinkKind = Literal["socket", "hislip", "vxi11"]
_CHUNK_BYTES = 1 << 18


def check_links(names: Iterable[str], instruments: Collection[str]) -> None:
    for name in names:
        if name not in instruments:
            raise ValueError(f"links: {name!r} must name a simulated SCPI instrument")


class Link:
    """A raw socket, on which only a line feed ends a message."""

    address = "TCPIP0::127.0.0.1::{port}::SOCKET"

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self.tells_if_idle = False
        """That costs a further system call for each message."""
        self._is_waiting = False
        self._parser = Parser()

    @property
    def is_idle(self) -> bool:
        """Whether all that has arrived has been carried out. The socket must be looked at before the flag."""
        with contextlib.suppress(OSError, ValueError):  # It has just been closed.
            return not select.select([self.connection], [], [], 0)[0] and self._is_waiting
        return True

    def open(self) -> None:
        """Take the client's greeting, if the protocol has one. It returns only if messages will follow."""

    def messages(self) -> Iterator[Message]:
        while data := self._next_bytes(_CHUNK_BYTES):
            yield from self._parser.feed(data)

    def reply(self, data: bytes) -> None:
        self.connection.sendall(data)

    def break_off(self, data: bytes) -> None:
        """Send the first half of a reply. The caller then hangs up."""
        self.connection.sendall(data[: len(data) // 2])

    def _parse(self, data: bytes, is_end: bool) -> list[Message]:
        """For a protocol that has the END of IEEE 488.2, which ends a message as a line feed does."""
        messages = self._parser.feed(data)
        if is_end:
            messages += filter(None, self._parser.feed(b"\n"))
            self._parser = Parser()
        return messages

    def _next_bytes(self, most: int) -> bytes:
        if self.tells_if_idle:
            self._is_waiting = True
            self.connection.recv(1, socket.MSG_PEEK)
            self._is_waiting = False
        return self.connection.recv(most)

    def _receive(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            if not (part := self._next_bytes(min(count - len(data), _CHUNK_BYTES))):
                raise ConnectionError("the client has hung up")
            data += part
        return bytes(data)
