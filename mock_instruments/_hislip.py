"""The server's side of HiSLIP 1.0 (IVI-6.1) in synchronized mode, without locks, triggers or status queries.

A client makes two connections to the one port. The first carries the messages, and the second their control.
"""

import itertools
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple, NoReturn

from tomolab.mock_instruments._links import Link
from tomolab.mock_instruments._scpi import Message, Parser

_HEADER = struct.Struct("!2sBBIQ")
"""The prologue, the type, the control code, the parameter and the payload's length."""
_PROLOGUE = b"HS"
_VERSION = 0x0100
_VENDOR = int.from_bytes(b"TL")
_LARGEST_PACKET_BYTES = 1 << 16
_LARGEST_PAYLOAD_BYTES = _LARGEST_PACKET_BYTES - _HEADER.size
_SESSION_IDS = itertools.cycle(range(1 << 16))
_FATAL_POORLY_FORMED_HEADER = 1
_FATAL_INVALID_INITIALIZATION = 3
_ERROR_UNRECOGNIZED_TYPE = 1


class _Type(IntEnum):
    INITIALIZE = 0
    INITIALIZE_RESPONSE = 1
    FATAL_ERROR = 2
    ERROR = 3
    DATA = 6
    DATA_END = 7
    DEVICE_CLEAR_COMPLETE = 8
    DEVICE_CLEAR_ACKNOWLEDGE = 9
    ASYNC_MAXIMUM_MESSAGE_SIZE = 15
    ASYNC_MAXIMUM_MESSAGE_SIZE_RESPONSE = 16
    ASYNC_INITIALIZE = 17
    ASYNC_INITIALIZE_RESPONSE = 18
    ASYNC_DEVICE_CLEAR = 19
    ASYNC_DEVICE_CLEAR_ACKNOWLEDGE = 23


class _Packet(NamedTuple):
    type: int
    control: int = 0
    parameter: int = 0
    payload: bytes = b""

    def encode(self) -> bytes:
        header = _HEADER.pack(_PROLOGUE, self.type, self.control, self.parameter, len(self.payload))
        return header + self.payload


class HislipLink(Link):
    address = "TCPIP0::127.0.0.1::hislip0,{port}::INSTR"
    _message_id: int | None = None
    """That of the client's latest packet of data. A reply carries it, so that a late one can be told apart."""

    def open(self) -> None:
        first = self._next_packet()
        if first.type == _Type.INITIALIZE:
            self._send(_Packet(_Type.INITIALIZE_RESPONSE, parameter=_VERSION << 16 | next(_SESSION_IDS)))
            return
        if first.type == _Type.ASYNC_INITIALIZE:
            self._send(_Packet(_Type.ASYNC_INITIALIZE_RESPONSE, parameter=_VENDOR))
            self._serve_control()
        self._fail(_FATAL_INVALID_INITIALIZATION)

    def messages(self) -> Iterator[Message]:
        while True:
            packet = self._next_packet()
            if packet.type in (_Type.DATA, _Type.DATA_END):
                self._message_id = packet.parameter
                yield from self._parse(packet.payload, is_end=packet.type == _Type.DATA_END)
            elif packet.type == _Type.DEVICE_CLEAR_COMPLETE:
                self._parser = Parser()
                self._send(_Packet(_Type.DEVICE_CLEAR_ACKNOWLEDGE))
            else:
                self._send(_Packet(_Type.ERROR, _ERROR_UNRECOGNIZED_TYPE))

    def reply(self, data: bytes) -> None:
        super().reply(self._framed(data))

    def break_off(self, data: bytes) -> None:
        super().break_off(self._framed(data))

    def _framed(self, data: bytes) -> bytes:
        if self._message_id is None:
            return b""  # A new session has an output queue of its own, so nothing is left over in it.
        packets = []
        for start in range(0, len(data), _LARGEST_PAYLOAD_BYTES):
            end = start + _LARGEST_PAYLOAD_BYTES
            kind = _Type.DATA if end < len(data) else _Type.DATA_END
            packets.append(_Packet(kind, parameter=self._message_id, payload=data[start:end]).encode())
        return b"".join(packets)

    def _serve_control(self) -> NoReturn:
        """The asynchronous channel, until the client hangs up."""
        while True:
            packet = self._next_packet()
            if packet.type == _Type.ASYNC_MAXIMUM_MESSAGE_SIZE:
                size = struct.pack("!Q", _LARGEST_PACKET_BYTES)
                self._send(_Packet(_Type.ASYNC_MAXIMUM_MESSAGE_SIZE_RESPONSE, payload=size))
            elif packet.type == _Type.ASYNC_DEVICE_CLEAR:
                self._send(_Packet(_Type.ASYNC_DEVICE_CLEAR_ACKNOWLEDGE))
            else:
                self._send(_Packet(_Type.ERROR, _ERROR_UNRECOGNIZED_TYPE))

    def _next_packet(self) -> _Packet:
        prologue, kind, control, parameter, length = _HEADER.unpack(self._receive(_HEADER.size))
        if prologue != _PROLOGUE or length > _LARGEST_PACKET_BYTES:
            self._fail(_FATAL_POORLY_FORMED_HEADER)
        return _Packet(kind, control, parameter, self._receive(length))

    def _send(self, packet: _Packet) -> None:
        self.connection.sendall(packet.encode())

    def _fail(self, code: int) -> NoReturn:
        self._send(_Packet(_Type.FATAL_ERROR, code))
        raise ConnectionError("the client doesn't speak HiSLIP")
