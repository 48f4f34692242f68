"""A run in brief: its row in the queue, and its progress."""

from typing import TYPE_CHECKING

from tomolab.lab._store.run_info import RunInfo

if TYPE_CHECKING:
    from tomolab.lab._store.run_file import RunFile


class RunRow(RunInfo):
    """Dump a row with `exclude_unset`, so that it has only the fields that apply to it."""

    taken: int
    """How much has been stored, in the run's unit."""
    shots: int | None
    """The same as `taken`, or None for an ensemble, which takes scans and no shots."""
    scans: int | None = None


class RunProgress(RunRow):
    batches: int
    estimates: int
    """How many live estimates or calibration steps there have been. When it grows, there is news."""
    rate_hz: float | None = None
    """The recent shots per second. Only the service knows this, and whether the station is `held`."""
    held: bool = False
    hold: str | None = None
    """Who held it, when, and how to release it."""


def amounts(info: RunInfo, stored: int) -> dict[str, int | None]:
    """The fields that `RunRow` adds to `RunInfo`, from the run's running total."""
    taken = 0 if info.kind == "calibration" else stored
    if info.unit == "scans":
        return {"taken": taken, "shots": None, "scans": taken}
    return {"taken": taken, "shots": taken}


def row_of(file: "RunFile") -> RunRow:
    info = file.info
    return RunRow.model_validate(dict(info) | amounts(info, file.shots))


def progress_of(file: "RunFile") -> RunProgress:
    info = file.info  # It is taken first, so that a run that has ended shows all of its batches.
    estimates = file.estimates + info.steps_done
    return RunProgress(**dict(info) | amounts(info, file.shots), batches=file.batches, estimates=estimates)
