"""The discrete gate set from which a reinforcement learner builds a disentangling circuit, and random states of it."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._states.gates import Circuit, applied, cnot, rotation

_RANDOM_STEPS = 20  # each is a gate and a CNOT
DISCRETE_GATES = np.pi * np.array(
    [[0, 0, 0], [1, 0, 1], [1, 0.5, 0.5], [0, 0, 1], [0.5, 0, 1], [0, 0, 0.25], [0, 0, 0.5]]
)
"""I, X, Y, Z, H, T and S, as the angles of u3."""


def action_gates(action: int, measured: int) -> Circuit:
    """A gate on a qubit and a CNOT from there to the measured one; or, on that one itself, the gate alone."""
    qubit, gate = divmod(int(action), len(DISCRETE_GATES))
    circuit = [rotation(qubit, DISCRETE_GATES[gate])]
    if qubit != measured:
        circuit.append(cnot(qubit, measured))
    return circuit


def random_state(qubits: int, rng: np.random.Generator) -> Array:
    """The vector that a random circuit of these gates makes from |0...0>."""
    circuit = []
    for _ in range(_RANDOM_STEPS):
        order = rng.permutation(qubits)
        circuit.append(rotation(order[0], DISCRETE_GATES[rng.integers(len(DISCRETE_GATES))]))
        if qubits > 1:
            circuit.append(cnot(order[0], order[1]))
    vector = np.zeros(2**qubits)
    vector[0] = 1
    return applied(circuit, vector)
