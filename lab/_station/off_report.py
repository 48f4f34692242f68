"""What was read from the instruments, and what `off` achieved."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from tomolab.analysis._core import Model


class Reading(NamedTuple):
    """A value that an instrument gave."""

    value: Any
    unit: str
    time_s: float
    is_off: bool | None = None
    """For an output's switch, whether that is its safe value."""
    changes_each_batch: bool = False
    """So it is with an AWG's run state. A reading of it says nothing once a run is under way."""


class Output(Model):
    path: str
    """The parameter that switches it, or just the instrument if that was not reached."""
    is_off: bool
    """Whether it was read back with its safe value."""
    value: Any = None
    problem: str | None = None


class OffReport(Model):
    outputs: list[Output] = []  # noqa: RUF012
    untouched: list[str] = []  # noqa: RUF012
    """The instruments that are no known signal source and have nothing under `safe`."""
    problems: list[str] = []  # noqa: RUF012
    """What else could not be done to the instruments."""
    warnings: list[str] = []  # noqa: RUF012

    @classmethod
    def together(cls, reports: Sequence["OffReport"]) -> "OffReport":
        """Of several attempts, one that has confirmed an instrument is enough."""
        by_instrument: dict[str, list[Output]] = {}
        for report in reports:
            for name, group in itertools.groupby(
                report.outputs, lambda output: output.path.partition(".")[0]
            ):
                found = list(group)
                if name not in by_instrument or all(output.is_off for output in found):
                    by_instrument[name] = found
        untouched = dict.fromkeys(name for report in reports for name in report.untouched)
        return cls(
            outputs=list(itertools.chain(*by_instrument.values())),
            untouched=[name for name in untouched if name not in by_instrument],
            problems=[problem for report in reports for problem in report.problems],
            warnings=[warning for report in reports for warning in report.warnings],
        )

    @property
    def unconfirmed(self) -> list[Output]:
        return [output for output in self.outputs if not output.is_off]

    @property
    def complaint(self) -> str:
        """Everything that fell short, or an empty text."""
        lines = [f"{output.path} is not confirmed off: {output.problem}" for output in self.unconfirmed]
        return "\n".join([*lines, *self.problems])

    def achievements(self) -> list[str]:
        confirmed = [output.path for output in self.outputs if output.is_off]
        lines = [f"Read back as off: {', '.join(confirmed)}."] if confirmed else []
        if self.untouched:
            lines.append(f"Left as they were, being no known source: {', '.join(self.untouched)}.")
        return lines if self.complaint else [*lines, "All drives are off. The bias is as it was."]

    def describe(self) -> str:
        return "\n".join([*self.achievements(), self.complaint]).strip()
