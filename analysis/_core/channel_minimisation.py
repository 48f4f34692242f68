"""Minimises a convex function over channels that are completely positive and trace preserving.

It works on the Choi state rho = T T+, which is the Choi matrix over d. After each step T is multiplied by
(d A)^(-1/2) (x) 1, where A is the partial trace of T T+ over the output, and that makes rho a channel again. With the
gradient G and Y = d Tr_out(G rho), duality gives f(rho) - min f <= -(lowest eigenvalue of G - Y (x) 1).
"""

import math

import numpy as np
from scipy.linalg.lapack import zheev

from tomolab.analysis._core.base import TINY, Array
from tomolab.analysis._core.minimisation import Minimiser


class ChannelMinimiser(Minimiser):
    memory = 3
    preconditioner_floor = 0.1

    def _evaluate(self, factor: Array) -> tuple[float, Array, Array]:
        """It normalises the factor in place."""
        size = math.isqrt(len(factor))
        # With a row for each input, M (x) 1 is a product with M, and Tr_out(F G+) is one too.
        rows = factor.reshape(size, -1)
        values, vectors, _ = zheev(
            rows @ rows.conj().T
        )  # NumPy's eigh takes several times as long on so small a matrix.
        rows[:] = (vectors / np.sqrt(size * values + TINY)) @ vectors.conj().T @ rows
        value, gradient = self._objective(factor @ factor.conj().T)
        pulled = (gradient @ factor).reshape(size, -1)
        multiplier = pulled @ rows.conj().T
        multiplier = (multiplier + multiplier.conj().T) * (size / 2)
        blocks = gradient.reshape(size, size, size, size)
        np.einsum("iojo->oij", blocks)[...] -= multiplier
        return value, 2 * (pulled - multiplier @ rows).reshape(factor.shape), blocks.reshape(gradient.shape)
