"""The types of the entries that a run file keeps by key, as JSON."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from tomolab.analysis._core import Model

CalibrationValues = dict[str, Any]
"""Each platform defines and checks its own values. The service only passes them on."""
Summary = dict[str, Any]
"""The dump of a typed result, as the store keeps it and the bus carries it."""


class StoredPlan(BaseModel):
    """A plan's description as a run keeps it. A platform may add fields of its own, which are kept."""

    model_config = ConfigDict(frozen=True, extra="allow")

    circuit: Any = None
    """What is played, usually as text."""
    qubit_names: list[str] = []
    """The names of the records' columns."""
    length: int | None = None
    """How much the run takes, where that is not the request's shots."""


class Recalibration(Model):
    batch: int
    """The first batch that was taken with these values."""
    values: CalibrationValues


class Snapshot(Model):
    batch: int
    """The batch before which the instruments were read."""
    instruments: dict[str, Any]
    """The QCoDeS snapshot of each instrument."""


class StoredJob(Model):
    """A job that was submitted to a provider for one batch."""

    batch: int
    attempt: int
    """How many jobs were submitted for the batch before this one."""
    content: str
    """A hash of what the batch asks. The job's result answers no other batch."""
    id: str | None = None
    """The provider's id. It is None until the provider has taken the job."""
    failure: str | None = None
    """Why it gave no result, as in "was cancelled"."""


class Asked(NamedTuple):
    """What an adaptive run has been asked so far."""

    questions: int = 0
    shots: int = 0
