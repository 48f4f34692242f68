"""A measured value with its standard error, and the 95% interval that a result reports for it."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import scipy  # Its submodules load on first use, which keeps commands that only show an interval quick.
from pydantic import ConfigDict, Field

from tomolab.analysis._core.base import Model

FALSE_ALARM = 1e-3
"""How often a test may warn of data that are sound."""
_MISS_PROBABILITY = 0.05
STANDARD_ERRORS_FIXED = 1.96
"""The half-width of a 95% interval for a fixed number of shots, in standard errors."""
_BEST_INFORMATION = 8.2
"""The x at which the anytime interval is narrowest. It solves x - log(1 + x) = -2 log(0.05)."""
STANDARD_ERRORS_ANYTIME = 3.035
"""The anytime interval's half-width there, which is sqrt(1 + x) standard errors."""
DEFAULT_TUNING = 0.03
"""The half-width at which a live interval is narrowest, unless the run has a goal of its own."""
_GOALS_SHARE = 0.8
"""A goal that is finer than the default gets this share of the chance to miss. The rest keeps early looks narrow."""
_NEGLIGIBLE_SKEWNESS = 1e-4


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
    systematic: float | None = Field(default=None, exclude_if=lambda bound: bound is None)
    """How far errors of the basis pulses and references may move the value. `low` and `high` leave it out."""

    @staticmethod
    def without_ends(value: float) -> "Interval":
        return Interval(value=value, low=None, high=None, error=None, kind="none")

    def scaled(self, factor: float, offset: float = 0.0) -> "Interval":
        """That of the value times `factor`, plus `offset`."""
        low, high = (None if end is None else factor * end + offset for end in (self.low, self.high))
        error, systematic = (
            None if size is None else abs(factor) * size for size in (self.error, self.systematic)
        )
        if factor < 0:
            low, high = high, low
        value = factor * self.value + offset
        return Interval(value=value, low=low, high=high, error=error, kind=self.kind, systematic=systematic)

    @property
    def half_width(self) -> float:
        """The mean of the two margins, which needn't be equal."""
        return 0.0 if self.low is None or self.high is None else (self.high - self.low) / 2


@dataclass(frozen=True)
class Measured:
    """An estimate that is a sum of many independent parts, such as shots, with what its interval needs.

    The sample's own spread says nothing of outcomes that didn't occur. So each end of the interval assumes one more
    part, the worst that is possible in that direction, and gives every part an exponential random weight. For a count
    of rare events that is the exact interval of Clopper and Pearson. For parts of different sizes it is the interval
    of Fay and Feuer, "Confidence intervals for directly standardized rates", and of Gaffke, "Three test statistics
    for a nonparametric one-sided hypothesis on the mean of a nonnegative variable". With many parts it tends to the
    normal interval, and it is that interval if only `error` is given.
    """

    value: float
    error: float
    """The standard error that the sample shows, with the readout calibration's. NaN if the data came without errors."""
    third_moment: float = 0.0
    """The sum of the cubes of the parts' residuals."""
    rise: float = 0.0
    """The most that one part could add by coming out differently."""
    fall: float = 0.0
    systematic: float | None = None
    """A bound on the error that more shots would not lower."""

    def __add__(self, other: "Measured") -> "Measured":
        """The sum of two independent estimates."""
        return Measured(
            self.value + other.value,
            math.hypot(self.error, other.error),
            self.third_moment + other.third_moment,
            max(self.rise, other.rise),
            max(self.fall, other.fall),
        )

    def with_more_variance(self, variance: float) -> "Measured":
        return replace(self, error=math.sqrt(self.error**2 + variance))

    @property
    def cautious_error(self) -> float:
        """The standard error with half an unseen part, so that it is not zero when all shots agree."""
        return math.hypot(self.error, max(self.rise, self.fall) / 2)

    def standard_errors(self, tuned_for: float | None = None, miss: float = _MISS_PROBABILITY) -> float:
        """The half-width of a normal interval: for a fixed number of shots or, with `tuned_for`, at every look."""
        error = self.cautious_error
        if tuned_for is None or not error:
            return NormalDist().inv_cdf(1 - miss / 2)
        if tuned_for >= DEFAULT_TUNING:
            return _mixture_boundary(error, tuned_for, miss)
        at_the_goal = _mixture_boundary(error, tuned_for, _GOALS_SHARE * miss)
        return min(at_the_goal, _mixture_boundary(error, DEFAULT_TUNING, (1 - _GOALS_SHARE) * miss))

    def margins(self, tuned_for: float | None = None, miss: float = _MISS_PROBABILITY) -> tuple[float, float]:
        """How far the interval reaches below the value, and above it."""
        deviate = self.standard_errors(tuned_for, miss)
        below = _margin(self.error**2, -self.third_moment, self.fall, deviate)
        return below, _margin(self.error**2, self.third_moment, self.rise, deviate)

    def half_width(self, tuned_for: float | None = None, miss: float = _MISS_PROBABILITY) -> float:
        return sum(self.margins(tuned_for, miss)) / 2

    def interval(self, tuned_for: float | None = None) -> tuple[float, float]:
        below, above = self.margins(tuned_for)
        return self.value - below, self.value + above

    def summary(self, tuned_for: float | None = None) -> dict[str, object]:
        """The interval as result.json has it."""
        reported = interval_of(self, tuned_for)
        assert reported is not None
        return reported.model_dump(exclude_unset=True)

    def lower_bound(self, confidence: float, tuned_for: float | None = None) -> float:
        return self.value - self.margins(tuned_for, 2 * (1 - confidence))[0] - (self.systematic or 0.0)


def _mixture_boundary(error: float, tuned_for: float, miss: float) -> float:
    """Robbins' boundary, from "Statistical methods related to the law of the iterated logarithm", in standard errors.

    Its x grows as 1 / error^2, and is scaled so that the boundary is lowest when the half-width is `tuned_for`.
    """
    x = _BEST_INFORMATION * (tuned_for / STANDARD_ERRORS_ANYTIME / error) ** 2
    return math.sqrt((1 + 1 / x) * (math.log1p(x) - 2 * math.log(miss)))


def _margin(variance: float, third_moment: float, unseen: float, deviate: float) -> float:
    """A quantile of the randomly weighted residuals and the unseen part, by the gamma distribution with their moments.

    An exponential weight has the variance 1 and the third cumulant 2. The quantile is as rare as the normal `deviate`.
    """
    spread = math.sqrt(variance + unseen**2)
    if not spread > 0:
        return spread
    skewness = min(max(2 * (third_moment + unseen**3) / spread**3, -2), 2)
    tail = math.erfc(deviate / math.sqrt(2)) / 2
    if abs(skewness) < _NEGLIGIBLE_SKEWNESS or not tail:
        return unseen + spread * deviate
    shape = 4 / skewness**2
    quantile = (
        scipy.special.gammainccinv(shape, tail) if skewness > 0 else scipy.special.gammaincinv(shape, tail)
    )
    return unseen + spread * abs(float(quantile) - shape) / math.sqrt(shape)


def interval_of(measured: Measured | None, tuned_for: float | None) -> Interval | None:
    """None stands for a quantity that the data don't determine."""
    if measured is None:
        return None
    if math.isnan(measured.error):
        return Interval.without_ends(measured.value)
    below, above = measured.margins(tuned_for)
    return Interval(
        value=measured.value,
        low=measured.value - below,
        high=measured.value + above,
        error=measured.cautious_error,
        kind="fixed" if tuned_for is None else "anytime",
        systematic=measured.systematic,
    )
