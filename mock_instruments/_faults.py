"""Faults of instruments and their links, as the station file, the control port and the fixture switch them on."""

import threading
from collections import defaultdict
from typing import Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from tomolab.mock_instruments._model import Model

Kind = Literal[
    "late_reply",
    "stale_reply",
    "dropped_connection",
    "restart",
    "miss_trigger",
    "overload",
    "front_panel",
    "unreadable",
    "old_sequence",
    "hang",
    "dead",
    "no_reference",
]
Event = Literal["connection", "trigger", "query", "message"]
_COUNTED: dict[str, Event] = {
    "stale_reply": "connection",
    "miss_trigger": "trigger",
    "late_reply": "query",
    "dropped_connection": "query",
    "unreadable": "query",
}
"""What `after` counts for a kind, if not all messages."""


class Fault(Model):
    kind: Kind
    instrument: str
    after: NonNegativeInt = 0
    """How many events pass first: connections for stale_reply, triggers for miss_trigger, and otherwise messages."""
    on: str = ""
    """Only messages with this text in a header count, such as CURV."""
    seconds: float = Field(10.0, gt=0, le=600)
    """Of late_reply."""
    text: str = ""
    """The reply that stale_reply leaves, or the command that front_panel gives."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind == "front_panel" and not self.text) or (self.kind == "unreadable" and not self.on):
            raise ValueError(
                "front_panel needs its command as `text`, and unreadable a part of its query as `on`"
            )
        return self

    @property
    def event(self) -> Event:
        return _COUNTED.get(self.kind, "message")

    @property
    def is_immediate(self) -> bool:
        return self.event == "message" and not self.after and not self.on


class Faults:
    """Those that wait for their moment. Each strikes once, but a query stays unreadable."""

    def __init__(self) -> None:
        self._waiting: defaultdict[str, list[tuple[Fault, int]]] = defaultdict(list)
        self._lock = threading.Lock()

    def add(self, fault: Fault) -> None:
        with self._lock:
            self._waiting[fault.instrument].append((fault, fault.after))

    def clear(self) -> None:
        with self._lock:
            self._waiting.clear()

    def any_for(self, instrument: str) -> bool:
        return bool(self._waiting.get(instrument))

    def due(self, instrument: str, event: Event, headers: str = "") -> list[Fault]:
        """Count an event, and give the faults that strike at it."""
        if not self.any_for(instrument):
            return []
        with self._lock:
            striking, waiting = [], []
            for fault, left in self._waiting[instrument]:
                counts = fault.event == event and fault.on.upper() in headers.upper()
                striking += [fault] * (counts and not left)
                if left or not counts or fault.kind == "unreadable":
                    waiting.append((fault, max(left - counts, 0)))
            self._waiting[instrument] = waiting
        return striking

    def misses_trigger(self, instrument: str) -> bool:
        return bool(self.due(instrument, "trigger"))
