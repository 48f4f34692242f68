"""The service's replies about runs. A run's progress is `RunProgress`, which the store defines."""

from tomolab.analysis import FitOptions, State
from tomolab.analysis._core import Model
from tomolab.analysis._results import Figure, HistoryPoint
from tomolab.lab._core import RunRequest
from tomolab.lab._store import StoredReadout


class Claim(Model):
    """A run that a worker is to follow."""

    run: str
    batches: int
    ended: bool


class Claims(Model):
    runs: list[Claim]


class Briefing(Model):
    """How to analyse a run. The message's arrays are the latest weights of its models."""

    options: FitOptions
    target: State | None
    request: RunRequest | None
    """A pushed run has none."""
    readout: StoredReadout | None = None


class Background(Model):
    """What a run's report shows beside its result."""

    history: list[HistoryPoint]
    provenance: dict[str, str]
    figures: list[Figure]
    """The plots of a calibration's steps."""
