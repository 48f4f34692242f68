"""The test circuit `brickwork:N,LAYERS`, whose state is different on every qubit.

A layer is a Haar-random gate on every qubit, then CZs on alternate pairs of neighbours, which start from (0, 1) and
from (1, 2) in turn. One more round of random gates ends the circuit.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np

from tomolab.analysis._core import SIGMA, Array
from tomolab.analysis._states.circuit_matrix_product import product_after, pure_state, vector_of
from tomolab.analysis._states.gates import Circuit, cz, matrices_of, matrix_gate, u3
from tomolab.analysis._states.matrix_product import MatrixProduct

MAX_LAYERS = 100
_MAX_NOISY_BOND = 1024
"""In Pauli coefficients. That is ten layers at any width, and any depth up to ten qubits."""


@dataclass(frozen=True)
class Brickwork:
    qubits: int
    layers: int
    seed: int

    @cached_property
    def rounds(self) -> list[Circuit]:
        """The gates of each layer, and then those of the last round."""
        rng = np.random.default_rng(self.seed)
        rounds = []
        for layer in range(self.layers + 1):
            # These Euler angles are distributed as the Haar measure is.
            polar = np.arccos(rng.uniform(-1, 1, self.qubits))
            unitaries = u3(polar, *rng.uniform(0, 2 * np.pi, (2, self.qubits)))
            gates = [matrix_gate([qubit], unitary) for qubit, unitary in enumerate(unitaries)]
            if layer < self.layers:
                gates += [cz(qubit, qubit + 1) for qubit in range(layer % 2, self.qubits - 1, 2)]
            rounds.append(gates)
        return rounds

    @property
    def gates(self) -> Circuit:
        return [gate for gates in self.rounds for gate in gates]

    def matrices(self) -> list[Array]:
        return pure_state(self.gates, self.qubits, self._name)

    def vector(self) -> Array:
        return vector_of(pure_state(self.gates, self.qubits, self._name, max_bond=2**self.qubits))

    def noisy(self, survival: Array) -> MatrixProduct:
        """The state if, after every layer, each qubit keeps these shares, (qubits, 4), of its Pauli coefficients."""
        noise = [matrix_gate([qubit], np.diag(shares)) for qubit, shares in enumerate(survival)]
        steps = []
        for index, gates in enumerate(self.rounds):
            for gate, unitary in zip(gates, matrices_of(gates), strict=True):
                steps.append(matrix_gate(gate.qubits, _transfer_matrix(unitary)))
            if index < self.layers:
                steps += noise
        ground = [np.array([1.0, 0, 0, 1])] * self.qubits
        return MatrixProduct(product_after(ground, steps, _MAX_NOISY_BOND, f"With noise, {self._name}"))

    @property
    def _name(self) -> str:
        return f"brickwork:{self.qubits},{self.layers}"


def _transfer_matrix(unitary: Array) -> Array:
    """What a gate does to the Pauli coefficients."""
    width = len(unitary).bit_length() - 1
    paulis = np.array([reduce(np.kron, letters) for letters in product(SIGMA, repeat=width)])
    rotated = unitary @ paulis @ unitary.conj().T
    return np.asarray(np.einsum("pab,qba->pq", paulis, rotated).real / len(unitary))
