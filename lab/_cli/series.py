"""Reads the numbers of `--set` and `--sweep`."""

import re

import numpy as np

from tomolab.analysis import InputError
from tomolab.lab._core import MOST_RUNS, RunRequest, SweepPlan, parameter_path

_QUANTITY = re.compile(r"(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?P<unit>[a-z]*)")
_TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FREQUENCIES = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_VOLTAGES = {"v": 1.0, "mv": 1e-3}
_ANGLES = {"rad": 1.0, "deg": np.pi / 180}
_UNITS = {"": 1.0, "db": 1.0, "dbm": 1.0} | _TIMES | _FREQUENCIES | _VOLTAGES | _ANGLES
_SHARE_OF_PI = re.compile(
    r"(?P<sign>[-+]?)(?P<times>\d+\.?\d*|\.\d+)?\*?(?:pi|\u03c0)(?:/(?P<over>[1-9]\d*))?"
)


def _quantity(text: str) -> float:
    """A number with an optional unit, in SI units; or an angle such as 3pi/4."""
    if angle := _SHARE_OF_PI.fullmatch(text.replace(" ", "").lower()):
        return float(f"{angle['sign']}{angle['times'] or 1}") * np.pi / int(angle["over"] or 1)
    match = _QUANTITY.fullmatch(text.strip().lower().replace("\N{MICRO SIGN}", "u"))
    if match is None or match["unit"] not in _UNITS:
        raise InputError(f"{text!r} is not a number, such as 0.05, 2us, 4.6GHz or pi/2.")
    value = float(match["number"]) * _UNITS[match["unit"]]
    return float(f"{value:.15g}")  # This removes the product's rounding error.


def _assignment(text: str, form: str) -> tuple[str, str]:
    """The path and the text of its value."""
    path, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} should look like {form}.")
    return parameter_path(path), value


def parse_setting(text: str) -> tuple[str, float]:
    path, value = _assignment(text, "PATH=VALUE")
    return path, _quantity(value)


def _swept_values(text: str) -> list[float]:
    if ":" not in text:
        return [_quantity(part) for part in text.split(",")]
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count) <= MOST_RUNS:
        raise InputError(
            f"A sweep is FIRST:LAST:POINTS with 2 to {MOST_RUNS:,} points, or a list A,B,C; not {text!r}."
        )
    values = np.linspace(_quantity(ends[0]), _quantity(ends[1]), int(count))
    return [float(f"{value:.12g}") for value in values]


def plan_series(request: RunRequest, settings: list[str], sweeps: list[str], repeat: int) -> SweepPlan:
    axes = {}
    for sweep in sweeps:
        path, text = _assignment(sweep, "PATH=FIRST:LAST:POINTS or delay=0,1us,2us")
        if path in axes:
            raise InputError(f"{path} is swept twice. Give all its values in one --sweep.")
        axes[path] = _swept_values(text)
    fixed = request.model_copy(update={"overrides": dict(map(parse_setting, settings))})
    return SweepPlan.of(fixed, axes, repeat)
