"""Synthetic quadratures."""

import numpy as np

from tomolab.analysis._core import Array, Quadratures, as_matrix
from tomolab.analysis._data.quadrature_samples import require_light
from tomolab.analysis._states import State, after_loss, wavefunctions

_GRID = 2048
_AT_ONCE = 2000


def simulate_quadratures(
    state: State | str | Array, shots: int, efficiency: float = 1.0, seed: int = 0
) -> Quadratures:
    """At phases that are uniform over a turn, after a loss."""
    state = State.parse(state)
    require_light(state)
    rho, rng = after_loss(as_matrix(state.array()), efficiency), np.random.default_rng(seed)
    edges = np.linspace(-1, 1, _GRID + 1) * (np.sqrt(2 * len(rho)) + 4)
    waves = wavefunctions((edges[1:] + edges[:-1]) / 2, len(rho))
    # The distribution function is a Fourier series in the phase, with one term for each diagonal of rho.
    series = np.array(
        [rho.diagonal(d) @ (waves[: len(rho) - d] * waves[d:]) * (1 + (d > 0)) for d in range(len(rho))]
    )
    series = np.cumsum(series.T, axis=0) * (edges[1] - edges[0])
    phases, odds, values = 2 * np.pi * rng.random(shots), rng.random(shots), np.empty(shots)
    for first in range(0, shots, _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        turns, cell = (
            np.vander(np.exp(1j * phases[part]), len(rho), increasing=True),
            np.zeros(len(odds[part]), int),
        )
        for bit in reversed(range(_GRID.bit_length() - 1)):
            cell += ((series[cell + (1 << bit) - 1] * turns).sum(1).real < odds[part]) << bit
        values[part] = edges[cell] + (edges[1] - edges[0]) * rng.random(len(cell))
    return Quadratures(phases, values)
