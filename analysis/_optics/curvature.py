"""The likelihood to second order around a fit. It costs no pass over the data, which makes many steps cheap."""

from dataclasses import dataclass

import numpy as np

from tomolab.analysis._base import Array
from tomolab.analysis._minimise import Objective
from tomolab.analysis._optics.fock import before_loss
from tomolab.analysis._optics.samples import Samples

_MOST_LEVELS = 40
_MOST_SAMPLES = 50_000


def _flat(hermitian: Array) -> Array:
    """Real coordinates in which Tr(A B) is a dot product."""
    return np.asarray((hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1))


def _hermitian(flat: Array, levels: int) -> Array:
    matrix = flat.reshape(levels, levels)
    return np.asarray((matrix + matrix.T) / 2 + 1j * (matrix - matrix.T) / 2)


@dataclass(frozen=True, eq=False)
class Curvature:
    samples: Samples
    hessian: Array

    @classmethod
    def at(cls, samples: Samples, rho: Array) -> "Curvature | None":
        """None where the likelihood itself costs no more."""
        levels = samples.levels
        if levels > _MOST_LEVELS or samples.shots < 2 * levels**2:
            return None
        part, first = samples.at_most(_MOST_SAMPLES), 0
        densities, hessian = part.densities(rho), np.zeros((levels**2, levels**2))
        for rows in part.bras():
            scaled = rows / np.sqrt(densities[first : (first := first + len(rows)), None])
            projectors = _flat(scaled.conj()[:, :, None] * scaled[:, None])
            hessian += projectors.T @ projectors / part.shots
        for _ in range(2):
            hessian = np.array([_flat(before_loss(_hermitian(row, levels), samples.efficiency)) for row in hessian.T])
        return cls(samples, hessian)

    def around(self, centre: Array) -> Objective:
        """Stands in for `samples.surprise`, with which it shares the value and the gradient at `centre`."""
        value, slope = self.samples.surprise(centre)

        def objective(rho: Array) -> tuple[float, Array]:
            step = _flat(rho - centre)
            pushed = self.hessian @ step
            return value + float((_flat(slope) + pushed / 2) @ step), slope + _hermitian(pushed, len(rho))

        return objective
