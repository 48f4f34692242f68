"""A client's end of the bus: requests with a deadline."""

import contextlib
import itertools
import math
import re
import threading
import time
from typing import Any

import zmq

from tomolab.analysis._core import Array, InputError
from tomolab.lab._bus.caller import routing_id, ticket
from tomolab.lab._bus.keys import ClientKey
from tomolab.lab._bus.message import Message
from tomolab.lab._core import Batch, ServiceError, user_at_host
from tomolab.lab._store import RunProgress

SLOW_CALL_S = 150.0
"""The deadline of calls that compile a circuit, or wait for a batch boundary and a ramp."""
_CLOCK_HOLDS_S = 60.0


class Connection:
    """`name` says who is calling, by default this user. The service drops a request once its deadline has passed."""

    def __init__(
        self, address: str, timeout_s: float = 10.0, key: ClientKey | None = None, name: str | None = None
    ) -> None:
        if not (match := re.fullmatch(r"(?:tcp://)?([A-Za-z0-9][\w.-]*):(\d{1,5})", address)):
            raise InputError(
                f"{address!r} is not the address of a service. It should look like tcp://127.0.0.1:5750."
            )
        self._host, self._port = match[1], int(match[2])
        self.address = f"tcp://{self._host}:{self._port}"
        self.timeout_s = timeout_s
        self._socket: zmq.Socket[bytes] | None = None
        self._key = key
        self.name = name or user_at_host()
        self._clocks_s: tuple[float, float] | None = None
        """Our clock and the service's, at its last greeting."""
        self._closed = False
        self._numbers = itertools.count()
        self._lock = threading.Lock()

    def another(self) -> "Connection":
        """A second connection to the same service, for a thread whose calls mustn't hold these up."""
        return Connection(self.address, self.timeout_s, self._key, self.name)

    def open_socket(self, kind: int, port: int, backlog: int = 1000) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.setsockopt(zmq.LINGER, 0)
        socket.setsockopt(zmq.RCVHWM, backlog)
        socket.setsockopt(zmq.ROUTING_ID, routing_id(self.name))
        if self._key is not None:
            socket.curve_serverkey = self._key.service.encode()
            socket.curve_publickey = self._key.public.encode()
            socket.curve_secretkey = self._key.secret.encode()
        socket.connect(f"tcp://{self._host}:{port}")
        return socket

    def call(
        self, op: str, arrays: dict[str, Array] | None = None, *, timeout_s: float | None = None, **body: Any
    ) -> Message:
        timeout_s = timeout_s or self.timeout_s
        request = Message(op, body, arrays or {})
        with self._lock:
            if self._closed:
                raise ServiceError(f"The connection to {self.address} is closed.")
            # It is never too late for `off`.
            expires_s = None if op in ("hello", "off") else self._service_clock_s(timeout_s) + timeout_s
            reply = self._exchange(request, timeout_s, expires_s)
        if reply.op == "refused":
            raise InputError(reply.body["why"])
        if reply.op == "failed":
            raise ServiceError(f"{reply.body['why']} (from the service at {self.address})")
        return reply

    def progress(self, run: str) -> RunProgress:
        return RunProgress.model_validate(self.call("progress", run=run).body)

    def replay(self, run: str, first: int) -> list[Batch]:
        """Stored batches from a sequence number on, as many as the service puts into one reply."""
        return self.call("replay", run=run, first=first).batches()

    def close(self, for_good: bool = False) -> None:
        """A later call connects again, unless it is closed `for_good`."""
        self._closed = for_good
        with self._lock:
            self._drop()

    def _service_clock_s(self, timeout_s: float) -> float:
        """The time on the service's clock, a little behind and never ahead."""
        if self._clocks_s is None or time.monotonic() - self._clocks_s[0] > _CLOCK_HOLDS_S:
            self._exchange(Message("hello"), min(timeout_s, self.timeout_s), None)
        assert self._clocks_s is not None
        ours_s, theirs_s = self._clocks_s
        return theirs_s + time.monotonic() - ours_s

    def _exchange(self, request: Message, timeout_s: float, expires_s: float | None) -> Message:
        frames = [ticket(next(self._numbers), expires_s), *request.encode()]
        if self._socket is None:
            self._socket = self.open_socket(zmq.DEALER, self._port)
        try:
            with contextlib.suppress(zmq.Again):  # After a refused handshake there is nowhere to send.
                self._socket.send_multipart(frames, zmq.DONTWAIT)
            if not self._socket.poll(round(timeout_s * 1000)):
                raise ServiceError(
                    f"The service at {self.address} did not answer {request.op} within {timeout_s:g} s. Check that it is up, and that the keys are its own if it has any."
                )
            reply = Message.decode(self._socket.recv_multipart()[1:])
        except BaseException:
            self._drop()  # With a new socket, a late reply answers no other request.
            raise
        if request.op == "hello":
            self._clocks_s = time.monotonic(), reply.body.get("clock_s", math.inf)
        return reply

    def _drop(self) -> None:
        self._clocks_s = None
        if self._socket is not None:
            self._socket.close()
            self._socket = None
