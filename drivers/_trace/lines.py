"""The lines of a trace: a header, and then an entry for each call. Each is a JSON object."""

import base64
import json
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt
from pyvisa.errors import VisaIOError

from tomolab.drivers._errors import InstrumentError, MissedTrigger

READ = "read"
"""The name of an entry that holds a part of the reply to the instrument's last call."""
_BYTES_KEY = "base64"
_KNOWN_ERRORS: tuple[type[Exception], ...] = (
    InstrumentError,
    MissedTrigger,
    ValueError,
    OSError,
    TimeoutError,
    ConnectionError,
    *ConnectionError.__subclasses__(),
)


class Header(BaseModel):
    """All that decides what a command sends, besides its own options."""

    trace_format: Literal[1]
    tomolab: str
    command: list[str]
    started_s: float
    station_file: str
    calibration: dict[str, Any]
    earlier_runs: NonNegativeInt
    """How many runs the store had, which is the default seed of the next."""


class Failure(BaseModel):
    type: str
    text: str
    visa_code: int | None = None

    @classmethod
    def of(cls, error: Exception) -> Self:
        visa_code = int(error.error_code) if isinstance(error, VisaIOError) else None
        return cls(type=type(error).__name__, text=str(error), visa_code=visa_code)

    def error(self) -> Exception:
        """An error with the same text. One of a class that isn't known here becomes a RuntimeError."""
        if self.visa_code is not None:
            return VisaIOError(self.visa_code)
        kind = next((kind for kind in _KNOWN_ERRORS if kind.__name__ == self.type), RuntimeError)
        return kind(self.text)


class Entry(BaseModel):
    time_s: float
    """When the call returned, from the start of the trace."""
    instrument: str
    call: str
    arguments: list[Any] = Field(default_factory=list)
    is_query: bool = False
    result: Any = None
    buffer: bytes | None = None
    failure: Failure | None = None

    def line(self) -> bytes:
        """Fields that are empty are left out."""
        fields = {name: value for name, value in self if value is not None}
        for name in ("arguments", "is_query"):
            if not fields[name]:
                del fields[name]
        return to_json(fields).encode() + b"\n"

    @classmethod
    def of_line(cls, line: bytes) -> Self:
        entry = cls.model_validate(json.loads(line, object_hook=_with_bytes))
        if entry.call == READ and entry.failure is None:
            match entry.result:
                case [str() | bytes(), int()]:
                    pass
                case _:
                    raise ValueError("a read needs its data and its status")
        return entry


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, bytes | bytearray | memoryview):
        return {_BYTES_KEY: base64.b64encode(value).decode()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Failure):
        return value.model_dump(exclude_none=True)
    return None


def _with_bytes(fields: dict[str, Any]) -> object:
    return base64.b64decode(fields[_BYTES_KEY]) if fields.keys() == {_BYTES_KEY} else fields
