"""The server's side of VXI-11's core channel, over ONC RPC (RFC 5531), without locks, triggers or status queries.

There is no port mapper, which would need port 111. The address names the port instead, as PyVISA-py allows.
"""

import select
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from tomolab.mock_instruments._links import Link
from tomolab.mock_instruments._scpi import Message, Parser

_LAST_FRAGMENT = 1 << 31
_CALL, _REPLY = 0, 1
_RPC_VERSION = 2
_CORE_PROGRAM, _CORE_VERSION = 0x0607AF, 1
_ACCEPTED_WITHOUT_AUTHENTICATION = (0, 0, 0)
"""MSG_ACCEPTED, and a verifier of the flavour AUTH_NONE with no body."""
_SUCCESS, _PROCEDURE_UNAVAILABLE = 0, 3
_NO_ERROR, _IO_TIMEOUT = 0, 15
_FLAG_END, _FLAG_TERMINATOR_SET = 8, 128
_REASON_COUNT, _REASON_TERMINATOR, _REASON_END = 1, 2, 4
_LINK_ID = 1
_NO_ABORT_PORT = 0
_LARGEST_WRITE_BYTES = 1 << 16
_LARGEST_CALL_BYTES = _LARGEST_WRITE_BYTES + 1024
_LONGEST_WAIT_S = 3600.0


class _Procedure(IntEnum):
    CREATE_LINK = 10
    DEVICE_WRITE = 11
    DEVICE_READ = 12
    DEVICE_CLEAR = 15
    DESTROY_LINK = 23


class _Fields:
    """Reads XDR (RFC 4506), in which everything fills whole words of four bytes."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._position = 0

    def words(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"!{count}I", self._take(4 * count))

    def opaque(self) -> bytes:
        (length,) = self.words(1)
        return self._take(length + -length % 4)[:length]

    def _take(self, count: int) -> bytes:
        start = self._position
        self._position += count
        if self._position > len(self._data):
            raise ConnectionError("the client's call is cut off")
        return self._data[start : self._position]


def _words(*values: int) -> bytes:
    return struct.pack(f"!{len(values)}I", *values)


def _opaque(data: bytes) -> bytes:
    return _words(len(data)) + data + bytes(-len(data) % 4)


class _Call(NamedTuple):
    id: int
    procedure: int
    arguments: _Fields

    def answer(self, results: bytes, status: int = _SUCCESS) -> bytes:
        body = _words(self.id, _REPLY, *_ACCEPTED_WITHOUT_AUTHENTICATION, status) + results
        return _words(_LAST_FRAGMENT | len(body)) + body


class Vxi11Link(Link):
    """A reply waits in the output queue until the client calls for it. The next message discards it."""

    address = "TCPIP0::127.0.0.1,{port}::inst0::INSTR"
    _output = memoryview(b"")

    def messages(self) -> Iterator[Message]:
        while True:
            call = self._next_call()
            if call.procedure == _Procedure.DEVICE_WRITE:
                _link, _io_timeout_ms, _lock_timeout_ms, flags = call.arguments.words(4)
                data = call.arguments.opaque()
                self._output = memoryview(b"")
                self.connection.sendall(call.answer(_words(_NO_ERROR, len(data))))
                yield from self._parse(data, is_end=bool(flags & _FLAG_END))
            else:
                self.connection.sendall(self._answer(call))

    def reply(self, data: bytes) -> None:
        self._output = memoryview(data)

    def break_off(self, data: bytes) -> None:
        """The client's reads are answered up to the middle of the reply, and the last of them only in part."""
        self.reply(data)
        while True:
            call = self._next_call()
            answer = self._answer(call)
            if call.procedure != _Procedure.DEVICE_READ or len(self._output) <= len(data) // 2:
                super().break_off(answer)
                return
            self.connection.sendall(answer)

    def _answer(self, call: _Call) -> bytes:
        match call.procedure:
            case _Procedure.CREATE_LINK:
                return call.answer(_words(_NO_ERROR, _LINK_ID, _NO_ABORT_PORT, _LARGEST_WRITE_BYTES))
            case _Procedure.DEVICE_READ:
                return call.answer(self._read(call.arguments))
            case _Procedure.DEVICE_CLEAR | _Procedure.DESTROY_LINK:
                self._output = memoryview(b"")
                self._parser = Parser()
                return call.answer(_words(_NO_ERROR))
        return call.answer(b"", _PROCEDURE_UNAVAILABLE)

    def _read(self, arguments: _Fields) -> bytes:
        _link, count, io_timeout_ms, _lock_timeout_ms, flags, terminator = arguments.words(6)
        if not self._output:
            # Nothing can come meanwhile, but the wait must end if the connection does.
            select.select([self.connection], [], [], min(io_timeout_ms / 1000, _LONGEST_WAIT_S))
            return _words(_IO_TIMEOUT, 0) + _opaque(b"")
        data = bytes(self._output[:count])
        reason = 0
        if flags & _FLAG_TERMINATOR_SET and (place := data.find(terminator & 0xFF)) >= 0:
            data = data[: place + 1]
            reason |= _REASON_TERMINATOR
        self._output = self._output[len(data) :]
        if len(data) == count:
            reason |= _REASON_COUNT
        if not self._output:
            reason |= _REASON_END
        return _words(_NO_ERROR, reason) + _opaque(data)

    def _next_call(self) -> _Call:
        record = b""
        mark = 0
        while not mark & _LAST_FRAGMENT:
            (mark,) = _Fields(self._receive(4)).words(1)
            length = mark & ~_LAST_FRAGMENT
            if len(record) + length > _LARGEST_CALL_BYTES:
                raise ConnectionError("the client's call is too long")
            record += self._receive(length)
        fields = _Fields(record)
        call_id, *addressee, procedure = fields.words(6)
        if addressee != [_CALL, _RPC_VERSION, _CORE_PROGRAM, _CORE_VERSION]:
            raise ConnectionError("the client doesn't speak VXI-11")
        for _ in ("credentials", "verifier"):
            fields.words(1)
            fields.opaque()
        return _Call(call_id, procedure, fields)
