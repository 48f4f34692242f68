"""Synthetic outcomes of a POVM on a state."""

import re

import numpy as np

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._metrics import as_matrix
from tomolab.analysis._paulis import apply_each, to_coefficients
from tomolab.analysis._povm import outcome_povm
from tomolab.analysis._states import State
from tomolab.analysis._tally import digits_of

# How much of I, X, Y and Z a qubit loses for each unit of probability.
_NOISES = {"depolarizing": np.array([0, 4, 4, 4]) / 3, "bitflip": np.array([0, 0, 2, 2])}


def _survival(noise: str | None) -> Array:
    if noise is None:
        return np.ones(4)
    match = re.fullmatch(r"([a-z]+):(\d*\.?\d+(?:e-?\d+)?)", noise.lower().replace("bit-flip", "bitflip"))
    if match is None or match[1] not in _NOISES or float(match[2]) > 1:
        raise InputError(f"Unknown noise {noise!r}. Give depolarizing:P or bitflip:P, with P from 0 to 1.")
    return np.asarray(1 - float(match[2]) * _NOISES[match[1]])


def draw(distribution: Array, outcomes: int, qubits: int, shots: int, rng: np.random.Generator) -> Array:
    cumulative = np.cumsum(np.maximum(distribution, 0))
    return digits_of(
        np.searchsorted(cumulative, rng.random(shots) * cumulative[-1], side="right"), outcomes, qubits
    )


def simulate(
    state: State | str | Array, shots: int, povm: str = "pauli4", noise: str | None = None, seed: int = 0
) -> Array:
    """Outcomes, (shots, qubits). The noise acts on each qubit, as in "depolarizing:0.2" or "bitflip:0.1"."""
    state, table = State.parse(state), outcome_povm(povm)
    if state.qubits > MAX_DENSE_QUBITS:
        raise InputError(
            f"simulate is limited to {MAX_DENSE_QUBITS} qubits, and {state.name} has {state.qubits}."
        )
    distribution = apply_each(
        [table.rows * _survival(noise)] * state.qubits, to_coefficients(as_matrix(state.array()))
    )
    return draw(distribution, table.outcomes, state.qubits, shots, np.random.default_rng(seed))
