"""One optical mode in the Fock basis: quadrature wavefunctions, photon loss and the Wigner function.

The vacuum has a variance of 1/2, and <theta, x|n> = psi_n(x) exp(-i n theta).
"""

from functools import lru_cache

import numpy as np
from scipy.special import comb, eval_genlaguerre, gammaln

from tomolab.analysis._core import TINY, Array


def wavefunctions(values: Array, levels: int) -> Array:
    """The Hermite functions psi_n(x), (levels, samples), by their recurrence."""
    table = np.zeros((levels + 1, len(values)))
    table[0] = np.pi**-0.25 * np.exp(-(values**2) / 2)
    for n in range(1, levels):
        table[n] = np.sqrt(2 / n) * values * table[n - 1] - np.sqrt((n - 1) / n) * table[n - 2]
    return table[:levels]


def with_levels(state: Array, levels: int) -> Array:
    """A vector or density matrix, cut off or padded to so many levels, and not normalised again."""
    kept = state[(slice(levels),) * state.ndim]
    return np.pad(kept, (0, levels - len(kept)))


@lru_cache(maxsize=8)
def _loss_weights(levels: int, efficiency: float) -> list[Array]:
    """For k photons lost, what multiplies rho[k:, k:] as it moves down to [:-k, :-k]."""
    weights = []
    for lost in range(levels if efficiency < 1 else 1):
        kept = np.arange(levels - lost)
        root = np.sqrt(comb(kept + lost, lost) * efficiency**kept * (1 - efficiency) ** lost)
        weights.append(np.outer(root, root))
    return weights


def after_loss(rho: Array, efficiency: float) -> Array:
    """The state after each photon has survived with the probability `efficiency`."""
    result = np.zeros_like(rho, complex)
    for lost, weights in enumerate(_loss_weights(len(rho), efficiency)):
        result[: len(weights), : len(weights)] += weights * rho[lost:, lost:]
    return result


def before_loss(operator: Array, efficiency: float) -> Array:
    """The channel's adjoint: Tr(operator after_loss(rho)) = Tr(before_loss(operator) rho)."""
    result = np.zeros_like(operator, complex)
    for lost, weights in enumerate(_loss_weights(len(operator), efficiency)):
        result[lost:, lost:] += weights * operator[: len(weights), : len(weights)]
    return result


def origin_operator(levels: int) -> Array:
    """Its expectation value is W(0, 0): the parity over pi."""
    return np.diag((-1.0) ** np.arange(levels) / np.pi).astype(complex)


def wigner(state: Array, x: Array, p: Array) -> Array:
    """The Wigner function of a vector or density matrix over photon numbers, (len(p), len(x)). The vacuum's is 1/pi at 0."""
    rho = np.outer(state, np.conj(state)) if np.ndim(state) == 1 else np.asarray(state)
    point = np.sqrt(2) * (np.asarray(x, float) + 1j * np.asarray(p, float)[:, None])
    squares, which = np.unique(abs(point.ravel()) ** 2, return_inverse=True)
    total = np.zeros(point.size)
    # Each diagonal of rho gives a Laguerre function of the radius, times one harmonic of the angle.
    for step in range(len(rho)):
        n = np.arange(len(rho) - step)[:, None]
        logs = (gammaln(n + 1) - gammaln(n + step + 1) + step * np.log(squares + TINY) - squares) / 2
        radial = rho.diagonal(step) @ ((-1) ** n * np.exp(logs) * eval_genlaguerre(n, step, squares))
        copies = 2 if step else 1  # the diagonal below gives the complex conjugate
        total += copies * (radial[which] * np.exp(1j * step * np.angle(point.ravel()))).real
    return total.reshape(point.shape) / np.pi
