"""The two restricted Boltzmann machines of "Experimental machine learning quantum homodyne tomography".

Visible units of +-1 spell the photon number in binary, and further ones an environment that purifies a mixed state.
With F(v) = a.v + sum over hidden units of log 2 cosh(b + W v), the wavefunction is exp((F_amplitude + i F_phase) / 2).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import ThreadpoolController

from tomolab.analysis._core import Array, Objective

_LIBRARIES = ThreadpoolController()
_START_SPREADS = np.array([0.2, 0.8])  # of the amplitude machine's parameters, and of the phase machine's


@dataclass(frozen=True)
class Machines:
    """The pair's size. Their parameters are passed in."""

    levels: int
    rank: int
    """The environment's number of states."""
    hidden: int

    @cached_property
    def _visible(self) -> Array:
        """(levels * rank, units + 1), with a unit that is always 1 for the hidden biases."""
        numbers, others = np.divmod(np.arange(self.levels * self.rank), self.rank)
        bits = [
            2.0 * ((index[:, None] >> np.arange((size - 1).bit_length())) & 1) - 1
            for index, size in ((numbers, self.levels), (others, self.rank))
        ]
        return np.hstack([*bits, np.ones((len(numbers), 1))])

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of the parameters: each machine's visible biases, then each hidden unit's weights and bias."""
        return 2, self.hidden + 1, self._visible.shape[1]

    @property
    def visible_units(self) -> int:
        return self.shape[2] - 1

    @property
    def parameters(self) -> int:
        return int(np.prod(self.shape)) - 2  # each machine's constant term changes nothing

    def random(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.standard_normal(self.shape) * _START_SPREADS[:, None, None])

    def rho(self, parameters: Array) -> Array:
        factor = self._forward(parameters)[0]
        return np.asarray(factor @ factor.conj().T)

    def train(
        self, parameters: Array, objective: Objective, steps: int, enough: float
    ) -> tuple[Array, float, bool]:
        """L-BFGS, with sums over all states in place of sampling. It ends when a step gains less than `enough`."""

        def cost(flat: Array) -> tuple[float, Array]:
            factor, slopes = self._forward(flat.reshape(self.shape))
            value, gradient = objective(factor @ factor.conj().T)
            by_log_amplitude = (gradient @ factor * factor.conj()).ravel()
            by_log_amplitude -= by_log_amplitude.sum().real * abs(factor.ravel()) ** 2  # the normalisation
            by_state = np.array([by_log_amplitude.real, by_log_amplitude.imag])[:, None]
            return value, (slopes * by_state @ self._visible).ravel()

        options = {"maxiter": steps, "maxcor": 30, "ftol": enough, "gtol": 0}
        with _LIBRARIES.limit(limits=1):  # on so small a problem SciPy's threads only wait for each other
            found = minimize(cost, parameters.ravel(), jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        return found.x.reshape(self.shape), float(found.fun), found.nit < steps

    def _forward(self, parameters: Array) -> tuple[Array, Array]:
        """The normalised wavefunction, (levels, rank), and the slopes of F along each row's field."""
        fields = parameters @ self._visible.T
        free = fields[:, 0] + np.logaddexp(fields[:, 1:], -fields[:, 1:]).sum(1)
        factor = np.exp((free[0] - free[0].max() + 1j * free[1]) / 2).reshape(self.levels, self.rank)
        slopes = np.tanh(fields)
        slopes[:, 0] = 1
        return factor / np.linalg.norm(factor), slopes
