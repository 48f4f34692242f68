"""The variational search on an exact simulator, which has gradients."""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from tomolab.analysis._core import Array
from tomolab.analysis._experiments.disentangling.blocks import block_gates, loss_and_gradient
from tomolab.analysis._experiments.disentangling.search import Search, Stage

DEFAULT_LOSS = 1e-4
_MOST_STEPS = {"lbfgs": 1500, "adam": 5000}
_ADAM_RATE = 0.01

Cost = Callable[[Array], tuple[float, Array]]


class _Ended(Exception):
    """Stops an optimiser from inside its cost function."""


def _lbfgs(cost: Cost, angles: Array) -> None:
    minimize(cost, angles, jac=True, method="L-BFGS-B", options={"maxcor": 20, "ftol": 1e-13, "gtol": 0})


def _adam(cost: Cost, angles: Array) -> None:
    """With Kingma and Ba's own constants, as the paper has it."""
    first, second = np.zeros((2, len(angles)))
    for step in range(1, _MOST_STEPS["adam"] + 1):
        gradient = cost(angles)[1]
        first, second = 0.9 * first + 0.1 * gradient, 0.999 * second + 0.001 * gradient**2
        angles = angles - _ADAM_RATE * first / (1 - 0.9**step) / (np.sqrt(second / (1 - 0.999**step)) + 1e-8)


def _train(search: Search, stage: Stage, angles: Array, state: Array, penalty: Array) -> Array:
    """Gives the state after the best angles that were seen. Every evaluation counts as a step."""
    goal, optimiser = search.options.loss or DEFAULT_LOSS, search.options.optimiser
    best: tuple[float, Array, Array] = np.inf, angles, state

    def cost(flat: Array) -> tuple[float, Array]:
        nonlocal best
        loss, gradient, after = loss_and_gradient(flat.reshape(angles.shape), state, penalty)
        best = min(best, (loss, flat.reshape(angles.shape).copy(), after), key=lambda found: found[0])
        last = after.reshape(-1, 2)
        stage.steps += 1
        stage.loss = best[0]
        stage.note(loss=loss, purity=float(np.linalg.norm(last.conj().T @ last) ** 2))
        if loss <= goal or stage.steps >= _MOST_STEPS[optimiser]:
            raise _Ended
        return loss, gradient.ravel()

    with contextlib.suppress(_Ended):
        (_lbfgs if optimiser == "lbfgs" else _adam)(cost, angles.ravel())
    stage.gates = block_gates(best[1])
    stage.ended = "reached" if best[0] <= goal else "not reached"
    search.on_step(search)
    return best[2]


def search_exactly(search: Search, state: Array) -> None:
    """`state` is (2^qubits, anything): a vector, or the columns of a mixed state's square root."""
    qubits, rng = search.qubits, np.random.default_rng(search.options.seed)
    search.repeats = repeats = search.options.repeats_for(qubits, exact=True)
    if search.options.all_at_once:  # as many parameters as the stages have together
        angles = 2 * np.pi * rng.random((round(repeats * (qubits + 1) * (2 * qubits + 1) / 6), qubits, 3))
        ones = np.bitwise_count(np.arange(2**qubits)).astype(float)
        _train(search, search.begin(None, angles.size), angles, state.T, ones)
        return
    for active in range(qubits, 0, -1):
        angles = 2 * np.pi * rng.random((active * repeats, active, 3))
        rows, last_is_one = state.reshape(2**active, -1).T, np.arange(2**active) % 2.0
        state = _train(search, search.begin(active - 1, angles.size), angles, rows, last_is_one).T
