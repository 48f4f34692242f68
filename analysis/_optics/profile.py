"""Likelihood-ratio intervals for what is linear in the state.

Undoing loss without the demand that the result be a state would multiply the noise by about (2/eta - 1)^cutoff.
"""

from typing import Any

import numpy as np

from tomolab.analysis._base import Array
from tomolab.analysis._minimise import Minimiser
from tomolab.analysis._optics.curvature import Curvature
from tomolab.analysis._optics.samples import Samples

DROP_NATS = 4.5
"""Wilks' 1.92 covers too seldom for a state on the boundary, as a pure one is. See docs/figures.md."""
_TOLERANCE_NATS = 0.1
_STEPS, _ROUNDS = 400, 6


class Profile:
    def __init__(self, samples: Samples, best: Array) -> None:
        """`best` is the maximum likelihood state at full rank."""
        curvature = Curvature.at(samples, best)
        self._shots, self._surprise = samples.shots, curvature.around(best) if curvature else samples.surprise
        self._best = self._tilted(0 * best, best)
        self._least = self._surprise(self._best)[0]

    def interval(self, operator: Array) -> dict[str, Any]:
        low, high = -self._reach(-operator), self._reach(operator)
        value = float(np.vdot(operator, self._best).real)
        return {"value": value, "low": low, "high": high, "error": None, "kind": "likelihood"}

    def _reach(self, operator: Array) -> float:
        """The largest value within the drop. Each tilt gives a tangent to the profile, and so a bound on it."""
        values = np.linalg.eigvalsh(operator)
        bound, rho, tilt = float(values[-1]), self._best, np.sqrt(self._shots) / (np.ptp(values) + 1e-12)
        for _ in range(_ROUNDS):
            rho = self._tilted(tilt * operator, rho)
            drop = max((self._surprise(rho)[0] - self._least) * self._shots, 1e-3)
            bound = min(bound, float(np.vdot(operator, rho).real) + (DROP_NATS - drop) / tilt)
            if 0.7 < drop / DROP_NATS < 1.4:
                break
            tilt *= np.clip(np.sqrt(DROP_NATS / drop), 0.1, 10)
        return float(max(bound, np.vdot(operator, self._best).real))

    def _tilted(self, tilt: Array, start: Array) -> Array:
        def objective(rho: Array) -> tuple[float, Array]:
            value, gradient = self._surprise(rho)
            return value - float(np.vdot(tilt, rho).real) / self._shots, gradient - tilt / self._shots

        search = Minimiser(objective, start, _TOLERANCE_NATS / self._shots)
        search.run(_STEPS)
        return search.rho
