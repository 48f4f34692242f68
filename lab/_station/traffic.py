"""A station's part in a trace: which of its links are recorded or replayed, and through which tap."""

from typing import Any

from qcodes.instrument import Instrument, VisaInstrument

from tomolab.analysis import InputError
from tomolab.drivers._link import CheckedInstrument, usual_visalib
from tomolab.drivers._trace.recording import Recording
from tomolab.drivers._trace.replay import Replay
from tomolab.drivers._trace.tap import UNTRACED, Tap
from tomolab.drivers._trace.visa import TracedBackend

SERVICE = "(service)"
"""Under this name a trace has what the service decided by the clock."""


class Traffic:
    def __init__(self, trace: Recording | Replay) -> None:
        self._trace = trace
        self.is_replay = isinstance(trace, Replay)
        self.earlier_runs = trace.file.header.earlier_runs if isinstance(trace, Replay) else 0
        """How many runs the recording's store had, which a replay's own store lacks."""

    @property
    def has_diverged(self) -> bool:
        return isinstance(self._trace, Replay) and self._trace.divergence is not None

    def decide(self, question: str, answer: bool) -> bool:
        """A decision that depends on the clock. A replay takes the one that was recorded."""
        return self._trace.tap(SERVICE).call(question, [], lambda: answer, is_query=True)

    def tap(self, name: str, driver: type[Instrument], is_second_link: bool) -> Tap:
        """`off` may open a second link beside the first, so that one has an order of its own."""
        if issubclass(driver, VisaInstrument) or getattr(driver, "_is_traced", False):
            return self._trace.tap(f"{name} (off)" if is_second_link else name)
        if isinstance(self._trace, Replay):
            raise InputError(
                f"{name} can't be replayed, since its driver {driver.__name__} doesn't use VISA."
            )
        self._trace.left_out.add(name)
        return UNTRACED


def traced_backend(tap: Tap, driver: type[Instrument], entry: dict[str, Any]) -> TracedBackend:
    """The `visalib` for an entry of the station file, around the one that its driver would have taken."""
    usual = usual_visalib(str(entry.get("address"))) if issubclass(driver, CheckedInstrument) else None
    return TracedBackend.around(entry.get("init", {}).get("visalib", usual), tap)
