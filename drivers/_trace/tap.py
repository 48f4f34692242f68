"""The one point through which a driver's traffic passes, so that it can be recorded or replayed."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

Result = TypeVar("Result")
Chunk = tuple[bytes, int]
"""A part of a reply, and VISA's status, which says whether more follows."""


class Tap:
    """One instrument's traffic. This base only passes it on, as it does when there is no trace.

    A driver that doesn't use VISA takes `current_tap()` in its `__init__`, passes everything that reaches its
    hardware through `call`, and says so with the class attribute `_is_traced = True`.
    """

    def call(
        self,
        name: str,
        arguments: Sequence[object],
        perform: Callable[[], Result],
        *,
        buffer: memoryview | None = None,
        is_query: bool = False,
    ) -> Result:
        """What `perform` returns or raises. A replay gives that from the trace, and never calls `perform`.

        Arguments and results may be numbers, text, bytes, lists and dictionaries. Anything else, such as a pointer,
        is recorded as None, and a tuple comes back as a list. `buffer` is contiguous memory that the call fills.
        A query changes nothing, so a replay may ask it more or less often than the recording did.
        """
        return perform()

    def read(self, count: int, perform: Callable[[], Chunk]) -> Chunk:
        """At most `count` bytes of the reply to the last call."""
        return perform()


UNTRACED = Tap()
_CURRENT = ContextVar("tap", default=UNTRACED)


def current_tap() -> Tap:
    """The tap of the instrument that a station is opening in this thread."""
    return _CURRENT.get()


@contextlib.contextmanager
def opening_with(tap: Tap) -> Iterator[None]:
    token = _CURRENT.set(tap)
    try:
        yield
    finally:
        _CURRENT.reset(token)
