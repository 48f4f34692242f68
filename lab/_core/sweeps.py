"""Turns one request into the runs of a sweep."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from tomolab.analysis import InputError
from tomolab.lab._core.request import RunRequest

MOST_RUNS = 10_000
REPEAT, DELAY = "repeat", "delay_s"
Point = dict[str, float]
"""The value of each swept parameter. A sweep that is taken several times also has its round, under `REPEAT`."""


def parameter_path(name: str) -> str:
    name = name.strip()
    return DELAY if name == "delay" else name.removeprefix("calibration.")


@dataclass(frozen=True)
class SweepPlan:
    requests: list[RunRequest]
    points: list[Point]
    """One for each request. A lone run has an empty one."""

    @classmethod
    def of(cls, request: RunRequest, axes: Mapping[str, Sequence[float]], repeat: int = 1) -> "SweepPlan":
        """All combinations of the axes' values, with the last axis changing fastest."""
        for name, values in axes.items():
            if not len(values) or not all(map(math.isfinite, values)):
                raise InputError(f"The sweep of {name} needs one or more finite numbers.")
            if name in request.overrides or name in request.parameters:
                raise InputError(f"{name} is both set and swept. Leave out one of the two.")
        if math.prod(map(len, axes.values())) * repeat > MOST_RUNS:
            raise InputError(f"A series is limited to {MOST_RUNS:,} runs.")
        requests, points = [], []
        # Each round goes through the whole sweep, so that drift doesn't pass for a trend.
        for index, (turn, *values) in enumerate(product(range(1, repeat + 1), *axes.values())):
            swept = dict(zip(axes, values, strict=True))
            overrides = request.overrides | swept
            changes = {
                DELAY: overrides.pop(DELAY, request.delay_s),
                "overrides": overrides,
                "seed": None if request.seed is None else request.seed + index,
            }
            requests.append(RunRequest.model_validate(request.model_dump() | changes))
            points.append(swept | ({REPEAT: float(turn)} if repeat > 1 else {}))
        return cls(requests, points)
