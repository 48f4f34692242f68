"""The quadratures' likelihood to second order around a fit. A step on it needs no pass over the data, and is cheap."""

import numpy as np

from tomolab.analysis._core import Array, Objective
from tomolab.analysis._data import Samples
from tomolab.analysis._states import before_loss

_MOST_LEVELS = 40
_MOST_SAMPLES = 50_000


def _flat(hermitian: Array) -> Array:
    """Real coordinates in which Tr(A B) is a dot product."""
    return np.asarray((hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1))


def _hermitian(flat: Array, levels: int) -> Array:
    matrix = flat.reshape(levels, levels)
    return np.asarray((matrix + matrix.T) / 2 + 1j * (matrix - matrix.T) / 2)


def quadratic_nll(samples: Samples, centre: Array) -> Objective | None:
    """Stands in for `samples.negative_log_likelihood` near `centre`. None where that itself costs no more."""
    levels = samples.levels
    if levels > _MOST_LEVELS or samples.shots < 2 * levels**2:
        return None
    part = samples.at_most(_MOST_SAMPLES)
    densities = part.densities(centre)
    hessian = np.zeros((levels**2, levels**2))
    for rows in part.bras():
        own, densities = np.split(densities, [len(rows)])
        scaled = rows / np.sqrt(own[:, None])
        projectors = _flat(scaled.conj()[:, :, None] * scaled[:, None])
        hessian += projectors.T @ projectors / part.shots
    for _ in range(2):  # the loss acts on both indices
        operators = (_hermitian(row, levels) for row in hessian.T)
        hessian = np.array([_flat(before_loss(operator, samples.efficiency)) for operator in operators])
    value, slope = samples.negative_log_likelihood(centre)

    def objective(rho: Array) -> tuple[float, Array]:
        step = _flat(rho - centre)
        pushed = hessian @ step
        return value + float((_flat(slope) + pushed / 2) @ step), slope + _hermitian(pushed, levels)

    return objective
