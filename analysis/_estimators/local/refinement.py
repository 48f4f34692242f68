"""Least squares for `local`: moves a Hamiltonian, and then its ground state, until the measured values are met."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._states import Hamiltonians

_Point = TypeVar("_Point")
HAMILTONIAN_STEPS, _STATE_STEPS = 40, 100
_LOW_STATES = 8
_RIVAL_OVERLAP = 0.5
_RIVAL_STIFFNESS = 30  # the rival's overlap weighs so many times the most precise value
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-12, 1e4
_LEAST_RELATIVE_GAIN, _NEGLIGIBLE_CHI_SQUARED = 1e-4, 1e-5


@dataclass(frozen=True, eq=False)
class Goal:
    """The measured values of the Hamiltonian's terms, with their errors."""

    values: Array
    sigmas: Array
    free_scale: bool = False
    """The values are known only up to a common factor."""

    def residuals(self, values: Array) -> Array:
        return self.weighted(values - self.values)

    def weighted(self, changes: Array) -> Array:
        """In units of the errors, along the first axis, without what a free scale would absorb."""
        changes = (changes.T / self.sigmas).T
        own = self.values / self.sigmas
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
    current = residuals(point)
    damping = _FIRST_DAMPING
    for _ in range(steps):
        slopes = jacobian(point)
        curvature = slopes.T @ slopes
        gradient = slopes.T @ current
        cost = current @ current
        unit = np.eye(len(curvature)) * (curvature.trace() / len(curvature) + _LEAST_DAMPING)
        while damping < _MOST_DAMPING:
            trial = moved(point, -np.linalg.solve(curvature + damping * unit, gradient))
            at_trial = residuals(trial)
            if at_trial @ at_trial < cost:
                point, current = trial, at_trial
                damping = max(damping / 10, _LEAST_DAMPING)
                break
            damping *= 6
        if (
            cost - current @ current < _LEAST_RELATIVE_GAIN * cost
            or current @ current < _NEGLIGIBLE_CHI_SQUARED
        ):
            break
    return point


class Refinement:
    """First the coefficients, then the state within the Hamiltonian's lowest states.

    Those are all states where the values outnumber a state's parameters. They carry it across a closing gap.
    """

    def __init__(
        self,
        family: Hamiltonians,
        goal: Goal,
        coefficients: Array,
        ground: Array,
        steps: int = HAMILTONIAN_STEPS,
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
        self.values = self._values(self._state)
        self.chi_squared = self._misfit(self._state)

    def rival_misfit(self) -> float:
        """The least chi-squared of a state that has a fidelity of only one half with this one."""
        jacobian = self._goal.weighted(_along_sphere(self._operators, self._state))
        own = np.stack([self._state.view(float), (1j * self._state).view(float)])
        # The two directions that the values constrain least, other than the state's own norm and phase.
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

    def _polished(self, state: Array, apart_from: Array | None = None) -> Array:
        projector = np.zeros((0, *self._operators.shape[1:]), complex)
        if apart_from is not None:
            projector = np.outer(apart_from, apart_from.conj())[None]
        stiffness = _RIVAL_STIFFNESS / self._goal.sigmas.min()

        def residuals(state: Array) -> Array:
            overlap = (projector @ state @ state.conj()).real
            constraint = stiffness * (overlap - _RIVAL_OVERLAP)
            return np.append(self._goal.residuals(self._values(state)), constraint)

        def jacobian(state: Array) -> Array:
            slopes = self._goal.weighted(_along_sphere(self._operators, state))
            return np.vstack([slopes, stiffness * _along_sphere(projector, state)])

        def moved(state: Array, step: Array) -> Array:
            return np.asarray((state + step.view(complex)) / np.linalg.norm(state + step.view(complex)))

        return _descend(state / np.linalg.norm(state), residuals, jacobian, moved, _STATE_STEPS)


def _along_sphere(operators: Array, state: Array) -> Array:
    """The slopes of their expectation values along the real and imaginary part of each amplitude."""
    applied = operators @ state
    return np.asarray(2 * (applied - np.outer((applied @ state.conj()).real, state))).view(float)
