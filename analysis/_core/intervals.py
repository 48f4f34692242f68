"""A measured value with its standard error, and the 95% interval that a result reports for it."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

from pydantic import ConfigDict

from tomolab.analysis._core.base import Model

_MISS_PROBABILITY = 0.05
STANDARD_ERRORS_FIXED = 1.96
"""The half-width of a 95% interval for a fixed number of shots, in standard errors."""
_BEST_INFORMATION = 8.2
"""The x at which the anytime interval is narrowest. It solves x - log(1 + x) = -2 log(0.05)."""
STANDARD_ERRORS_ANYTIME = 3.035
"""The anytime interval's half-width there, which is sqrt(1 + x) standard errors."""
DEFAULT_TUNING = 0.03
"""The half-width at which a live interval is narrowest, unless the run has a goal of its own."""


class ResultPart(Model):
    """A section of result.json. A figure that can't be computed may be NaN."""

    model_config = ConfigDict(allow_inf_nan=True, use_attribute_docstrings=True)


class Interval(ResultPart):
    """A value with its 95% interval. The kind `none` has no ends."""

    value: float
    low: float | None
    high: float | None
    error: float | None = None
    """The standard error, where the interval is made from one."""
    kind: Literal["fixed", "anytime", "bootstrap", "likelihood", "model", "none"]

    @staticmethod
    def without_ends(value: float) -> "Interval":
        return Interval(value=value, low=None, high=None, error=None, kind="none")

    @property
    def half_width(self) -> float:
        return 0.0 if self.high is None else self.high - self.value


@dataclass(frozen=True)
class Measured:
    value: float
    error: float
    """The standard error, the readout calibration's included. It is NaN if the data came without errors."""

    def half_width(self, tuned_for: float | None = None, miss: float = _MISS_PROBABILITY) -> float:
        """Of the interval for a fixed number of shots or, if `tuned_for` is given, of the anytime interval.

        An anytime interval holds at all looks at once. Ours is Robbins' normal-mixture boundary, from
        "Statistical methods related to the law of the iterated logarithm". Its x grows as 1 / error^2, and is
        scaled so that the interval is narrowest, in standard errors, when its half-width is `tuned_for`.
        """
        if tuned_for is None or not self.error:
            return NormalDist().inv_cdf(1 - miss / 2) * self.error
        x = _BEST_INFORMATION * (tuned_for / STANDARD_ERRORS_ANYTIME / self.error) ** 2
        return self.error * math.sqrt((1 + 1 / x) * (math.log1p(x) - 2 * math.log(miss)))

    def lower_bound(self, confidence: float, tuned_for: float | None = None) -> float:
        return self.value - self.half_width(tuned_for, 2 * (1 - confidence))


def interval_of(measured: Measured | None, tuned_for: float | None) -> Interval | None:
    """None stands for a quantity that the data don't determine."""
    if measured is None:
        return None
    value, half_width = measured.value, measured.half_width(tuned_for)
    if math.isnan(measured.error):
        return Interval.without_ends(value)
    return Interval(
        value=value,
        low=value - half_width,
        high=value + half_width,
        error=measured.error,
        kind="fixed" if tuned_for is None else "anytime",
    )
