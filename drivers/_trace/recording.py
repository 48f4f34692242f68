"""Writes a trace. Each line is flushed, so that a process which is killed leaves all that it has seen."""

import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from tomolab.drivers._trace.lines import READ, Entry, Failure, Header
from tomolab.drivers._trace.tap import Chunk, Result, Tap


class Recording:
    """Any thread may use it. It makes a new file, and never replaces one."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self.trouble: str | None = None
        """Why the trace stops early. A full disk must not keep a command from an instrument."""
        self.left_out: set[str] = set()
        """The instruments whose drivers can't be traced."""
        self.entries = 0
        self._file = path.open("xb")
        self._writing = threading.Lock()
        self._started_s = time.monotonic()
        self._write(header.model_dump_json().encode() + b"\n")

    def tap(self, instrument: str) -> Tap:
        return _RecordingTap(self, instrument)

    def add(self, **fields: Any) -> None:
        self.entries += 1
        self._write(Entry(time_s=round(time.monotonic() - self._started_s, 6), **fields).line())

    def close(self) -> None:
        with self._writing, contextlib.suppress(OSError):
            self._file.close()

    def _write(self, line: bytes) -> None:
        with self._writing:
            if self.trouble is None and not self._file.closed:
                try:
                    self._file.write(line)
                    self._file.flush()
                except OSError as error:
                    self.trouble = error.strerror or str(error)


class _RecordingTap(Tap):
    def __init__(self, recording: Recording, instrument: str) -> None:
        self._recording = recording
        self._instrument = instrument

    def call(
        self,
        name: str,
        arguments: Sequence[object],
        perform: Callable[[], Result],
        *,
        buffer: memoryview | None = None,
        is_query: bool = False,
    ) -> Result:
        fields = {
            "instrument": self._instrument,
            "call": name,
            "arguments": list(arguments),
            "is_query": is_query,
        }
        result = self._performed(perform, fields)
        self._recording.add(**fields, result=result, buffer=None if buffer is None else buffer.tobytes())
        return result

    def read(self, count: int, perform: Callable[[], Chunk]) -> Chunk:
        fields = {"instrument": self._instrument, "call": READ}
        data, status = self._performed(perform, fields)
        is_text = data.isascii() and data.decode().rstrip("\r\n").isprintable()
        self._recording.add(**fields, result=[data.decode() if is_text else data, int(status)])
        return data, status

    def _performed(self, perform: Callable[[], Result], fields: dict[str, Any]) -> Result:
        try:
            return perform()
        except Exception as error:
            self._recording.add(**fields, failure=Failure.of(error))
            raise
