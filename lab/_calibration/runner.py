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


def _applied(base: Version, outcomes: Iterable[Outcome], run: str) -> Version:
    """A draft with the outcomes' changes, which still has its base's number."""
    values = base.values
    measured = dict(base.measured)
    for outcome in outcomes:
        if outcome.status == "measured":
            values = changed(values, outcome.changes)
            measured[outcome.step] = Measurement(time_s=outcome.time_s, run=run, values=outcome.values)
        elif outcome.status != "fresh":
            measured.pop(outcome.step, None)  # so that the next calibration takes it up
    return base.model_copy(update={"values": values, "measured": measured})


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
        self._platform = platform
        self._versions = versions
        self._request = request
        self._run = run
        self._base = versions.current()
        self.outcomes = list(done)
        self._steps = steps_of(platform, self._base.values, request)

    @property
    def upcoming(self) -> Step | None:
        done = {outcome.step for outcome in self.outcomes}
        return next((step for step in self._steps if step.name not in done), None)

    def take(self, step: Step, between: Callable[[], None]) -> tuple[Data, list[Figure]]:
        """Add a step's outcome. Gives what was acquired, also if its fit was refused, and the plots."""
        routine = step.routine
        failed = {outcome.step for outcome in self.outcomes if outcome.status in ("refused", "skipped")}
        if missing := [other.name for other in self._steps if other.name in failed and step.needs(other)]:
            self._end(step, "skipped", f"it needs {missing[0]}")
            return {}, []
        draft = _applied(self._base, self.outcomes, self._run)
        setup = self._platform.setup(draft.values)
        sweeper = self._platform.sweeper(setup, [self._request.seed or 0, len(self.outcomes)], between)
        if (reason := self._reason_to_take(step, draft, sweeper)) is None:
            self._end(step, "fresh", "recent" if routine.check is None else "passed its check")
            return {}, []
        data: Data = {}
        try:
            data = routine.acquire(sweeper, step.target)
            finding = routine.fit(data, setup, step.target)
            changes = rounded(finding.changes)
            updated = self._platform.setup(changed(draft.values, changes))
            if violations := self._platform.violations(updated):
                raise Refused(violations[0])
        except (Refused, InputError) as refusal:
            self._end(step, "refused", str(refusal))
            return data, []
        self._end(step, "measured", reason, values=finding.values, changes=changes)
        title = routine.title if routine.station_wide else f"{routine.title}, {'-'.join(step.target)}"
        return data, [
            replace(figure, key=f"{len(self.outcomes)}-{number}", title=title)
            for number, figure in enumerate(finding.figures)
        ]

    def commit(self) -> Version | None:
        """The changes go on top of whatever is current by now."""
        if not any(outcome.status == "measured" for outcome in self.outcomes):
            return None
        draft = _applied(self._versions.current(), self.outcomes, self._run)
        return self._versions.add(draft.values, draft.measured, f"run {self._run}", parent=draft.number)

    def _reason_to_take(self, step: Step, draft: Version, sweeper: object) -> str | None:
        if self._request.routines or self._request.everything:
            return "asked for"
        staleness = step.staleness(draft.measured, self._steps)
        if staleness is not None or step.routine.check is None:
            return staleness
        try:
            return step.routine.check(sweeper, step.target)
        except Refused as refusal:
            return str(refusal)

    def _end(self, step: Step, status: str, reason: str, **found: Any) -> None:
        self.outcomes.append(
            Outcome(step=step.name, status=status, reason=reason, time_s=time.time(), **found)
        )
