"""Answers from a trace in place of the instruments. Each instrument keeps its own order, whatever the others do.

Commands must come as they were recorded. Queries may come more or less often, as polls do: those that are not asked
are passed over, up to the next command or failure, and one that is asked once more gets its last answer again.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

from pyvisa.constants import StatusCode

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._trace.lines import Entry
from tomolab.drivers._trace.reading import Exchange, TraceFile, request_text
from tomolab.drivers._trace.tap import Chunk, Result, Tap

_SHOWN_CHARACTERS = 160


class Divergence(InstrumentError):
    """The program has done something other than the trace has."""


class Replay:
    def __init__(self, file: TraceFile) -> None:
        self.file = file
        self.divergence: str | None = None
        """The first one. It is raised for every later call too, so that no caller can overlook it."""
        self._has_failed = False
        self._taps: dict[str, _ReplayingTap] = {}
        self._lock = threading.Lock()

    def tap(self, instrument: str) -> Tap:
        with self._lock:
            if instrument not in self._taps:
                self._taps[instrument] = _ReplayingTap(self, instrument)
            return self._taps[instrument]

    def unreached(self) -> dict[str, Exchange]:
        """For each instrument that has one, the first command or failure that the program has not come to."""
        found = {}
        for instrument, exchanges in self.file.exchanges.items():
            position = self._taps[instrument].position if instrument in self._taps else 0
            if (first := next(filter(_is_required, exchanges[position:]), None)) is not None:
                found[instrument] = first
        return found

    def entry_at(self, offset: int) -> Entry:
        """Raises the failure that it records, if it does."""
        entry = self.file.entry_at(offset)
        if entry.failure is not None:
            self._has_failed = True
            raise entry.failure.error()
        return entry

    def diverged(self, text: str) -> Divergence:
        """After a failure the outputs are turned off against the clock, so a difference then spoils only its call."""
        with self._lock:
            if self.divergence is None and not self._has_failed:
                self.divergence = text
        return Divergence(text)


def _is_required(exchange: Exchange) -> bool:
    return not exchange.is_query or exchange.failure is not None


class _ReplayingTap(Tap):
    def __init__(self, replay: Replay, instrument: str) -> None:
        self._replay = replay
        self._instrument = instrument
        self._exchanges = replay.file.exchanges.get(instrument, [])
        self.position = 0
        self._answered: dict[str, Exchange] = {}
        """The latest exchange of each query."""
        self._current: Exchange | None = None
        self._read_offsets: deque[int] = deque()
        self._unread: Chunk | None = None
        self._lock = threading.Lock()

    def call(
        self,
        name: str,
        arguments: Sequence[object],
        perform: Callable[[], Result],
        *,
        buffer: memoryview | None = None,
        is_query: bool = False,
    ) -> Result:
        if self._replay.divergence is not None:
            raise Divergence(self._replay.divergence)
        with self._lock:
            exchange = self._take(request_text(name, list(arguments)), is_query)
            self._current = exchange
            self._read_offsets = deque(exchange.read_offsets)
            self._unread = None
        entry = self._replay.entry_at(exchange.offset)
        if buffer is not None:
            data = entry.buffer or b""
            if len(data) != buffer.nbytes:
                difference = f"{name} gave {len(data)} bytes, but the program wants {buffer.nbytes}"
                raise self._diverged(exchange, difference)
            buffer.cast("B")[:] = data
        return cast(Result, entry.result)

    def read(self, count: int, perform: Callable[[], Chunk]) -> Chunk:
        with self._lock:
            data, status = self._unread or self._next_chunk()
            if len(data) <= count:
                self._unread = None
                return data, status
            self._unread = data[count:], status
            return data[:count], StatusCode.success_max_count_read

    def _next_chunk(self) -> Chunk:
        if not self._read_offsets:
            request = _excerpt(self._current.request) if self._current else "connecting"
            raise self._diverged(self._current, f"the program reads more after {request} than the trace has")
        data, status = self._replay.entry_at(self._read_offsets.popleft()).result
        return data.encode() if isinstance(data, str) else data, status

    def _take(self, request: str, is_query: bool) -> Exchange:
        required = None
        for index in range(self.position, len(self._exchanges)):
            exchange = self._exchanges[index]
            if exchange.request == request:
                self._advance_to(index + 1)
                return exchange
            if _is_required(exchange):
                required = exchange
                break
        if request in self._answered:
            return self._answered[request]
        if is_query and self.position < len(self._exchanges):
            raise self._mismatch(self._exchanges[self.position], request)
        raise self._mismatch(required, request)

    def _advance_to(self, position: int) -> None:
        for exchange in self._exchanges[self.position : position]:
            if not _is_required(exchange):
                self._answered[exchange.request] = exchange
        self.position = position

    def _mismatch(self, expected: Exchange | None, request: str) -> Divergence:
        if expected is None:
            return self._diverged(None, f"the program sent {_excerpt(request)}")
        agreed = len(os.path.commonprefix([expected.request, request]))  # noqa: RUF071 (these are no paths)
        recorded, sent = (_excerpt(text, agreed) for text in (expected.request, request))
        return self._diverged(expected, f"the trace has {recorded}, but the program sent {sent}")

    def _diverged(self, exchange: Exchange | None, difference: str) -> Divergence:
        place = "after its last message in" if exchange is None else f"at line {exchange.line} of"
        return self._replay.diverged(
            f"The replay of {self._instrument} diverged {place} {self._replay.file.path}: {difference}."
        )


def _excerpt(text: str, around: int = 0) -> str:
    start = max(0, min(around - _SHOWN_CHARACTERS // 2, len(text) - _SHOWN_CHARACTERS))
    end = start + _SHOWN_CHARACTERS
    return f"`{'...' if start else ''}{text[start:end]}{'...' if end < len(text) else ''}`"
