"""A measured value with its standard error, and the intervals made from it."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

_MISS = 0.05
DEFAULT_TUNING = 0.03


@dataclass(frozen=True)
class Measured:
    value: float
    error: float
    """The standard error, the readout calibration's included. NaN if the data came without errors."""

    def half_width(self, tuned_for: float | None = None, miss: float = _MISS) -> float:
        """Of the 95% interval for a fixed number of shots or, if `tuned_for` is given, of the anytime one.

        That one is Robbins' normal-mixture boundary in the information 1/error^2. It holds at all looks at
        once. It is narrowest, 1.55 times the fixed one, when its half-width is `tuned_for`.
        """
        if tuned_for is None or not self.error:
            return NormalDist().inv_cdf(1 - miss / 2) * self.error
        information = 8.2 * (tuned_for / 3.035 / self.error) ** 2
        return self.error * math.sqrt((1 + 1 / information) * (math.log1p(information) - 2 * math.log(miss)))

    def interval(self, tuned_for: float | None = None) -> tuple[float, float]:
        half = self.half_width(tuned_for)
        return self.value - half, self.value + half

    def lower_bound(self, confidence: float, tuned_for: float | None = None) -> float:
        return self.value - self.half_width(tuned_for, 2 * (1 - confidence))

    def summary(self, tuned_for: float | None = None) -> dict[str, Any]:
        if math.isnan(self.error):
            return {"value": self.value, "low": None, "high": None, "error": None, "kind": "none"}
        low, high = self.interval(tuned_for)
        kind = "fixed" if tuned_for is None else "anytime"
        return {"value": self.value, "low": low, "high": high, "error": self.error, "kind": kind}
