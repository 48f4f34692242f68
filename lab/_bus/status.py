"""What the service says of its station. It imports little, so that `tomolab status` is quick."""

from typing import Any

from tomolab.analysis._core import Model
from tomolab.lab._store import HoldCause, RunRow


class HoldStatus(Model):
    cause: HoldCause
    by: str
    time_s: float
    text: str
    """All of that in words, with the way to release the station."""


class OutputStatus(Model):
    """An output's switch, as the instrument last gave it."""

    path: str
    value: Any
    is_off: bool
    age_s: float


class QueueStatus(Model):
    held: bool
    hold: HoldStatus | None = None
    active: str | None
    queue: list[RunRow]
    queue_length: int = 0
    """How many runs the queue has, of which `queue` may be only the first."""
    pushed: list[str]
    """The runs that are taking pushed records."""


class StationStatus(QueueStatus):
    station: str
    simulated: bool
    unit: str
    offer: dict[str, Any] = {}  # noqa: RUF012
    """The dump of the platform's `Offer`."""
    rate_hz: float | None
    instruments: dict[str, object]
    """Each instrument's `serial`, its switches and main levels as `values`, and their `ages_s` by path."""
    outputs: list[OutputStatus] = []  # noqa: RUF012
    fault: str | None
    monitor: str | None
    staying: bool
    workers: list[str]
    refused: dict[str, int]
    """How many messages the bus has refused, for each reason."""
    processes: dict[str, int]
    """The process id of each child."""
