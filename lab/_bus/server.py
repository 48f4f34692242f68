"""The service's end of the bus."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import zmq
from pydantic import BaseModel, ValidationError
from zmq.utils import z85

from tomolab.analysis._core import InputError
from tomolab.lab._bus.keys import CONTROL, ServiceKeys
from tomolab.lab._bus.message import MAX_MESSAGE_BYTES, Message, check_size
from tomolab.lab._core import Batch, ServiceError, explain

log = logging.getLogger(__name__)
_FAILED_HANDSHAKES = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
BACKLOG = 32
"""How many messages wait for one peer. Beyond that they are dropped, and the peer asks again."""


@dataclass(frozen=True)
class Handler:
    call: Callable[[Message], Message | BaseModel | dict[str, object] | None]
    slow: bool = False
    """A slow handler runs on another thread, so that it holds up no other request."""
    changes: bool = True
    """A handler that changes something needs the key for control. For others the one for viewing will do."""


class BusServer:
    """The feed listens on the port after the requests'. With `keys`, only their holders get in."""

    def __init__(
        self, host: str = "127.0.0.1", ports: Sequence[int] = (0,), keys: ServiceKeys | None = None
    ) -> None:
        self.refused = dict.fromkeys(("garbage", "oversized", "unauthenticated", "unauthorised"), 0)
        self._keys = keys
        self._context = zmq.Context()
        self._context.setsockopt(zmq.LINGER, 0)
        self._context.setsockopt(zmq.SNDHWM, BACKLOG)
        self._context.setsockopt(zmq.RCVHWM, 4)
        # Up to here a message that is too long gets an answer. Beyond, ZeroMQ drops its sender unread.
        self._context.setsockopt(zmq.MAXMSGSIZE, 4 * MAX_MESSAGE_BYTES)
        self._handlers: Mapping[str, Handler] = {}
        self._thread = threading.Thread(target=self._serve, name="bus", daemon=True)
        self._slow = ThreadPoolExecutor(8, "bus-slow")
        self._publishing = threading.Lock()
        self._replying = threading.Lock()
        self._router = self._context.socket(zmq.ROUTER)
        self._publisher = self._context.socket(zmq.PUB)
        self._late_in = self._context.socket(zmq.PULL)
        self._late_in.bind("inproc://late")
        self._late_out = self._context.socket(zmq.PUSH)
        self._late_out.connect("inproc://late")
        self._authenticator = self._context.socket(zmq.REP)
        self._authenticator.bind("inproc://zeromq.zap.01")
        self._handshake_monitors = []
        for socket in (self._router, self._publisher):
            self._handshake_monitors.append(socket.get_monitor_socket(_FAILED_HANDSHAKES))
            if keys is not None:
                socket.curve_secretkey = keys.secret.encode()
                socket.curve_server = True
        self._listen(host, ports)

    def _listen(self, host: str, ports: Sequence[int]) -> None:
        """Bind to the first of some ports that is free, where 0 is any."""
        for port in ports:
            try:
                self.port = _bind(self._router, host, port)
                try:
                    self.feed_port = _bind(self._publisher, host, port + 1 if port else 0)
                except zmq.ZMQError:
                    self._router.unbind(self._router.getsockopt_string(zmq.LAST_ENDPOINT))
                    raise
                return
            except zmq.ZMQError as error:
                problem = error
        self._context.destroy()
        raise ServiceError(f"Can't listen on {host}, port {port} and the next: {problem}")

    def start(self, handlers: Mapping[str, Handler]) -> None:
        hello = Handler(lambda _: {"feed_port": self.feed_port}, changes=False)
        self._handlers = {"hello": hello, **handlers}
        self._thread.start()

    def publish(self, run: str, batch: Batch) -> None:
        """Announce a batch that is already stored. Never waits for a subscriber."""
        frames = [run.encode(), *Message.of_batches([batch]).encode()]
        with self._publishing:
            self._publisher.send_multipart(frames)

    def close(self) -> None:
        self._slow.shutdown(cancel_futures=True)
        if self._thread.is_alive():
            self._reply_from_thread([b""])  # A message of one frame tells the thread to end.
            self._thread.join()
        self._context.destroy()

    def _reply_from_thread(self, frames: list[bytes]) -> None:
        """Only the bus's thread may use the router, so other threads pass it their replies."""
        with self._replying:
            self._late_out.send_multipart(frames)

    def _serve(self) -> None:
        poller = zmq.Poller()
        for socket in (self._router, self._late_in, self._authenticator, *self._handshake_monitors):
            poller.register(socket, zmq.POLLIN)
        while True:
            for ready, _ in poller.poll():
                parts = ready.recv_multipart(copy=False)
                if ready is self._router:
                    self._dispatch(parts)
                elif ready is self._authenticator:
                    self._authenticate([part.bytes for part in parts])
                elif ready in self._handshake_monitors:
                    self.refused["unauthenticated" if self._keys else "garbage"] += 1
                elif len(parts) == 1:
                    return
                else:
                    self._router.send_multipart(parts)

    def _authenticate(self, question: list[bytes]) -> None:
        """Answer ZeroMQ's authentication protocol (ZAP, RFC 27). The user id is the key's role."""
        role = self._keys.role_of(z85.encode(question[-1]).decode()) if self._keys else CONTROL
        status = b"200" if role else b"400"
        self._authenticator.send_multipart([*question[:2], status, b"", (role or "").encode(), b""])

    def _dispatch(self, parts: list[zmq.Frame]) -> None:
        """The first two frames are the sender and its number for the request."""
        envelope = [parts[0].bytes, bytes(parts[1].buffer[:32])]
        reason = "oversized"  # This is how a refusal by the checks that follow is counted.
        try:
            check_size(parts)
            reason = "garbage"
            request = Message.decode([part.bytes for part in parts[2:]])
            if (handler := self._handlers.get(request.op)) is None:
                raise InputError(f"The service has no operation {request.op!r}.")
            reason = "unauthorised"
            if self._keys and handler.changes and parts[-1].get("User-Id") != CONTROL:
                raise InputError(f"This key is for viewing only, and {request.op} needs the one for control.")
        except InputError as error:
            self.refused[reason] += 1
            self._router.send_multipart(envelope + Message("refused", {"why": str(error)}).encode())
            return
        if handler.slow:
            with contextlib.suppress(RuntimeError):  # The service is stopping.
                self._slow.submit(lambda: self._reply_from_thread(envelope + self._answer(handler, request)))
        else:
            self._router.send_multipart(envelope + self._answer(handler, request))

    def _answer(self, handler: Handler, request: Message) -> list[bytes]:
        try:
            reply = handler.call(request)
            if isinstance(reply, BaseModel):
                reply = reply.model_dump(exclude_unset=True)
            return (reply if isinstance(reply, Message) else Message("done", reply or {})).encode()
        except ValidationError as error:
            self.refused["garbage"] += 1
            return Message("refused", {"why": explain(error.errors())}).encode()
        except InputError as error:
            return Message("refused", {"why": str(error)}).encode()
        except Exception as error:  # One bad request must not end the service.
            if not isinstance(error, RuntimeError):
                log.exception("The request %s failed", request.op)
            return Message("failed", {"why": str(error) or type(error).__name__}).encode()


def _bind(socket: zmq.Socket[bytes], host: str, port: int) -> int:
    socket.bind(f"tcp://{host}:{port or '*'}")
    return int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
