"""The profile likelihood of what is linear in the state, and the ends of Wilks' 95% interval.

Undoing loss without the demand that the result be a state would multiply the noise by about (2/eta - 1)^cutoff.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import STANDARD_ERRORS_FIXED, Array, Minimiser
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators import quadratic_nll

_WILKS_NATS = 1.92
"""The drop of the log-likelihood at the end of a 95% interval: half of chi-squared with one degree of freedom."""
_TOLERANCE_NATS = 0.1
_STEPS = 400
_ROUNDS = 6


class End(NamedTuple):
    value: float
    rho: Array
    """The likeliest state with about that value."""


class Profile:
    def __init__(self, samples: Samples, fitted: Array) -> None:
        """`fitted` is the maximum likelihood state at full rank."""
        self._shots = samples.shots
        self._nll = quadratic_nll(samples, fitted) or samples.negative_log_likelihood
        self._best = self._tilted(0 * fitted, fitted)
        self._least = self._nll(self._best)[0]
        self._by_scale = 0 * fitted
        """How one standard error of the vacuum's scale changes the gradient of the log-likelihood."""
        if samples.scale_error:
            rescaled = replace(samples, values=samples.values * (1 + samples.scale_error))
            own, other = (each.negative_log_likelihood(fitted)[1] for each in (samples, rescaled))
            self._by_scale = (own - other) * samples.shots

    def ends(self, operator: Array) -> tuple[End, End]:
        below = self._upper_end(-operator)
        return End(-below.value, below.rho), self._upper_end(operator)

    def _upper_end(self, operator: Array) -> End:
        """The largest value within the drop. Each tilt gives a tangent to the profile, and so a bound on it."""
        values = np.linalg.eigvalsh(operator)
        bound, rho = float(values[-1]), self._best
        tilt = np.sqrt(_WILKS_NATS * self._shots) / (np.ptp(values) + 1e-12)
        for _ in range(_ROUNDS):
            rho = self._tilted(tilt * operator, rho)
            drop = max((self._nll(rho)[0] - self._least) * self._shots, 1e-3)
            bound = min(bound, float(np.vdot(operator, rho).real) + (_WILKS_NATS - drop) / tilt)
            # Another scale changes the drop, and the tangent says how far that moves the end.
            scale_error = float(np.vdot(self._by_scale, rho - self._best).real) / tilt
            if 0.7 < drop / _WILKS_NATS < 1.4:
                break
            tilt *= np.clip(np.sqrt(_WILKS_NATS / drop), 0.1, 10)
        best = float(np.vdot(operator, self._best).real)
        return End(best + math.hypot(max(bound - best, 0), STANDARD_ERRORS_FIXED * scale_error), rho)

    def _tilted(self, tilt: Array, start: Array) -> Array:
        def objective(rho: Array) -> tuple[float, Array]:
            value, gradient = self._nll(rho)
            return value - float(np.vdot(tilt, rho).real) / self._shots, gradient - tilt / self._shots

        search = Minimiser(objective, start, _TOLERANCE_NATS / self._shots)
        search.run(_STEPS)
        return search.rho
