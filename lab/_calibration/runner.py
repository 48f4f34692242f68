"""Takes the steps of a calibration, one after another."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._report import Figure
from tomolab.lab._calibration.routine import Calibratable, Data, Refused
from tomolab.lab._calibration.steps import CalibrationRequest, Outcome, Step, steps_of
from tomolab.lab._calibration.values import changed, rounded
from tomolab.lab._calibration.versions import Measurement, Version, Versions


def _applied(
    base: Version, outcomes: Iterable[Outcome], run: str
) -> tuple[dict[str, Any], dict[str, Measurement]]:
    values, measured = base.values, dict(base.measured)
    for outcome in outcomes:
        if outcome.status == "measured":
            values = changed(values, outcome.changes)
            measured[outcome.step] = Measurement(time_s=outcome.time_s, run=run, values=outcome.values)
        elif outcome.status != "fresh":
            measured.pop(outcome.step, None)  # so that the next calibration takes it up
    return values, measured


class Runner:
    """Works on a copy of the current calibration. Nothing takes effect until `commit`."""

    def __init__(
        self,
        platform: Calibratable,
        versions: Versions,
        request: CalibrationRequest,
        run: str,
        done: Iterable[Outcome] = (),
    ) -> None:
        self._platform, self._versions, self._request, self._run = platform, versions, request, run
        self._base = versions.current()
        self.outcomes = list(done)
        self._steps = steps_of(platform, self._base.values, request)

    @property
    def upcoming(self) -> Step | None:
        done = {outcome.step for outcome in self.outcomes}
        return next((step for step in self._steps if step.name not in done), None)

    def take(self, step: Step, between: Callable[[], None]) -> tuple[Data, list[Figure]]:
        """Add a step's outcome. Gives what was acquired, also if its fit was refused, and the plots."""
        values, measured = _applied(self._base, self.outcomes, self._run)
        routine, target, request = step.routine, step.target, self._request

        def end(status: str, reason: str, **more: Any) -> None:
            self.outcomes.append(
                Outcome(step=step.name, status=status, reason=reason, time_s=time.time(), **more)
            )

        failed = {outcome.step for outcome in self.outcomes if outcome.status in ("refused", "skipped")}
        if missing := [other.name for other in self._steps if other.name in failed and step.needs(other)]:
            end("skipped", f"it needs {missing[0]}")
            return {}, []
        sweeper = self._platform.sweeper(values, [request.seed or 0, len(self.outcomes)], between)
        reason = (
            "asked for" if request.routines or request.everything else step.staleness(measured, self._steps)
        )
        if reason is None and routine.check is not None:
            try:
                reason = routine.check(sweeper, target)
            except Refused as refusal:
                reason = str(refusal)
        if reason is None:
            end("fresh", "recent" if routine.check is None else "passed its check")
            return {}, []
        data: Data = {}
        try:
            data = routine.acquire(sweeper, target)
            finding = routine.fit(data, self._platform.setup(values), target)
            changes = rounded(routine.update(finding, target))
            if violations := self._platform.violations(changed(values, changes)):
                raise Refused(violations[0])
        except (Refused, InputError) as refusal:
            end("refused", str(refusal))
            return data, []
        end("measured", reason, values=finding.values, changes=changes)
        title = routine.title + ("" if routine.station_wide else f", {'-'.join(target)}")
        key = f"{len(self.outcomes)}-{{}}"
        return data, [
            replace(each, key=key.format(n), title=title) for n, each in enumerate(routine.report(finding))
        ]

    def commit(self) -> Version | None:
        """The changes go on top of whatever is current by now."""
        if not any(outcome.status == "measured" for outcome in self.outcomes):
            return None
        base = self._versions.current()
        return self._versions.add(*_applied(base, self.outcomes, self._run), f"run {self._run}", base.number)
