"""The types of the entries that a run file keeps by key, as JSON."""

from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from tomolab.analysis import FitOptions, InputError, Readout, State
from tomolab.analysis._core import Model
from tomolab.analysis._results import Benchmark

CalibrationValues = dict[str, Any]
"""Each platform defines and checks its own values. The service only passes them on."""
Summary = dict[str, Any]
"""The dump of a typed result, as the store keeps it and the bus carries it."""
_READOUT_ARRAYS = ("counts", "thermal", "joint_counts", "pair_counts", "pulse_errors")


class StoredPlan(BaseModel):
    """A plan's description as a run keeps it. A platform may add fields of its own, which are kept."""

    model_config = ConfigDict(frozen=True, extra="allow")

    circuit: Any = None
    """What is played, usually as text."""
    qubit_names: list[str] = []
    """The names of the records' columns."""
    length: int | None = None
    """How much the run takes, where that is not the request's shots."""
    benchmark: Benchmark | None = None


class Recalibration(Model):
    batch: int
    """The first batch that was taken with these values."""
    values: CalibrationValues


class CalibrationOrigin(Model):
    """The version of the station's calibration from which a run started."""

    id: str
    created_s: float | None
    source: str


class Mark(Model):
    """Some batches that were taken while a watched parameter was out of range, or may have been."""

    first_batch: int
    last_batch: int
    text: str


class StoredReadout(Model):
    """A `Readout` that was given with a run or with a fit, with its arrays as lists."""

    arrays: dict[str, list[Any]]
    exact: bool

    @classmethod
    def of(cls, readout: Readout) -> Self:
        arrays = {name: value for name in _READOUT_ARRAYS if (value := getattr(readout, name)) is not None}
        return cls(
            arrays={name: np.asarray(value).tolist() for name, value in arrays.items()}, exact=readout.exact
        )

    def readout(self) -> Readout:
        arrays: dict[str, Any] = {name: np.array(values, float) for name, values in self.arrays.items()}
        if not arrays.keys() <= set(_READOUT_ARRAYS) or np.shape(arrays.get("counts", ()))[1:] != (2, 2):
            raise InputError("A readout calibration needs counts of the shape (qubits, 2, 2).")
        return Readout(**arrays, exact=self.exact)


class Recipe(Model):
    """All that decides a fit of a run's batches."""

    options: FitOptions
    target: State | None
    readout: StoredReadout | None = None
    reclassify: bool = False
    skip_marked: bool = False
    batches: int
    """How many the run had."""


class Refit(NamedTuple):
    number: int
    """They count from 1 within a run."""
    time_s: float
    summary: Summary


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
