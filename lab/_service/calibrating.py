"""Calibration in the station's thread: as a run of the queue, or in the middle of another run."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import asdict

from tomolab.lab._calibration import CalibrationRequest, Outcome, Runner, calibratable, changed
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._store import CalibrationValues, RunFile


class Stopped(Exception):
    """Raised between two bursts, with the event that the station's thread is to report."""

    def __init__(self, event: Event) -> None:
        self.event = event


class Calibrator:
    """`between` is called before each burst, and `require_uncut` after each step. Both raise Stopped to end the work."""

    def __init__(
        self, hardware: Hardware, between: Callable[[], None], require_uncut: Callable[[], None]
    ) -> None:
        self._hardware = hardware
        self._versions = hardware.versions
        self._between = between
        self._require_uncut = require_uncut

    def take(self, file: RunFile) -> None:
        """Go on from the last step that was finished."""
        done = [Outcome.model_validate(step) for step in file.estimate.get("steps", ())]
        request = CalibrationRequest.model_validate(file.get("request"))
        with self._runner(request, file.info.run, done) as runner:
            file.add_snapshot(*self._hardware.rack().snapshot())
            while step := runner.upcoming:
                file.update(doing=step.name)
                data, figures = runner.take(step, self._between)
                self._require_uncut()
                for name, sweep in data.items():
                    file.append(sweep, f"{step.name}/{name}")
                file.put(
                    estimate={"steps": [outcome.model_dump(mode="json") for outcome in runner.outcomes]},
                    **{f"figures/{step.name}": [asdict(figure) for figure in figures]},
                )
                file.update(steps_done=len(runner.outcomes), doing=None)
                outcome = runner.outcomes[-1]
                if outcome.status == "refused":
                    file.warn(f"{step.name} was refused and changed nothing: {outcome.reason.rstrip('.')}.")
            if version := runner.commit():
                file.estimate |= {"version": version.number, "calibration": version.id}

    def mend_readout(self, file: RunFile, calibration: CalibrationValues) -> CalibrationValues | None:
        """A run's calibration with its readout measured again, unless that was refused."""
        platform = calibratable(self._hardware.platform, self._hardware.station.name)
        request = CalibrationRequest(routines=platform.readout_routines, seed=file.batches)
        with self._runner(request, file.info.run, []) as runner:
            while step := runner.upcoming:
                runner.take(step, self._between)
                self._require_uncut()
                outcome = runner.outcomes[-1]
                if outcome.status != "measured":
                    file.warn(
                        f"The readout was not calibrated again, since {step.name} was refused: {outcome.reason}."
                    )
                    return None
                calibration = changed(calibration, outcome.changes)
            runner.commit()
        return calibration

    @contextlib.contextmanager
    def _runner(self, request: CalibrationRequest, run: str, done: list[Outcome]) -> Iterator[Runner]:
        """Afterwards no instrument is left at a swept value, unless one has failed."""
        platform = calibratable(self._hardware.platform, self._hardware.station.name)
        entropy = [request.seed or 0, len(done)]
        self._hardware.get_ready(self._versions.current().values, entropy=entropy, sweeping=True)
        try:
            yield Runner(platform, self._versions, request, run, done)
        except Exception as error:
            if isinstance(error, Stopped) or self._hardware.cutout.tripped.is_set():
                platform.rest(platform.setup(self._versions.current().values))
            raise
        platform.rest(platform.setup(self._versions.current().values))
