"""Which qubits make a learned state depart from its target."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from tomolab.analysis._core import Array
from tomolab.analysis._states import DEPOLARIZING_LOSS, MatrixProduct

_WINDOW = 4
_NEGLIGIBLE = 1e-6


def error_by_qubit(state: MatrixProduct, target: MatrixProduct) -> list[float]:
    """For each qubit, the probability of depolarizing that best turns the target into the state.

    A bad qubit spoils the correlations with its neighbours too, so the distance of a few qubits from the target
    would blame those as well. Here all probabilities are fitted at once, by least squares on the Pauli strings of
    up to four neighbours and of all pairs. Being local, they still work when the whole fidelity is next to nothing.
    """
    members, squares, products = _terms(state, target)
    # The first step is as long as the gradient. At this scale it can't overshoot into the minima with signs reversed.
    curvature = 2 * _WINDOW * np.bincount(members.ravel(), squares.repeat(_WINDOW))[: state.qubits].max()
    squares, products = squares / curvature, products / curvature

    def misfit(survival: Array) -> tuple[float, Array]:
        """The sum over strings of (their value in the state - survival * that in the target)^2, less a constant."""
        factors = np.append(survival, 1)[members]
        kept = factors.prod(1)
        slopes = np.zeros(state.qubits + 1)
        for place, column in enumerate(members.T):
            others = np.delete(factors, place, 1).prod(1)
            slopes += np.bincount(column, 2 * (squares * kept - products) * others, len(slopes))
        return float(kept @ (squares * kept - 2 * products)), slopes[:-1]

    bounds = [(1 - DEPOLARIZING_LOSS, 1.0)] * state.qubits
    found = minimize(misfit, np.ones(state.qubits), jac=True, bounds=bounds, method="L-BFGS-B", tol=1e-12)
    return [float(error) for error in (1 - found.x) / DEPOLARIZING_LOSS]


def _terms(state: MatrixProduct, target: MatrixProduct) -> tuple[Array, Array, Array]:
    """Sets of qubits; and over the strings on each set, the sums of target^2 and of target times state.

    The sets are padded with the number after the last qubit.
    """
    qubits, width = state.qubits, min(_WINDOW, state.qubits)
    learned, wanted = (chain.windows(width).reshape(-1, *[4] * width) for chain in (state, target))
    terms: dict[tuple[int, ...], tuple[float, float]] = {}
    for size in (1, 3, 4):
        for places in combinations(range(width), size):
            letters = (slice(None), *(slice(1, 4) if place in places else 0 for place in range(width)))
            for first, (mine, theirs) in enumerate(zip(learned[letters], wanted[letters], strict=True)):
                terms[tuple(first + place for place in places)] = np.sum(theirs**2), np.sum(theirs * mine)
    learned, wanted = state.pairs(), target.pairs()
    squares, products = (wanted**2).sum((2, 3)), (wanted * learned).sum((2, 3))
    for first, second in np.argwhere(squares > _NEGLIGIBLE).tolist():
        terms[first, second] = squares[first, second], products[first, second]
    members = np.array([group + (qubits,) * (_WINDOW - len(group)) for group in terms])
    squares, products = np.array(list(terms.values())).T
    return members, squares, products
