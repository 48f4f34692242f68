"""What is saved between the points of a sweep, each of which may play for less time than it takes to set up."""

import contextlib
import time
from typing import Any, NamedTuple

from tomolab.analysis import InputError
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import LooksAhead, Plan
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.runs import Runs
from tomolab.lab._station import Rack
from tomolab.lab._store import CalibrationValues, RunFile

_WHOLE_SNAPSHOT_EVERY_S = 30.0


class _Planned(NamedTuple):
    request: RunRequest
    calibration: CalibrationValues
    plan: Plan[Any]


class _WholeSnapshot(NamedTuple):
    sweep: str
    rack: Rack
    time_s: float


def _sweep_of(file: RunFile) -> str | None:
    return file.info.sweep.id if file.info.sweep else None


class SweepShortcuts:
    def __init__(self, hardware: Hardware, runs: Runs) -> None:
        self._hardware = hardware
        self._runs = runs
        self._planned: _Planned | None = None
        self._snapshot: _WholeSnapshot | None = None

    def look_ahead(self, file: RunFile) -> None:
        """As a point's last batch plays, plan the next point and let the platform upload its first batch."""
        platform, sweep = self._hardware.platform, _sweep_of(file)
        if sweep is None or not isinstance(platform, LooksAhead):
            return
        if (following := self._runs.next_up()) is None or _sweep_of(following) != sweep:
            return
        with (
            self._runs.files.use(following.info.run),
            contextlib.suppress(InputError),
        ):  # It fails in its turn.
            request, calibration = following.request, following.calibration
            plan = platform.plan(request, calibration)
            self._planned = _Planned(request, calibration, plan)
            if not plan.cost().violations:
                platform.expect(plan.program(following.batches, following.left)[0])

    def plan(self, request: RunRequest, calibration: CalibrationValues) -> Plan[Any]:
        planned, self._planned = self._planned, None
        if planned is not None and (planned.request, planned.calibration) == (request, calibration):
            return planned.plan
        return self._hardware.platform.plan(request, calibration)

    def note_whole_snapshot(self, file: RunFile, is_complete: bool) -> None:
        sweep = _sweep_of(file)
        self._snapshot = None
        if sweep is not None and is_complete:
            self._snapshot = _WholeSnapshot(sweep, self._hardware.rack(), time.monotonic())

    def has_recent_snapshot(self, file: RunFile) -> bool:
        """Whether an earlier point of this sweep has read the whole rack a short while ago."""
        last = self._snapshot
        if (
            last is None
            or last.sweep != _sweep_of(file)
            or last.rack is not self._hardware.rack()
            or file.batches
        ):
            return False
        is_old = time.monotonic() - last.time_s > _WHOLE_SNAPSHOT_EVERY_S
        return not self._hardware.is_due("a whole snapshot", is_old)
