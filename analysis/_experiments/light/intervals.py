"""The 95% intervals of what is linear in a state of light: Wilks' interval, extended by a parametric bootstrap.

Noise makes a physical fit more mixed than the truth. Wilks' interval therefore holds on the side of the mixed states,
and ends too soon on the other. So the experiment is simulated on the state at that other end, and fitted as the data were.
"""

import math

import numpy as np
from scipy.special import stdtrit

from tomolab.analysis._core import STANDARD_ERRORS_FIXED, Array, Interval, Measured, purity
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators import fit_from_scratch
from tomolab.analysis._experiments.light.grid import Grid
from tomolab.analysis._experiments.light.profile import Profile
from tomolab.analysis._states import before_loss

_REPLICATES = 40
_PREDICTION_FACTOR = stdtrit(_REPLICATES - 1, 0.975) * math.sqrt(1 + 1 / _REPLICATES) / STANDARD_ERRORS_FIXED
"""Student's widening, since the mean and the spread of so few replicates are uncertain themselves."""


class LightIntervals:
    def __init__(self, samples: Samples, fitted: Array) -> None:
        """`fitted` is the maximum likelihood state at full rank, and gives the values."""
        self._samples, self._fitted = samples, fitted
        self._profile = Profile(samples, fitted)
        self._grid = Grid(samples)
        self._rescaled_grid = Grid(samples, 1 + samples.scale_error) if samples.scale_error else self._grid

    def of(self, operator: Array, limits: tuple[float, float]) -> tuple[Interval, Interval]:
        """For the light before the detector's loss, and as it was detected. No state has a value beyond `limits`."""
        ends = self._profile.ends(operator)
        errors = self._simulated_errors(max((end.rho for end in ends), key=purity))
        corrected = self._interval(operator, [end.value for end in ends], errors, limits)
        if self._samples.efficiency == 1:
            return corrected, corrected
        detected = before_loss(operator, self._samples.efficiency)
        ends = self._profile.ends(detected)
        return corrected, self._interval(detected, [end.value for end in ends], errors, limits)

    def _interval(
        self, operator: Array, wilks_ends: list[float], errors: Array, limits: tuple[float, float]
    ) -> Interval:
        value = float(np.vdot(operator, self._fitted).real)
        corrections = -np.einsum("ij,rij->r", operator.conj(), errors).real
        unbiased = value + corrections.mean()
        deviations = (corrections - corrections.mean()) * _PREDICTION_FACTOR
        # `Measured` counts a third moment twice, for its exponential weights.
        below, above = Measured(unbiased, deviations.std(ddof=1), np.mean(deviations**3) / 2).margins()
        reached = np.clip([value, *wilks_ends, unbiased - below, unbiased + above], *limits)
        return Interval(value=value, low=reached.min(), high=reached.max(), error=None, kind="likelihood")

    def _simulated_errors(self, truth: Array) -> Array:
        """(replicates, levels, levels): the fits less the truth. Each replicate has its own error of the vacuum's scale."""
        samples, grid = self._samples, self._grid
        # The data take part in the seed, or every data set would share one lucky or unlucky set of draws.
        rng = np.random.default_rng([samples.seed, samples.shots, int((samples.values > 0).sum())])
        exact = grid.probabilities(truth)
        by_scale = self._rescaled_grid.probabilities(truth) - exact
        fits = []
        for own_rng in rng.spawn(_REPLICATES):
            weights = np.maximum(exact + own_rng.standard_normal() * by_scale, 0)
            counts = own_rng.multinomial(grid.shots_by_phase, weights / weights.sum(1, keepdims=True))
            fits.append(fit_from_scratch(grid.negative_log_likelihood(counts), samples).rho)
        return np.asarray(np.array(fits) - truth)
