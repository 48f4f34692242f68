"""The service's end of the bus."""

import logging
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import zmq
from pydantic import ValidationError

from tomolab.analysis._base import InputError
from tomolab.lab._arrays import Batch
from tomolab.lab._bus.message import MAX_MESSAGE_BYTES, Message
from tomolab.lab._errors import ServiceError, explain

log = logging.getLogger(__name__)
BACKLOG = 32
"""How many messages wait for one peer. Beyond that they are dropped, and the peer asks again."""


@dataclass(frozen=True)
class Handler:
    call: Callable[[Message], Message | dict[str, Any] | None]
    slow: bool = False
    """Runs on another thread, so that it holds up no other request."""


class BusServer:
    def __init__(self, host: str = "127.0.0.1", port: int = 0) -> None:
        self.refused = 0
        """How many messages were not requests that the service knows."""
        self._context = zmq.Context()
        self._context.setsockopt(zmq.LINGER, 0)
        self._context.setsockopt(zmq.SNDHWM, BACKLOG)
        self._context.setsockopt(zmq.MAXMSGSIZE, MAX_MESSAGE_BYTES)
        self._handlers: Mapping[str, Handler] = {}
        self._thread = threading.Thread(target=self._serve, name="bus", daemon=True)
        self._slow = ThreadPoolExecutor(4, "bus-slow")
        self._publishing, self._replying = threading.Lock(), threading.Lock()
        self._router, self._publisher = self._context.socket(zmq.ROUTER), self._context.socket(zmq.PUB)
        self._late_in, self._late_out = self._context.socket(zmq.PULL), self._context.socket(zmq.PUSH)
        self._late_in.bind("inproc://late")
        self._late_out.connect("inproc://late")
        try:
            self.port = _bind(self._router, host, port)
            self.feed_port = _bind(self._publisher, host, port and port + 1)
        except zmq.ZMQError as error:
            self._context.destroy()
            raise ServiceError(f"Can't listen on {host}, port {port} and the next: {error}") from None

    def start(self, handlers: Mapping[str, Handler]) -> None:
        self._handlers = {"hello": Handler(lambda _: {"feed_port": self.feed_port}), **handlers}
        self._thread.start()

    def publish(self, run: str, batch: Batch) -> None:
        """Announce a batch that is already stored. Never waits for a subscriber."""
        frames = [run.encode(), *Message.of_batches([batch]).encode()]
        with self._publishing:
            self._publisher.send_multipart(frames)

    def close(self) -> None:
        if self._thread.is_alive():
            self._hand_back([b""])
            self._thread.join()
        self._slow.shutdown(cancel_futures=True)
        self._context.destroy()

    def _hand_back(self, frames: list[bytes]) -> None:
        with self._replying:
            self._late_out.send_multipart(frames)

    def _serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._router, zmq.POLLIN)
        poller.register(self._late_in, zmq.POLLIN)
        while True:
            for ready, _ in poller.poll():
                frames = ready.recv_multipart()
                if ready is self._router:
                    self._take(frames[:2], frames[2:])
                elif frames == [b""]:
                    return
                else:
                    self._router.send_multipart(frames)

    def _take(self, envelope: list[bytes], frames: list[bytes]) -> None:
        """The envelope is the sender and its number for the request."""
        try:
            request = Message.decode(frames)
            if request.op not in self._handlers:
                raise InputError(f"The service has no operation {request.op!r}.")
        except InputError as error:
            self.refused += 1
            self._router.send_multipart(
                [envelope[0], envelope[1][:16], *Message("refused", {"why": str(error)}).encode()]
            )
            return
        handler = self._handlers[request.op]
        if handler.slow:
            self._slow.submit(lambda: self._hand_back(envelope + self._answer(handler, request)))
        else:
            self._router.send_multipart(envelope + self._answer(handler, request))

    def _answer(self, handler: Handler, request: Message) -> list[bytes]:
        try:
            reply = handler.call(request)
            return (reply if isinstance(reply, Message) else Message("done", reply or {})).encode()
        except ValidationError as error:
            self.refused += 1
            return Message("refused", {"why": explain(error.errors())}).encode()
        except InputError as error:
            return Message("refused", {"why": str(error)}).encode()
        except Exception as error:  # one bad request must not end the service
            if not isinstance(error, RuntimeError):
                log.exception("The request %s failed", request.op)
            return Message("failed", {"why": str(error) or type(error).__name__}).encode()


def _bind(socket: zmq.Socket[bytes], host: str, port: int) -> int:
    socket.bind(f"tcp://{host}:{port or '*'}")
    return int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
