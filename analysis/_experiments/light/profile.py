"""Likelihood-ratio intervals for what is linear in the state.

Undoing loss without the demand that the result be a state would multiply the noise by about (2/eta - 1)^cutoff.
"""

import numpy as np
from scipy.special import chdtri

from tomolab.analysis._core import Array, Interval, Minimiser
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators import quadratic_nll

_WILKS_NATS = 1.92
"""The drop of the log-likelihood at the end of a 95% interval: half of chi-squared with one degree of freedom."""
_PARAMETERS_PER_LEVEL = 3
"""A state of low rank has about so many, and they set the drop within which the whole state lies."""
_TOLERANCE_NATS = 0.1
_STEPS = 400
_ROUNDS = 6


class Profile:
    def __init__(self, samples: Samples, best: Array) -> None:
        """`best` is the maximum likelihood state at full rank."""
        self._shots, self._nll = (
            samples.shots,
            quadratic_nll(samples, best) or samples.negative_log_likelihood,
        )
        self._best = self._tilted(0 * best, best)
        self._least = self._nll(self._best)[0]

    def interval(self, operator: Array) -> Interval:
        """Noise makes a fit more mixed than the truth. Towards the mixed states Wilks' drop is therefore safe.

        Away from them it is not, and the drop is one within which the whole true state lies.
        """
        value, levels = float(np.vdot(operator, self._best).real), len(operator)
        drops = _WILKS_NATS, float(chdtri(_PARAMETERS_PER_LEVEL * levels, 0.05)) / 2
        down, up = drops if value > operator.trace().real / levels else drops[::-1]
        low, high = -self._reach(-operator, down), self._reach(operator, up)
        return Interval(value=value, low=low, high=high, error=None, kind="likelihood")

    def _reach(self, operator: Array, nats: float) -> float:
        """The largest value within the drop. Each tilt gives a tangent to the profile, and so a bound on it."""
        values = np.linalg.eigvalsh(operator)
        bound, rho = float(values[-1]), self._best
        tilt = np.sqrt(nats * self._shots) / (np.ptp(values) + 1e-12)
        for _ in range(_ROUNDS):
            rho = self._tilted(tilt * operator, rho)
            drop = max((self._nll(rho)[0] - self._least) * self._shots, 1e-3)
            bound = min(bound, float(np.vdot(operator, rho).real) + (nats - drop) / tilt)
            if 0.7 < drop / nats < 1.4:
                break
            tilt *= np.clip(np.sqrt(nats / drop), 0.1, 10)
        return max(float(bound), float(np.vdot(operator, self._best).real))

    def _tilted(self, tilt: Array, start: Array) -> Array:
        def objective(rho: Array) -> tuple[float, Array]:
            value, gradient = self._nll(rho)
            return value - float(np.vdot(tilt, rho).real) / self._shots, gradient - tilt / self._shots

        search = Minimiser(objective, start, _TOLERANCE_NATS / self._shots)
        search.run(_STEPS)
        return search.rho
