"""The station's log: rotating text files in the store."""

import contextlib
import logging
import queue
import time
from collections import deque
from collections.abc import Iterator
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

from tomolab.lab._store.folder import Store

FILE_BYTES = 5_000_000
OLDER_FILES = 5
_MOST_WAITING = 10_000
_LOGGERS = ("tomolab", "qcodes")
_INDENT = "    "


class _Formatter(logging.Formatter):
    """An entry's further lines are indented, so that no text can pass for an entry of its own."""

    def format(self, record: logging.LogRecord) -> str:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(record.created))
        zone = time.strftime("%z", time.localtime(record.created))
        source = "" if record.name.startswith("tomolab") else f"{record.name}: "
        text = f"\n{_INDENT}".join(super().format(record).splitlines())
        return f"{when}.{int(record.msecs):03d}{zone} {record.levelname:<7} {source}{text}"


class _FileHandler(RotatingFileHandler):
    def __init__(self, path: Path, most_bytes: int) -> None:
        super().__init__(path, "a", most_bytes, OLDER_FILES, "utf-8", delay=True, errors="backslashreplace")
        self.setFormatter(_Formatter())

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk loses the entry. The status says that the store can't be written."""

    def close(self) -> None:
        with contextlib.suppress(OSError):
            super().close()


class _QueueHandler(QueueHandler):
    def __init__(self, entries: "queue.SimpleQueue[logging.LogRecord]") -> None:
        super().__init__(entries)
        self._entries = entries
        self.setLevel(logging.INFO)
        # QCoDeS announces each connection three times, and once is enough.
        self.addFilter(lambda record: "Opening PyVISA" not in str(record.msg))

    def enqueue(self, record: logging.LogRecord) -> None:
        if self._entries.qsize() < _MOST_WAITING:
            self._entries.put(record)


def _path(store: Store, station: str) -> Path:
    return store.station_path(station, "station.log")


@contextlib.contextmanager
def logging_to(store: Store, station: str) -> Iterator[None]:
    """For the station's owner: keep our messages and QCoDeS's. A thread writes them, so nobody waits for the disk."""
    entries: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler = _QueueHandler(entries)
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(contextlib.closing(_FileHandler(_path(store, station), FILE_BYTES)))
        listener = QueueListener(entries, file)
        listener.start()
        stack.callback(listener.stop)
        for logger in map(logging.getLogger, _LOGGERS):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
            logger.addHandler(handler)
            stack.callback(logger.removeHandler, handler)
        yield


def add_to_log(store: Store, station: str, text: str, level: int = logging.INFO) -> None:
    """For a command that acts without the station's service. It leaves the rotation to that."""
    with contextlib.closing(_FileHandler(_path(store, station), most_bytes=0)) as file:
        file.emit(logging.LogRecord("tomolab", level, "", 0, text, None, None))


def latest_entries(store: Store, station: str, count: int) -> list[str]:
    """Oldest first, each with all of its lines."""
    newest = _path(store, station)
    paths = [*(Path(f"{newest}.{age}") for age in range(OLDER_FILES, 0, -1)), newest]
    entries: deque[str] = deque(maxlen=count)
    for path in paths:
        with contextlib.suppress(FileNotFoundError), path.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                if line.startswith(_INDENT) and entries:
                    entries[-1] += line
                else:
                    entries.append(line)
    return [entry.rstrip("\n") for entry in entries]
