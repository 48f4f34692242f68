"""Moving bytes over a VISA resource, with the cures that PyVISA-py's sockets, HiSLIP and VXI-11 need.

PyVISA-py has no public way to reach its sockets, so all that knows its insides is here.
"""

import contextlib
import select
import socket
import struct
from collections.abc import Iterator
from typing import Any

from pyvisa.constants import StatusCode
from pyvisa.errors import Error as VisaError
from pyvisa.resources import MessageBasedResource
from pyvisa_py.protocols import rpc, vxi11, xdrlib

LINK_ERRORS = (
    OSError,
    VisaError,
    UnicodeDecodeError,
    # HiSLIP raises these when it is dropped, and on a malformed header.
    RuntimeError,
    AssertionError,
    # VXI-11 raises these when a call is refused, and on an answer that is cut off.
    rpc.RPCError,
    vxi11.Vxi11Error,
    xdrlib.Error,
    EOFError,
    struct.error,
)
_SOCKET_ATTRIBUTES = ("_sync", "_async", "sock")
"""Where PyVISA-py's clients keep their sockets: HiSLIP its two, and VXI-11 its one."""
_READ_BYTES = 1 << 20
_LONGER_THAN_ANY_REPLY_BYTES = 1 << 30
_CLOSED = "it closed the connection"


class _WatchfulSocket(socket.socket):
    """Raises once the peer has closed. PyVISA-py would spin until its timeout, and in places for ever."""

    def recv(self, *arguments: Any) -> bytes:
        if not (data := super().recv(*arguments)):
            raise ConnectionError(_CLOSED)
        return data

    def recv_into(self, buffer: Any, *arguments: Any, **keywords: Any) -> int:
        count = super().recv_into(buffer, *arguments, **keywords)
        if len(buffer) and not count:
            raise ConnectionError(_CLOSED)
        return count


def is_socket(address: str) -> bool:
    return address.upper().endswith("SOCKET")


def session_of(resource: MessageBasedResource) -> Any:
    """PyVISA-py's session, or None under another backend."""
    return getattr(resource.visalib, "sessions", {}).get(resource.session)


def _socket_places(resource: MessageBasedResource) -> list[tuple[object, str]]:
    """Each object and attribute that holds one of the link's sockets."""
    session = session_of(resource)
    client = getattr(session, "interface", None)
    places = [(session, "interface"), *((client, name) for name in _SOCKET_ATTRIBUTES)]
    return [(owner, name) for owner, name in places if isinstance(getattr(owner, name, None), socket.socket)]


def _raw_socket_of(resource: MessageBasedResource) -> socket.socket | None:
    """The socket, if it carries no protocol and may be used past the backend, which it may not while that records."""
    interface = getattr(session_of(resource), "interface", None)
    is_traced = hasattr(resource.visalib, "tap")
    return interface if isinstance(interface, socket.socket) and not is_traced else None


def _vxi11_client_of(resource: MessageBasedResource) -> vxi11.CoreClient | None:
    client = getattr(session_of(resource), "interface", None)
    return client if isinstance(client, vxi11.CoreClient) else None


def prepare(resource: MessageBasedResource) -> None:
    """For a link that has just been opened."""
    for owner, name in _socket_places(resource):
        plain = getattr(owner, name)
        timeout_s = plain.gettimeout()
        watchful = _WatchfulSocket(plain.family, plain.type, plain.proto, plain.detach())
        setattr(owner, name, watchful)
        watchful.settimeout(timeout_s)
        # Nagle's algorithm would add 40 ms to each checked write.
        watchful.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if _vxi11_client_of(resource) is not None:
        # PyVISA-py overlooks the end of a reply that fills a chunk exactly, and waits for more.
        resource.chunk_size = _LONGER_THAN_ANY_REPLY_BYTES


def abandon(resource: MessageBasedResource) -> None:
    """Close a broken link without taking leave, for which VXI-11 would wait five seconds."""
    with contextlib.suppress(*LINK_ERRORS):
        for owner, name in _socket_places(resource):
            getattr(owner, name).shutdown(socket.SHUT_RDWR)
    with contextlib.suppress(*LINK_ERRORS):
        resource.close()


@contextlib.contextmanager
def _sending_in_time(connection: socket.socket, resource: MessageBasedResource) -> Iterator[None]:
    timeout_s = resource.timeout / 1000
    connection.settimeout(None if timeout_s == float("inf") else timeout_s)
    try:
        yield
    finally:
        connection.settimeout(None)


def write_all(resource: MessageBasedResource, message: bytes) -> None:
    """Send a long message, on which PyVISA-py would wait for ever if the peer stalls."""
    if (connection := _raw_socket_of(resource)) is not None:
        rest = memoryview(message)
        with _sending_in_time(connection, resource):
            while rest:
                rest = rest[connection.send(rest) :]
    elif (client := _vxi11_client_of(resource)) is not None:
        with _sending_in_time(client.sock, resource):
            resource.write_raw(message)
    else:
        resource.write_raw(message)


def read_into(resource: MessageBasedResource, buffer: memoryview) -> None:
    """Fill a buffer by count. Scanning binary data for the terminator is forty times slower."""
    if (connection := _raw_socket_of(resource)) is None:
        _read_through_backend(resource, buffer)
        return
    timeout_s = resource.timeout / 1000
    while buffer:
        if not select.select([connection], [], [], None if timeout_s == float("inf") else timeout_s)[0]:
            raise TimeoutError(f"nothing came for {timeout_s:g} s")
        buffer = buffer[connection.recv_into(buffer) :]


def _read_through_backend(resource: MessageBasedResource, buffer: memoryview) -> None:
    """PyVISA's `read_bytes` would spin for ever on a HiSLIP reply that ends early."""
    is_vxi11 = _vxi11_client_of(resource) is not None
    # Within one read, PyVISA-py gives each further call of VXI-11 less time than is left.
    most = session_of(resource).max_recv_size if is_vxi11 else _READ_BYTES
    with resource.read_termination_context(""), resource.ignore_warning(StatusCode.success_max_count_read):
        while buffer:
            data, status = resource.visalib.read(resource.session, min(len(buffer), most))
            buffer[: len(data)] = data
            buffer = buffer[len(data) :]
            if buffer and status != StatusCode.success_max_count_read:
                raise ConnectionError("its reply ended early")
