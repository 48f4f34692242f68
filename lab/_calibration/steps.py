"""Which routines a calibration takes, on which qubits, and how each ended."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field, JsonValue, NonNegativeInt

from tomolab.analysis import InputError
from tomolab.analysis._core import Model
from tomolab.lab._calibration.routine import DAY_S, HOUR_S, Calibratable, Routine, Target, ValueWithError
from tomolab.lab._calibration.versions import Measurement
from tomolab.lab._core import suggestion


class CalibrationRequest(Model):
    routines: tuple[str, ...] = Field((), max_length=100)
    """These are taken whatever their age. With none, those that are stale or fail their quick check."""
    qubits: tuple[str, ...] | None = Field(None, max_length=100)
    everything: bool = False
    note: str = Field("", max_length=10_000)
    seed: NonNegativeInt | None = Field(None, lt=2**63)


class Outcome(Model):
    step: str
    status: Literal["measured", "fresh", "refused", "skipped"]
    reason: str
    """Why it was taken, or why not."""
    time_s: float
    values: dict[str, ValueWithError] = Field(default_factory=dict)
    changes: dict[str, JsonValue] = Field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    routine: Routine
    target: Target

    @property
    def name(self) -> str:
        if self.routine.station_wide:
            return self.routine.name
        return f"{self.routine.name} {'-'.join(self.target)}"

    def needs(self, other: "Step") -> bool:
        own, theirs = set(self.target), set(other.target)
        return other.routine.name in self.routine.needs and (own <= theirs or theirs <= own)

    def staleness(self, measured: Mapping[str, Measurement], others: list["Step"]) -> str | None:
        """Why the step is due, if it is."""
        if (last := measured.get(self.name)) is None:
            return "never measured"
        if (age_s := time.time() - last.time_s) > self.routine.lifetime_s:
            return f"{age_text(age_s)} old"
        if not self.routine.is_benchmark:
            return None
        for other in others:
            if self.needs(other) and other.name in measured and measured[other.name].time_s > last.time_s:
                return f"{other.name} is newer"
        return None


def age_text(seconds: float) -> str:
    for unit_s, unit in ((DAY_S, "d"), (HOUR_S, "h"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def calibratable(platform: object, station: str) -> Calibratable:
    if not isinstance(platform, Calibratable):
        raise InputError(f"The station {station} has no calibration routines.")
    return platform


def steps_of(platform: Calibratable, calibration: dict[str, Any], request: CalibrationRequest) -> list[Step]:
    """The steps that a request asks for, each after those that it needs."""
    setup = platform.setup(calibration)
    steps = [Step(routine, target) for routine in platform.routines() for target in routine.targets(setup)]
    for kind, asked, known in (
        ("routine", request.routines, [routine.name for routine in platform.routines()]),
        ("qubit", request.qubits or (), list(dict.fromkeys(name for step in steps for name in step.target))),
    ):
        for name in asked:
            if name not in known:
                raise InputError(
                    f"There is no {kind} {name}.{suggestion(name, known)} There are {', '.join(known)}."
                )
    chosen = [
        step
        for step in steps
        if (not request.routines or step.routine.name in request.routines)
        and (not request.qubits or step.routine.station_wide or set(step.target) <= set(request.qubits))
    ]
    if not chosen:
        raise InputError(
            f"{', '.join(request.routines)} has nothing to do on these qubits. A gate needs both of its own."
        )
    return chosen
