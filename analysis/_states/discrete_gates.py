"""The paper's discrete gates, and states that are made of them."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._states.gates import applied, cnot, rotation

_PAIRS = 20
DISCRETE_GATES = np.pi * np.array(
    [[0, 0, 0], [1, 0, 1], [1, 0.5, 0.5], [0, 0, 1], [0.5, 0, 1], [0, 0, 0.25], [0, 0, 0.5]]
)
"""I, X, Y, Z, H, T and S, as the angles of u3."""


def action_gates(action: int, measured: int) -> Array:
    """A gate on a qubit and a CNOT from there to the measured one; or, on that one itself, the gate alone."""
    qubit, gate = divmod(int(action), len(DISCRETE_GATES))
    return np.array([rotation(qubit, DISCRETE_GATES[gate]), *[cnot(qubit, measured)] * (qubit != measured)])


def random_state(qubits: int, rng: np.random.Generator) -> Array:
    rows = []
    for _ in range(_PAIRS):
        order = rng.permutation(qubits)
        rows += [
            rotation(order[0], DISCRETE_GATES[rng.integers(len(DISCRETE_GATES))]),
            *(cnot(order[0], other) for other in order[1:2]),
        ]
    vector = np.zeros(2**qubits)
    vector[0] = 1
    return applied(np.array(rows), vector)
