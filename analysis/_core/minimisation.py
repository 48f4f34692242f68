"""Minimises a convex function over density matrices, with a certificate of how far it still is to go.

The state is T T+ / Tr(T T+), so there is no constraint, and L-BFGS moves T. With the gradient G, convexity
gives f(rho) - min f <= Tr(G rho) - lowest eigenvalue of G. That bound is the `gap`.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from tomolab.analysis._core.base import Array

Objective = Callable[[Array], tuple[float, Array]]
"""From a density matrix to the value and its gradient, a Hermitian matrix."""

_MEMORY = 10
_STEPS_PER_CHECK = 5


def _dot(first: Array, second: Array) -> float:
    return float(first.ravel().view(float) @ second.ravel().view(float))


class Minimiser:
    def __init__(self, objective: Objective, start: Array, tolerance: float, rank: int | None = None) -> None:
        self._objective, self._tolerance = objective, tolerance
        size = len(start)
        self._limited = rank is not None and rank < size
        values, vectors = np.linalg.eigh(start)
        # A column that starts at zero would stay there.
        factor = (vectors * np.sqrt(np.maximum(values, 0) + 0.02 / size))[:, -(rank or size) :]
        self._history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self._factor = np.ascontiguousarray(factor / np.linalg.norm(factor), complex)
        self.value, self._slope, self._excess = self._evaluate(self._factor)
        self.steps = 0
        self.done = self.gap <= tolerance

    @property
    def gap(self) -> float:
        return max(0.0, -float(np.linalg.eigvalsh(self._excess)[0]))

    @property
    def rho(self) -> Array:
        return np.asarray(self._factor @ self._factor.conj().T / _dot(self._factor, self._factor))

    def run(self, steps: int) -> bool:
        """Take at most so many steps, and say whether that was the end."""
        for _ in range(0, steps, _STEPS_PER_CHECK):
            if self.done:
                break
            before = self.value
            metric = self._metric()
            moved = all(self._step(metric) for _ in range(_STEPS_PER_CHECK))
            # Under a limit on the rank the bound can't be reached, and the end is where progress stops.
            settled = self._limited and before - self.value < self._tolerance * 1e-4
            self.done = self.gap <= self._tolerance or settled or not moved
        return self.done

    def _evaluate(self, factor: Array) -> tuple[float, Array, Array]:
        norm = _dot(factor, factor)
        rho = factor @ factor.conj().T
        rho /= norm
        value, excess = self._objective(rho)
        excess[np.diag_indices(len(rho))] -= _dot(excess, rho)
        return value, excess @ factor * (2 / norm), excess

    def _metric(self) -> Array:
        """Small columns of T have small curvature, so they need longer steps."""
        gram = self._factor.conj().T @ self._factor
        return np.linalg.inv(gram / gram.trace().real + np.eye(len(gram)) * (0.3 / len(self._factor)))

    def _direction(self, metric: Array) -> Array:
        direction, shares = self._slope.copy(), []
        for move, change, curvature in reversed(self._history):
            shares.append(_dot(move, direction) / curvature)
            direction -= shares[-1] * change
        direction = direction @ metric
        if self._history:
            _, change, curvature = self._history[-1]
            direction *= curvature / _dot(change, change @ metric)
        else:
            direction *= 0.05 / max(float(np.linalg.norm(direction)), 1e-300)
        for (move, change, curvature), share in zip(self._history, reversed(shares), strict=True):
            direction += (share - _dot(change, direction) / curvature) * move
        return np.asarray(-direction)

    def _step(self, metric: Array) -> bool:
        move = self._direction(metric)
        rounding = 4e-15 * abs(self.value)
        for _ in range(25):
            value, slope, excess = self._evaluate(self._factor + move)
            if value <= self.value + 1e-4 * _dot(self._slope, move) + rounding:
                break
            move *= 0.3
        else:
            restart = bool(self._history)
            self._history.clear()
            return restart
        change = slope - self._slope
        if (curvature := _dot(move, change)) > 1e-290:
            self._history.append((move, change, curvature))
        self._factor = self._factor + move
        self.value, self._slope, self._excess = value, slope, excess
        self.steps += 1
        return bool(change.any())
