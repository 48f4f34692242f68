"""What all mock SCPI instruments share: a command table, settings and an error queue."""

import inspect
import re
from collections import deque
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tomolab.mock_instruments._logbook import Gauge, Logbook
from tomolab.mock_instruments._scpi import (
    Argument,
    Command,
    Message,
    NothingToDelete,
    Parser,
    ScpiError,
    header_pattern,
)
from tomolab.mock_instruments._values import integer

_Kind = TypeVar("_Kind", bound="Instrument")
Reply = str | bytes | float | None
ERROR_QUEUE_DEPTH = 32
_LEFTOVER_SHARE = 0.6


class _Entry(NamedTuple):
    pattern: re.Pattern[str]
    handler: Callable[..., Reply]
    fewest: int
    most: int


class Instrument:
    """A mock instrument. Handlers get the header's numeric suffixes, then the arguments."""

    terminator = b"\n"
    drives: tuple[str, ...] = ()

    def __init__(self, identity: str, options: str = "0") -> None:
        self.options = options.split(",")
        self.has_reference = True
        """Whether the rack's 10 MHz arrive."""
        self.errors: deque[ScpiError] = deque()
        self._event_status = 0
        self._logged_command: str | None = None
        self._entries: list[_Entry] = []
        self._defaults: dict[str, Any] = {}
        self._values: dict[tuple[str, tuple[int, ...]], Any] = {}
        self._find = lru_cache(maxsize=1 << 16)(self._search)
        self.command("*IDN?", lambda: identity)
        self.command("*OPT?", lambda: options)
        self.command("*RST", self.reset)
        self.command("*CLS", self.clear_status)
        self.command("*OPC?", lambda: 1)
        self.command("*OPC", lambda: None)
        self.command("*WAI", lambda: None)
        self.command("*TST?", lambda: 0)
        self.command("*ESR?", self._read_event_status)
        self.command("*STB?", lambda: 4 if self.errors else 0)
        self.setting("event_mask", "*ESE", integer(0, 255), 0)

    def command(self, notation: str, handler: Callable[..., Reply]) -> None:
        parameters = inspect.signature(handler).parameters.values()
        fewest = sum(parameter.default is inspect.Parameter.empty for parameter in parameters)
        self._entries.append(_Entry(header_pattern(notation), handler, fewest, len(parameters)))

    def setting(
        self,
        name: str,
        notation: str,
        parse: Callable[[Argument], Any],
        default: Any,
        counts: tuple[int, ...] = (),
    ) -> None:
        """Add a value with its set and query commands. `counts` bounds the header's suffixes."""
        self._defaults[name] = default

        def checked(suffixes: tuple[Any, ...]) -> tuple[int, ...]:
            if not all(1 <= suffix <= count for suffix, count in zip(suffixes, counts, strict=True)):
                raise ScpiError(-114, "Header suffix out of range")
            return suffixes

        def write(*given: Any) -> None:
            self.set(name, parse(given[-1]), *checked(given[:-1]))

        def read(*given: Any) -> Any:
            return self.get(name, *checked(given))

        size = len(counts)
        self._entries.append(_Entry(header_pattern(notation), write, size + 1, size + 1))
        self._entries.append(_Entry(header_pattern(notation + "?"), read, size, size))

    def add_error_queries(self) -> None:
        """The SCPI standard's way to read the queue, which the oscilloscopes don't have."""

        def pop() -> ScpiError:
            return self.errors.popleft() if self.errors else ScpiError(0, "No error")

        def pop_all() -> list[ScpiError]:
            return [pop() for _ in range(max(1, len(self.errors)))]

        def text(error: ScpiError) -> str:
            return f'{error.code},"{error.message}"'

        self.command("SYSTem:ERRor[:NEXT]?", lambda: text(pop()))
        self.command("SYSTem:ERRor:ALL?", lambda: ",".join(map(text, pop_all())))
        self.command("SYSTem:ERRor:CODE[:NEXT]?", lambda: pop().code)
        self.command("SYSTem:ERRor:CODE:ALL?", lambda: ",".join(str(error.code) for error in pop_all()))
        self.command("SYSTem:ERRor:COUNt?", lambda: len(self.errors))

    def get(self, name: str, *suffixes: int) -> Any:
        return self._values.get((name, suffixes), self._defaults[name])

    def set(self, name: str, value: Any, *suffixes: int) -> None:
        self._values[name, suffixes] = value

    def gauges(self) -> dict[str, Gauge]:
        return {}

    def _gauge(self, name: str, *suffixes: int) -> Gauge:
        """The gauge of a setting that is a number or a switch."""
        return lambda: [self.get(name, *suffixes)]

    def reset(self) -> None:
        self._values.clear()

    def leave_used(self, rng: np.random.Generator) -> None:
        """Take the settings of an earlier user, who did something else and didn't tidy up."""
        for line in self._leftovers(rng):
            if rng.random() < _LEFTOVER_SHARE:
                for message in Parser().feed(line.encode() + b"\n"):
                    self.respond(message)

    def _leftovers(self, rng: np.random.Generator) -> Iterable[str]:
        """Lines that such a user may have sent."""
        return ()

    def power_cycle(self) -> None:
        self.reset()
        self.clear_status()

    def clear_status(self) -> None:
        self.errors.clear()
        self._event_status = 0

    def respond(self, message: Message, logbook: Logbook | None = None) -> bytes | None:
        """Carry out a line. A refused query stays silent, as on the real units."""
        if isinstance(message, ScpiError):
            self._logged_command = None if logbook is None else message.command
            if logbook is not None:
                logbook.note(message.command or "", f"{message.code}, {message.message}")
            self._queue(message)
            return None
        replies: list[bytes] = []
        path = ""
        for command in message:
            self._logged_command = None if logbook is None else command.text
            before = logbook.reading() if logbook is not None and not command.header.endswith("?") else None
            reply = refusal = None
            try:
                reply, path = self._execute(command, path)
            except ScpiError as error:
                refusal = None if isinstance(error, NothingToDelete) else f"{error.code}, {error.message}"
                header = command.header[:60].replace('"', "")
                self._queue(ScpiError(error.code, f"{error.message}; {header}"))
            if logbook is not None:
                logbook.note(command.text, refusal, before)
            if reply is not None:
                content = reply if isinstance(reply, bytes) else str(reply).encode("latin-1", "replace")
                replies.append(self._headed(command.header, content))
        return b";".join(replies) + self.terminator if replies else None

    def _headed(self, header: str, reply: bytes) -> bytes:
        """Some instruments repeat a query's header before its answer."""
        return reply

    def _execute(self, command: Command, path: str) -> tuple[Reply, str]:
        """After a semicolon, a header without a leading colon continues the last one's path."""
        header = command.header
        common = header.startswith("*")
        if not header.startswith(":"):
            header = f":{header}" if common else f"{path}:{header}"
        found = self._find(header)
        if found is None:
            raise ScpiError(-113, "Undefined header")
        entry, suffixes = found
        given = len(suffixes) + len(command.arguments)
        if given < entry.fewest:
            raise ScpiError(-109, "Missing parameter")
        if given > entry.most:
            raise ScpiError(-108, "Parameter not allowed")
        return entry.handler(*suffixes, *command.arguments), path if common else header.rpartition(":")[0]

    def _search(self, header: str) -> tuple[_Entry, tuple[int, ...]] | None:
        for entry in reversed(self._entries):
            if match := entry.pattern.fullmatch(header):
                return entry, tuple(int(suffix or 1) for suffix in match.groups())
        return None

    def _queue(self, error: ScpiError) -> None:
        error.command = self._logged_command
        self._event_status |= 32 if error.code > -200 else 16
        if len(self.errors) < ERROR_QUEUE_DEPTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350, "Queue overflow")

    def _read_event_status(self) -> int:
        status, self._event_status = self._event_status, 0
        return status


def cabled(instruments: dict[str, Instrument], name: str, kind: type[_Kind]) -> _Kind:
    if not isinstance(instrument := instruments.get(name), kind):
        raise ValueError(f"{name!r} must name a simulated {kind.__name__}")
    return instrument
