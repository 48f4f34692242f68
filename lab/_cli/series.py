"""`--set`, `--sweep` and `--repeat`: from options to requests, and from their results to a table and a plot."""

import html
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomolab.analysis import InputError
from tomolab.analysis._report import (
    BLUE,
    GREEN,
    GREY,
    Figure,
    Table,
    axis,
    half_width,
    number,
    plus_minus,
    points,
)
from tomolab.lab._core import RunRequest
from tomolab.lab._studies import Study

_MOST_RUNS = 400
_DELAY = "delay_s"
_UNITS = {
    "": 1.0,
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "hz": 1.0,
    "khz": 1e3,
    "mhz": 1e6,
    "ghz": 1e9,
    "v": 1.0,
    "mv": 1e-3,
}


def _value(text: str) -> float:
    match = re.fullmatch(
        r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", text.strip().lower().replace("\u00b5", "u")
    )
    if match is None or match[2] not in _UNITS:
        raise InputError(f"{text!r} is not a number, such as 0.05, 2us or 4.6GHz.")
    return float(f"{float(match[1]) * _UNITS[match[2]]:.15g}")


def _assignment(text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} should look like {form}.")
    return _DELAY if name.strip() == "delay" else name.strip().removeprefix("calibration."), value


def parse_setting(text: str) -> tuple[str, float]:
    name, value = _assignment(text, "PATH=VALUE")
    return name, _value(value)


def _swept(text: str) -> list[float]:
    if ":" not in text:
        return list(map(_value, text.split(",")))
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count) <= _MOST_RUNS:
        raise InputError(
            f"A sweep is FIRST:LAST:POINTS with 2 to {_MOST_RUNS} points, or a list A,B,C; not {text!r}."
        )
    return [float(f"{value:.12g}") for value in np.linspace(_value(ends[0]), _value(ends[1]), int(count))]


@dataclass(frozen=True)
class RunSeries:
    requests: list[RunRequest]
    swept: str | None
    values: list[float]
    """For each request the swept value or, without one, the repeat's number."""

    @classmethod
    def of(cls, request: RunRequest, settings: list[str], sweep: str | None, repeat: int) -> "RunSeries":
        fixed = dict(map(parse_setting, settings))
        name, text = _assignment(sweep, "PATH=FIRST:LAST:POINTS or delay=0,1us,2us") if sweep else (None, "")
        # Each round goes through the whole sweep, so that drift doesn't pass for a trend.
        values = (
            _swept(text) * min(repeat, _MOST_RUNS + 1)
            if name
            else list(map(float, range(1, min(repeat, _MOST_RUNS + 1) + 1)))
        )
        if len(values) > _MOST_RUNS:
            raise InputError(f"A series is limited to {_MOST_RUNS} runs.")
        requests = []
        for index, value in enumerate(values):
            overrides = fixed | ({name: value} if name else {})
            changes = {
                _DELAY: overrides.pop(_DELAY, 0.0),
                "overrides": overrides,
                "seed": None if request.seed is None else request.seed + index,
            }
            requests.append(RunRequest.model_validate(request.model_dump() | changes))
        return cls(requests, name, values)

    def study(self, results: list[dict[str, Any]]) -> Study:
        name = self.swept or "repeat"
        pairs = list(zip(self.values, results, strict=True))
        with_truth = any("truth" in result for result in results)
        rows = [
            [
                f"{value:g}",
                plus_minus(r["fidelity"]),
                plus_minus(r["raw_fidelity"]),
                *[number(r.get("truth", {}).get("fidelity"))] * with_truth,
                r["run"],
                r["status"],
            ]
            for value, r in pairs
        ]
        table = Table(
            "Series",
            [name, "Fidelity", "Raw", *["Simulated truth"] * with_truth, "Run", "Status"],
            rows,
            "95% intervals.",
        )
        data = []
        for key, label, colour in (
            ("fidelity", "corrected", BLUE),
            ("raw_fidelity", "raw", GREY),
            ("truth", "simulated truth", GREEN),
        ):
            if known := [(value, result[key]) for value, result in pairs if result.get(key)]:
                x, fields = zip(*known, strict=True)
                if key == "truth":
                    data.append(
                        points(
                            label,
                            x,
                            [each["fidelity"] for each in fields],
                            colour,
                            symbol="circle-open",
                            size=12,
                        )
                    )
                else:
                    data.append(
                        points(
                            label,
                            x,
                            [each["value"] for each in fields],
                            colour,
                            list(map(half_width, fields)),
                        )
                    )
        unit = {"s": "s", "hz": "Hz", "v": "V", "rad": "rad", "dbm": "dBm"}.get(name.rpartition("_")[2])
        title = f"{html.escape(name.rpartition('_')[0])} ({unit})" if unit else html.escape(name)
        layout = {"xaxis": axis(title, exponentformat="SI"), "yaxis": axis("fidelity with the target")}
        figure = Figure("series", f"Fidelity against {name}", "Model-free, with 95% intervals.", data, layout)
        summary = {
            "simulated": results[0]["simulated"],
            "sweep": self.swept,
            "values": self.values,
            "results": results,
        }
        return Study(f"{results[0]['state']} on {results[0]['station']}", summary, [table], [figure])
