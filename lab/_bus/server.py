"""The service's end of the bus."""

import logging
import reprlib
import socket
import sqlite3
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import zmq
from pydantic import BaseModel, ValidationError
from zmq.utils import z85

from tomolab.analysis._core import InputError
from tomolab.lab._bus.caller import Caller
from tomolab.lab._bus.doorway import Doorway
from tomolab.lab._bus.keys import CONTROL, ServiceKeys
from tomolab.lab._bus.lanes import Lane, Lanes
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
_HANG_UP_BYTES = 2 * MAX_MESSAGE_BYTES
"""Up to here a message that is too long gets an answer. Beyond, its sender is disconnected."""
_SUBSCRIPTION_BYTES = 4096
_LONGEST_TICKET = 32
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel = 2
_BRIEF.maxstring = 80


@dataclass(frozen=True)
class Handler:
    call: Callable[[Message, Caller], Message | BaseModel | dict[str, object] | None]
    lane: Lane = Lane.CONTROL
    changes: bool = True
    """A handler that changes something needs the key for control. For others the one for viewing will do."""
    logged: bool = False
    """Whether the request is somebody's command, which goes into the log."""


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
        self._handlers: Mapping[str, Handler] = {}
        self._thread = threading.Thread(target=self._serve, name="bus", daemon=True)
        self._lanes = Lanes()
        self._publishing = threading.Lock()
        self._replying = threading.Lock()
        self._router = self._context.socket(zmq.ROUTER)
        self._router.setsockopt(zmq.MAXMSGSIZE, _HANG_UP_BYTES)
        self._router.setsockopt(zmq.ROUTER_HANDOVER, 1)  # A client that reconnects keeps its name.
        self._publisher = self._context.socket(zmq.PUB)
        self._publisher.setsockopt(zmq.MAXMSGSIZE, _SUBSCRIPTION_BYTES)
        self._replies_in = self._context.socket(zmq.PULL)
        self._replies_in.bind("inproc://replies")
        self._replies_out = self._context.socket(zmq.PUSH)
        self._replies_out.setsockopt(zmq.SNDHWM, 0)  # The lanes bound how many there can be.
        self._replies_out.connect("inproc://replies")
        self._authenticator = self._context.socket(zmq.REP)
        self._authenticator.bind("inproc://zeromq.zap.01")
        self._handshake_monitors = []
        for each in (self._router, self._publisher):
            self._handshake_monitors.append(each.get_monitor_socket(_FAILED_HANDSHAKES))
            if keys is not None:
                each.curve_secretkey = keys.secret.encode()
                each.curve_server = True
        listener = self._listen(host, ports)
        self.port: int = listener.getsockname()[1]
        self._doorway = Doorway(
            listener, _bind(self._router, "127.0.0.1", 0), _HANG_UP_BYTES, self._count_excess
        )

    def _listen(self, host: str, ports: Sequence[int]) -> socket.socket:
        """Bind to the first of some ports that is free, where 0 is any."""
        for port in ports:
            try:
                listener = socket.create_server((host, port))
                try:
                    self.feed_port = _bind(self._publisher, host, port + 1 if port else 0)
                except zmq.ZMQError:
                    listener.close()
                    raise
                return listener
            except (OSError, zmq.ZMQError) as error:
                problem = error.strerror
        self._context.destroy()
        raise ServiceError(f"Can't listen on {host}, port {port} and the next: {problem}")

    def start(self, handlers: Mapping[str, Handler]) -> None:
        self._handlers = handlers
        self._thread.start()

    @property
    def threads(self) -> list[threading.Thread]:
        """Without any one of these, no request is answered."""
        return [self._thread, self._doorway.thread]

    def publish(self, run: str, batch: Batch) -> None:
        """Announce a batch that is already stored. Never waits for a subscriber."""
        frames = [run.encode(), *Message.of_batches([batch]).encode()]
        with self._publishing:
            self._publisher.send_multipart(frames)

    def close(self) -> None:
        self._lanes.close()
        if self._thread.is_alive():
            self._reply_from_thread([b""])  # A message of one frame tells the thread to end.
            self._thread.join()
        self._doorway.close()
        self._context.destroy()

    def _count_excess(self) -> None:
        self.refused["oversized"] += 1

    def _reply_from_thread(self, frames: list[bytes]) -> None:
        """Only the bus's thread may use the router, so other threads pass it their replies."""
        with self._replying:
            self._replies_out.send_multipart(frames)

    def _serve(self) -> None:
        """This thread only sorts messages, so nothing that a handler waits for can keep `off` out."""
        poller = zmq.Poller()
        for each in (self._router, self._replies_in, self._authenticator, *self._handshake_monitors):
            poller.register(each, zmq.POLLIN)
        while True:
            for ready, _ in poller.poll():
                parts = ready.recv_multipart(copy=False)
                if ready is self._router:
                    self._receive(parts)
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

    def _receive(self, parts: list[zmq.Frame]) -> None:
        """The first two frames are the sender and its ticket for the request."""
        envelope = [parts[0].bytes, bytes(parts[1].buffer[:_LONGEST_TICKET])]
        try:
            reply = self._dispatch(envelope, parts)
        except Exception as error:  # One bad request must not end the service.
            reply = self._failure("A request", error)
        if reply is not None:
            self._router.send_multipart(envelope + reply.encode())

    def _dispatch(self, envelope: list[bytes], parts: list[zmq.Frame]) -> Message | None:
        """Gives the reply, unless a lane is to send that."""
        reason = "oversized"  # This is how a refusal by the checks that follow is counted.
        try:
            check_size(parts)
            reason = "garbage"
            request = Message.decode([part.bytes for part in parts[2:]])
            if request.op == "hello":
                return Message("done", {"feed_port": self.feed_port, "clock_s": time.monotonic()})
            if (handler := self._handlers.get(request.op)) is None:
                raise InputError(f"The service has no operation {request.op!r}.")
            reason = "unauthorised"
            if self._keys and handler.changes and parts[-1].get("User-Id") != CONTROL:
                raise InputError(f"This key is for viewing only, and {request.op} needs the one for control.")
        except InputError:
            self.refused[reason] += 1
            raise
        caller = Caller.of(*envelope)
        self._lanes.submit(
            handler.lane,
            sum(map(len, parts)),
            lambda: self._reply_from_thread(envelope + self._answer(handler, request, caller)),
        )
        return None

    def _answer(self, handler: Handler, request: Message, caller: Caller) -> list[bytes]:
        if handler.logged:
            # Requests for runs are long, and are kept with their runs.
            given = {
                name: value for name, value in request.body.items() if isinstance(value, str | int | float)
            }
            arguments = "".join(f" {name[:40]}={_BRIEF.repr(value)}" for name, value in given.items())
            log.info("%s: %s%s", caller.name, request.op, arguments[:1000])
        try:
            caller.require_waiting()
            reply = handler.call(request, caller)
            if isinstance(reply, BaseModel):
                reply = reply.model_dump(exclude_unset=True)
            return (reply if isinstance(reply, Message) else Message("done", reply or {})).encode()
        except BaseException as error:  # Even a plugin's sys.exit gets its caller an answer.
            failure = self._failure(f"The request {request.op}", error)
            if handler.logged:
                log.warning("%s: %s %s: %s", caller.name, request.op, failure.op, failure.body["why"])
            return failure.encode()

    def _failure(self, what: str, error: BaseException) -> Message:
        if isinstance(error, ValidationError):
            self.refused["garbage"] += 1
            return Message("refused", {"why": explain(error.errors())})
        if isinstance(error, InputError):
            return Message("refused", {"why": str(error)})
        if not isinstance(error, ServiceError):
            log.error("%s failed.", what, exc_info=error)
        if isinstance(error, sqlite3.Error):
            return Message("failed", {"why": f"The store can't be written: {error}."})
        return Message("failed", {"why": str(error) or type(error).__name__})


def _bind(bound: zmq.Socket[bytes], host: str, port: int) -> int:
    bound.bind(f"tcp://{host}:{port or '*'}")
    return int(bound.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
