"""What is known of a run apart from its data."""

from typing import Literal

from tomolab.analysis._core import Model

Status = Literal["queued", "running", "paused", "complete", "aborted", "cancelled", "failed", "interrupted"]
OPEN = ("queued", "running", "paused")
"""The statuses in which more batches are expected."""


def is_under_way(status: str, batches: int) -> bool:
    return status == "running" or (status == "paused" and batches > 0)


class SweepPlace(Model):
    """Which point of which sweep a run is. A sweep has no file of its own, so it is as safe as its runs are."""

    id: str
    point: dict[str, float]
    size: int
    """The number of its runs."""


class RunInfo(Model):
    run: str
    station: str
    created_s: float
    kind: Literal["tomography", "calibration", "adaptive", "disentangle"] = "tomography"
    state: str
    """The name of the state asked for."""
    requested_shots: int | None
    """None for a run whose records are pushed."""
    unit: str = "shots"
    """What `requested_shots` and the batches count: shots, scans, quadratures or expectation values."""
    status: Status
    analysis: Literal["pending", "done", "failed"] = "pending"
    simulated: bool = False
    note: str = ""
    tags: tuple[str, ...] = ()
    adopted: int | None = None
    """The number of the refit that stands as its result."""
    imported: bool = False
    """Whether it came from another store."""
    until_error_reached: bool = False
    """For a pushed run, which only its script can end: whether the fidelity is known as well as was asked."""
    position: float = 0.0
    """Its place in the queue, lowest first."""
    error: str | None = None
    warnings: tuple[str, ...] = ()
    discarded_bursts: int = 0
    playing_s: float = 0.0
    taken_s: float = 0.0
    """How long the run has played, and how long it has had the station. Zero where simulated time says nothing."""
    labels: dict[str, float] = {}  # noqa: RUF012
    """The values that were set for this run alone, such as a swept one."""
    sweep: SweepPlace | None = None
    steps: int = 0
    """The number of steps of a calibration, which asks for no shots."""
    steps_done: int = 0
    doing: str | None = None
    """The calibration step that is being measured, or the job that is waited for."""

    @property
    def duty(self) -> float | None:
        return min(1.0, self.playing_s / self.taken_s) if self.playing_s and self.taken_s else None

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def is_finished(self) -> bool:
        """Whether both the acquisition and the analysis have ended."""
        return not self.is_open and self.analysis != "pending"

    @property
    def is_pushed(self) -> bool:
        """Whether a lab's own script sends the records, so that the run needs no place in the queue."""
        return self.requested_shots is None

    @property
    def is_adaptive(self) -> bool:
        return self.kind in ("adaptive", "disentangle")

    def is_under_way(self, batches: int) -> bool:
        return is_under_way(self.status, batches)

    def analysis_to_come(self, has_data: bool) -> Literal["pending", "done"]:
        return "pending" if has_data and self.kind in ("tomography", "disentangle") else "done"
