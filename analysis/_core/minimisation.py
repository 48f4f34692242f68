"""Minimises a convex function over density matrices, with a certificate of how far it still is to go.

The state is T T+ / Tr(T T+), so there is no constraint, and L-BFGS moves T. With the gradient G, convexity
gives f(rho) - min f <= Tr(G rho) - lowest eigenvalue of G. That bound is the `gap`.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from tomolab.analysis._core.base import TINY, Array

Objective = Callable[[Array], tuple[float, Array]]
"""From a density matrix to the value and its gradient, a Hermitian matrix."""

_STEPS_PER_CHECK = 5
_START_MIXING = 0.02  # of the fully mixed state, since a column of T that starts at zero would stay there
_FIRST_STEP_LENGTH = 0.05
_STALLED = 1e-4  # a gain between two checks of less than this share of the tolerance is no progress
_ARMIJO_SHARE = 1e-4  # a step is accepted if it gains this share of what the gradient promises
_BACKTRACKS, _BACKTRACK_FACTOR = 25, 0.3
_RELATIVE_ROUNDING = 4e-15
_LEAST_CURVATURE = 1e-290


def _dot(first: Array, second: Array) -> float:
    """The real inner product Re Tr(A+ B) of two complex arrays."""
    return float(np.vdot(first, second).real)


class Minimiser:
    """Its `value` and `rho` are the best so far. It is `done` when the gap is within the tolerance."""

    memory = 10
    """How many past steps L-BFGS keeps."""
    preconditioner_floor = 0.3
    """In units of the mean eigenvalue, 1 / size."""

    def __init__(self, objective: Objective, start: Array, tolerance: float, rank: int | None = None) -> None:
        self._objective, self._tolerance = objective, tolerance
        size = len(start)
        self._rank_is_limited = rank is not None and rank < size
        values, vectors = np.linalg.eigh(start)
        factor = (vectors * np.sqrt(np.maximum(values, 0) + _START_MIXING / size))[:, -(rank or size) :]
        self._history: deque[tuple[Array, Array, float]] = deque(maxlen=self.memory)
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
            preconditioner = self._preconditioner()
            moved = all(self._step(preconditioner) for _ in range(_STEPS_PER_CHECK))
            # Under a limit on the rank the bound can't be reached, and the end is where progress stops.
            settled = self._rank_is_limited and before - self.value < self._tolerance * _STALLED
            self.done = self.gap <= self._tolerance or settled or not moved
        return self.done

    def _evaluate(self, factor: Array) -> tuple[float, Array, Array]:
        """The objective's value, its gradient by T, and G - Tr(G rho)."""
        norm = _dot(factor, factor)
        rho = factor @ factor.conj().T
        rho /= norm
        value, excess = self._objective(rho)
        excess[np.diag_indices(len(rho))] -= _dot(excess, rho)
        return value, excess @ factor * (2 / norm), excess

    def _preconditioner(self) -> Array:
        """Small columns of T have small curvature, so they need longer steps."""
        gram = self._factor.conj().T @ self._factor
        floor = self.preconditioner_floor / len(self._factor)
        return np.linalg.inv(gram / gram.trace().real + np.eye(len(gram)) * floor)

    def _direction(self, preconditioner: Array) -> Array:
        """The two-loop recursion of L-BFGS, over past moves of T and the gradient's changes."""
        direction = self._slope.copy()
        shares = []
        for move, change, curvature in reversed(self._history):
            shares.append(_dot(move, direction) / curvature)
            direction -= shares[-1] * change
        direction = direction @ preconditioner
        if self._history:
            _, change, curvature = self._history[-1]
            direction *= curvature / _dot(change, change @ preconditioner)
        else:
            direction *= _FIRST_STEP_LENGTH / max(float(np.linalg.norm(direction)), TINY)
        for (move, change, curvature), share in zip(self._history, reversed(shares), strict=True):
            direction += (share - _dot(change, direction) / curvature) * move
        return np.asarray(-direction)

    def _step(self, preconditioner: Array) -> bool:
        """One step with a backtracking line search. False means that no further step can help."""
        move = self._direction(preconditioner)
        rounding = _RELATIVE_ROUNDING * abs(self.value)
        for _ in range(_BACKTRACKS):
            trial = self._factor + move
            value, slope, excess = self._evaluate(trial)
            if value <= self.value + _ARMIJO_SHARE * _dot(self._slope, move) + rounding:
                break
            move *= _BACKTRACK_FACTOR
        else:
            restart = bool(self._history)
            self._history.clear()
            return restart
        change = slope - self._slope
        if (curvature := _dot(move, change)) > _LEAST_CURVATURE:
            self._history.append((move, change, curvature))
        self._factor = trial
        self.value, self._slope, self._excess = value, slope, excess
        self.steps += 1
        return bool(change.any())
