"""Minimises a convex function over channels that are completely positive and trace preserving.

It works on the Choi state rho, which is the Choi matrix over d. With A the partial trace of T T+ over the output,
rho = K K+ for K = ((d A)^(-1/2) (x) 1) T is a channel whatever T is. So there is no constraint, as for a state. With
the gradient G and Y = d Tr_out(G rho), duality gives f(rho) - min f <= -(lowest eigenvalue of G - Y (x) 1).
"""

import math

import numpy as np

from tomolab.analysis._core.base import TINY, Array
from tomolab.analysis._core.minimisation import Minimiser


def _by_input(factor: Array) -> Array:
    """From (d * d, rank) to (d, d * rank). Then M (x) 1 is a product with M, and Tr_out(F G+) is one too."""
    return factor.reshape(math.isqrt(len(factor)), -1)


def _normalising(factor: Array) -> tuple[Array, Array, Array]:
    """The matrix (d A)^(-1/2), with the square roots of the eigenvalues of d A, and its eigenvectors."""
    rows = _by_input(factor)
    values, vectors = np.linalg.eigh(len(rows) * (rows @ rows.conj().T))
    roots = np.sqrt(np.maximum(values, TINY))
    return (vectors / roots) @ vectors.conj().T, roots, vectors


class ChannelMinimiser(Minimiser):
    @property
    def rho(self) -> Array:
        kraus = (_normalising(self._factor)[0] @ _by_input(self._factor)).reshape(self._factor.shape)
        return np.asarray(kraus @ kraus.conj().T)

    def _evaluate(self, factor: Array) -> tuple[float, Array, Array]:
        normaliser, roots, vectors = _normalising(factor)
        rows, size = _by_input(factor), len(roots)
        kraus_rows = normaliser @ rows
        kraus = kraus_rows.reshape(factor.shape)
        value, gradient = self._objective(kraus @ kraus.conj().T)
        pulled = _by_input(gradient @ kraus)
        # The normaliser moves with T too. In its eigenbasis, the slope of x^(-1/2) is a divided difference.
        pull = vectors.conj().T @ (rows @ pulled.conj().T) @ vectors
        differences = -size / (np.outer(roots, roots) * np.add.outer(roots, roots))
        reaction = vectors @ ((pull + pull.conj().T) * differences) @ vectors.conj().T
        slope = 2 * (normaliser @ pulled + reaction @ rows).reshape(factor.shape)
        multiplier = size / 2 * (pulled @ kraus_rows.conj().T)
        blocks = gradient.reshape(size, size, size, size)
        np.einsum("iojo->oij", blocks)[...] -= multiplier + multiplier.conj().T
        return value, slope, blocks.reshape(gradient.shape)
