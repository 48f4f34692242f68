"""Reads a trace. Only the calls are kept in memory, since the replies may fill gigabytes."""

import threading
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from tomolab.drivers._trace.lines import READ, Entry, Failure, Header, to_json

_LONGEST_HEADER_BYTES = 50_000_000


@dataclass(slots=True)
class Exchange:
    """A call, with the reads of its reply."""

    request: str
    is_query: bool
    line: int
    offset: int
    """Where its entry starts in the file."""
    read_offsets: list[int] = field(default_factory=list)
    failure: Failure | None = None


def request_text(call: str, arguments: list[object]) -> str:
    """A call as it is compared and shown."""
    return " ".join([call, *map(to_json, arguments)])


class TraceFile:
    """Raises ValueError if the file is no trace. A last line that is cut off is ignored."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = path.open("rb")
        self._reading = threading.Lock()
        try:
            self.header = self._read_header()
            self.exchanges = self._read_exchanges()
        except BaseException:
            self.close()
            raise

    def entry_at(self, offset: int) -> Entry:
        with self._reading:
            self._file.seek(offset)
            line = self._file.readline()
        return Entry.of_line(line)

    def close(self) -> None:
        self._file.close()

    def _read_header(self) -> Header:
        try:
            return Header.model_validate_json(self._file.readline(_LONGEST_HEADER_BYTES))
        except ValueError:
            raise ValueError(f"{self.path} is not a trace, or is from a newer tomolab.") from None

    def _read_exchanges(self) -> dict[str, list[Exchange]]:
        """Each instrument's, in their order."""
        exchanges: defaultdict[str, list[Exchange]] = defaultdict(list)
        offset = self._file.tell()
        for number, line in enumerate(self._file, 2):
            if not line.endswith(b"\n"):
                break
            try:
                entry = Entry.of_line(line)
                own = exchanges[entry.instrument]
                if entry.call == READ:
                    own[-1].read_offsets.append(offset)
                else:
                    request = request_text(entry.call, entry.arguments)
                    own.append(Exchange(request, entry.is_query, number, offset))
            except (ValueError, TypeError, IndexError, RecursionError):
                raise ValueError(f"The trace {self.path} is damaged at line {number}.") from None
            own[-1].failure = own[-1].failure or entry.failure
            offset += len(line)
        return dict(exchanges)
