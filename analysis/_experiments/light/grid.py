"""A homodyne experiment on a grid of phases and quadratures. It is quick to simulate and to fit, however many samples it has."""

import numpy as np

from tomolab.analysis._core import Array, Objective
from tomolab.analysis._data import Samples
from tomolab.analysis._states import before_loss, wavefunctions

_PHASES_PER_LEVEL = 2
_POINTS_PER_LEVEL = 6
"""About three times what resolves the finest fringe below the cutoff."""
_MARGIN = 3  # how far the grid reaches beyond the highest level's classical turning point
_LEAST_PROBABILITY = 1e-30


class Grid:
    """It has the samples' efficiency, cutoff and spread of phases. `scale` multiplies the quadratures that it stands for."""

    def __init__(self, samples: Samples, scale: float = 1.0) -> None:
        levels = samples.levels
        steps = _PHASES_PER_LEVEL * levels
        # A phase and its opposite measure the same, so half a turn is all there is.
        nearest = np.rint(samples.phases_rad / np.pi * steps).astype(int) % steps
        taken, self.shots_by_phase = np.unique(nearest, return_counts=True)
        angles = np.outer(taken * np.pi / steps, np.arange(levels))
        self._harmonics = np.stack([np.cos(angles), -np.sin(angles)], -1).reshape(len(taken), -1)
        points = np.linspace(-1, 1, _POINTS_PER_LEVEL * levels) * (np.sqrt(2 * levels) + _MARGIN) * scale
        waves = wavefunctions(points, levels).T * np.sqrt(points[1] - points[0])
        elements = np.array([before_loss(np.outer(wave, wave), samples.efficiency).real for wave in waves])
        # The density is a Fourier series in the phase, with one term for each diagonal of rho.
        self._rows, self._columns = np.triu_indices(levels)
        self._diagonals = self._columns - self._rows
        self._table = np.zeros((levels, levels, len(points)))
        """(diagonal, row, point)"""
        self._table[self._diagonals, self._rows] = elements[:, self._rows, self._columns].T

    def probabilities(self, rho: Array) -> Array:
        """(phases, points), for a state before the loss. Each row adds up to 1."""
        entries = np.zeros(rho.shape, complex)
        entries[self._diagonals, self._rows] = rho[self._rows, self._columns]
        entries[1:] *= 2  # the diagonals below give the complex conjugates
        series = entries.view(float).reshape(*rho.shape, 2).mT @ self._table
        return np.asarray(np.maximum(self._harmonics @ series.reshape(2 * len(rho), -1), _LEAST_PROBABILITY))

    def negative_log_likelihood(self, counts: Array) -> Objective:
        """Its mean over counts, (phases, points), which needn't be whole."""
        shares = counts / counts.sum()

        def objective(rho: Array) -> tuple[float, Array]:
            probabilities = self.probabilities(rho)
            series = (self._harmonics.T @ (shares / probabilities)).reshape(len(rho), 2, -1)
            entries = -(self._table @ series.mT).view(complex)[self._diagonals, self._rows, 0]
            gradient = np.empty(rho.shape, complex)
            gradient[self._columns, self._rows] = entries.conj()
            gradient[self._rows, self._columns] = entries
            return -float(np.vdot(shares, np.log(probabilities))), gradient

        return objective
