"""Moves a guess of the Hamiltonian, and then its ground state, until the measured values are met."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._states import Hamiltonians

_Point = TypeVar("_Point")
_LOW_STATES = 8
_RIVAL_OVERLAP = 0.5


@dataclass(frozen=True, eq=False)
class Goal:
    values: Array
    sigmas: Array
    free_scale: bool = False
    """The values are known only up to a common factor."""

    def residuals(self, values: Array) -> Array:
        return self.weighted(values - self.values)

    def weighted(self, changes: Array) -> Array:
        """In units of the errors, along the first axis, without what a free scale would absorb."""
        changes, own = (changes.T / self.sigmas).T, self.values / self.sigmas
        if not self.free_scale or not own.any():
            return np.asarray(changes)
        return np.asarray(changes - np.multiply.outer(own, own @ changes) / (own @ own))


def _descend(
    point: _Point,
    residuals: Callable[[_Point], Array],
    jacobian: Callable[[_Point], Array],
    moved: Callable[[_Point, Array], _Point],
    steps: int,
) -> _Point:
    """Levenberg-Marquardt. SciPy's can't hand one step's eigenvector to the next, nor stay on a sphere."""
    now, damping = residuals(point), 1e-3
    for _ in range(steps):
        slopes = jacobian(point)
        curvature, gradient, cost = slopes.T @ slopes, slopes.T @ now, now @ now
        unit = np.eye(len(curvature)) * (curvature.trace() / len(curvature) + 1e-12)
        while damping < 1e4:
            trial = moved(point, -np.linalg.solve(curvature + damping * unit, gradient))
            if (then := residuals(trial)) @ then < cost:
                point, now, damping = trial, then, max(damping / 10, 1e-12)
                break
            damping *= 6
        if cost - now @ now < 1e-4 * cost or now @ now < 1e-5:
            break
    return point


class Refinement:
    """First the coefficients, then the state within the Hamiltonian's lowest states.

    Those are all states where the values outnumber a state's parameters. They carry it across a closing gap.
    """

    def __init__(
        self, family: Hamiltonians, goal: Goal, coefficients: Array, ground: Array, steps: int = 40
    ) -> None:
        self._goal = goal

        def moved(point: tuple[Array, Array], step: Array) -> tuple[Array, Array]:
            other = (point[0] + step) / np.linalg.norm(point[0] + step)
            return other, family.lowest(other, near=point[1])[:, 0]

        coefficients, ground = _descend(
            (coefficients / (np.linalg.norm(coefficients) or 1), ground),
            lambda point: goal.residuals(family.values(point[1])),
            lambda point: goal.weighted(family.response(*point)),
            moved,
            steps,
        )
        terms = family.graph.terms
        count = family.size if terms >= 2 * family.size - 2 else min(_LOW_STATES, terms // 4)
        self._basis = family.lowest(coefficients, count, ground)
        self._operators = self._basis.conj().T @ family.applied(self._basis)
        # Where the two lowest states are degenerate, either alone may be a saddle point.
        starts = self._basis.conj().T @ ground, np.append([1, 0.6 + 0.8j], np.zeros(count - 2))
        self._state = min(map(self._polished, starts), key=self._misfit)
        self.vector: Array = self._basis @ self._state
        self.values, self.chi_squared = self._values(self._state), self._misfit(self._state)

    def rival_misfit(self) -> float:
        """The least chi-squared of a state that has a fidelity of only one half with this one."""
        jacobian = self._goal.weighted(self._slopes(self._state))
        own = np.stack([self._state.view(float), (1j * self._state).view(float)])
        weakest = np.linalg.eigh(jacobian.T @ jacobian + own.T @ own * (1 + (jacobian**2).sum()))[1].T[:2]
        starts = (
            np.sqrt(_RIVAL_OVERLAP) * self._state
            + sign * np.sqrt(1 - _RIVAL_OVERLAP) * way.copy().view(complex)
            for way in weakest
            for sign in (1, -1)
        )
        return min(self._misfit(self._polished(start, self._state)) for start in starts)

    def _misfit(self, state: Array) -> float:
        return float(np.linalg.norm(self._goal.residuals(self._values(state))) ** 2)

    def _values(self, state: Array) -> Array:
        return np.asarray((self._operators @ state @ state.conj()).real)

    def _slopes(self, state: Array) -> Array:
        return _along_sphere(self._operators, state)

    def _polished(self, state: Array, apart_from: Array | None = None) -> Array:
        projector = np.zeros((0, *self._operators.shape[1:]), complex)
        if apart_from is not None:
            projector = np.outer(apart_from, apart_from.conj())[None]
        stiffness = 30 / self._goal.sigmas.min()

        def residuals(state: Array) -> Array:
            overlap = (projector @ state @ state.conj()).real
            return np.append(
                self._goal.residuals(self._values(state)), stiffness * (overlap - _RIVAL_OVERLAP)
            )

        def jacobian(state: Array) -> Array:
            return np.vstack(
                [self._goal.weighted(self._slopes(state)), stiffness * _along_sphere(projector, state)]
            )

        def moved(state: Array, step: Array) -> Array:
            return np.asarray((state + step.view(complex)) / np.linalg.norm(state + step.view(complex)))

        return _descend(state / np.linalg.norm(state), residuals, jacobian, moved, 100)


def _along_sphere(operators: Array, state: Array) -> Array:
    """The slopes of their expectation values along the real and imaginary part of each amplitude."""
    applied = operators @ state
    return np.asarray(2 * (applied - np.outer((applied @ state.conj()).real, state))).view(float)
