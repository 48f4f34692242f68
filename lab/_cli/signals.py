"""Ctrl-C and its kin. The first asks a command to stop. Further ones only hurry it, and never cut its cleanup short."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_POLL_S = 0.2


def _stop_signals() -> list[signal.Signals]:
    """A closed terminal stops a command too, unless nohup has asked to ignore that.

    A shell starts background jobs with SIGINT ignored, and they must still stop cleanly.
    """
    known = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    return [
        number for number in known if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]


def raise_on_stop_signals() -> None:
    for number in _stop_signals():
        signal.signal(number, signal.default_int_handler)


class Guard:
    """The handler of the stop signals while a command is answerable for outputs."""

    def __init__(self) -> None:
        self.received = 0
        self._may_raise = True
        self._hurry: Callable[[], None] | None = None

    @property
    def is_urgent(self) -> bool:
        return self.received > 1

    def __call__(self, *_: object) -> None:
        self.received += 1
        if self.received == 1 and self._may_raise:
            raise KeyboardInterrupt
        self._hurry_if_urgent()

    @contextlib.contextmanager
    def cleaning_up(self, hurry: Callable[[], None] | None = None) -> Iterator[None]:
        """No signal raises. `hurry` is called once there has been a second."""
        self._may_raise = False
        self._hurry = hurry
        self._hurry_if_urgent()
        try:
            yield
        finally:
            self._may_raise = True

    def _hurry_if_urgent(self) -> None:
        if self.is_urgent and (hurry := self._hurry) is not None:
            self._hurry = None
            hurry()


@contextlib.contextmanager
def guarded() -> Iterator[Guard]:
    """Within it, only the first signal raises KeyboardInterrupt. A nested use shares the outer guard."""
    present = signal.getsignal(signal.SIGINT)
    guard = present if isinstance(present, Guard) else Guard()
    before = {number: signal.signal(number, guard) for number in _stop_signals()}
    try:
        yield guard
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def wait_for_interrupt(alive: Callable[[], bool] = lambda: True) -> bool:
    """Returns True after Ctrl-C, or False as soon as `alive` does."""
    with guarded() as guard:
        with contextlib.suppress(KeyboardInterrupt):
            while not guard.received and alive():
                time.sleep(_POLL_S)
        return guard.received > 0
