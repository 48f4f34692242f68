"""A run in brief: its row in the queue or in the list of runs, and its progress."""

from typing import Literal

from tomolab.analysis._core import Interval, Model
from tomolab.lab._store.run_file import RunFile
from tomolab.lab._store.run_info import RunInfo
from tomolab.lab._store.views import latest_summary


class RunRow(RunInfo):
    """Dump a row with `exclude_unset`, so that it has only the fields that apply to it."""

    taken: int
    """How much has been stored, in the run's unit."""
    shots: int | None
    """The same as `taken`, or None for an ensemble, which takes scans and no shots."""
    scans: int | None = None


class Listing(RunRow):
    fidelity: Interval | None
    """The interval in the run's latest result, if it has one."""


class DamagedRun(Model):
    """What stands in the list of runs for a file that can't be read."""

    run: str
    status: Literal["damaged"]
    shots: int
    taken: int
    error: str


class RunProgress(RunRow):
    batches: int
    estimates: int
    """How many live estimates or calibration steps there have been. When it grows, there is news."""
    rate_hz: float | None = None
    """The recent shots per second. Only the service knows this, and whether the station is `held`."""
    held: bool = False


def amounts(file: RunFile) -> dict[str, int | None]:
    """The fields that `RunRow` adds to `RunInfo`."""
    taken = 0 if file.info.kind == "calibration" else file.shots
    if file.info.unit == "scans":
        return {"taken": taken, "shots": None, "scans": taken}
    return {"taken": taken, "shots": taken}


def row_of(file: RunFile) -> RunRow:
    return RunRow.model_validate(dict(file.info) | amounts(file))


def listing(file: RunFile) -> Listing:
    return Listing(**dict(file.info) | amounts(file), fidelity=latest_summary(file).get("fidelity"))


def progress_of(file: RunFile) -> RunProgress:
    estimates = file.estimates() + file.info.steps_done
    return RunProgress(**dict(file.info) | amounts(file), batches=file.batches, estimates=estimates)
