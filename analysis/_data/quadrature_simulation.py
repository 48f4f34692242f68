"""Simulates homodyne detection, by inverting the distribution function of the quadrature at each phase."""

import numpy as np

from tomolab.analysis._core import Array, Quadratures, as_matrix, slices
from tomolab.analysis._data.quadrature_samples import require_light
from tomolab.analysis._states import State, after_loss, wavefunctions

_GRID_BITS = 11
_MARGIN = 4  # how far the grid reaches beyond the highest level's classical turning point
_SHOTS_AT_ONCE = 2000


def simulate_quadratures(
    state: State | str | Array, shots: int, efficiency: float = 1.0, seed: int = 0
) -> Quadratures:
    """Quadratures at uniformly random phases, after the detector's loss."""
    state = State.parse(state)
    require_light(state)
    rho = after_loss(as_matrix(state.array()), efficiency)
    levels = len(rho)
    edges = np.linspace(-1, 1, 2**_GRID_BITS + 1) * (np.sqrt(2 * levels) + _MARGIN)
    spacing = edges[1] - edges[0]
    waves = wavefunctions((edges[1:] + edges[:-1]) / 2, levels)
    # The distribution function is a Fourier series in the phase, with one term for each diagonal of rho.
    series = np.array([rho.diagonal(k) @ (waves[: levels - k] * waves[k:]) for k in range(levels)])
    series[1:] *= 2  # the diagonals below give the complex conjugates
    series = np.cumsum(series.T, axis=0) * spacing
    rng = np.random.default_rng(seed)
    phases = 2 * np.pi * rng.random(shots)
    quantiles = rng.random(shots)
    values = np.empty(shots)
    for part in slices(shots, _SHOTS_AT_ONCE):
        harmonics = np.vander(np.exp(1j * phases[part]), levels, increasing=True)
        cell = np.zeros(len(harmonics), int)
        for bit in reversed(range(_GRID_BITS)):  # a bisection for all shots at once
            is_below = (series[cell + 2**bit - 1] * harmonics).sum(1).real < quantiles[part]
            cell[is_below] += 2**bit
        values[part] = edges[cell] + spacing * rng.random(len(cell))
    return Quadratures(phases, values)
