"""The test circuit `brickwork:N,LAYERS`, whose state is different on every qubit.

A layer is a Haar-random gate on every qubit, then CZs on alternate pairs of neighbours, which start from (0, 1) and
from (1, 2) in turn. One more round of random gates ends the circuit.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np

from tomolab.analysis._core import SIGMA, Array
from tomolab.analysis._states.circuit_matrix_product import Gate, product_after, pure_state, vector_of
from tomolab.analysis._states.gates import u3
from tomolab.analysis._states.matrix_product import MatrixProduct

MAX_LAYERS = 100
_MOST_NOISY_BOND = 1024
"""In Pauli coefficients. That is ten layers at any width, and any depth up to ten qubits."""
_CZ = np.diag([1.0, 1, 1, -1])


@dataclass(frozen=True)
class Brickwork:
    qubits: int
    layers: int
    seed: int

    @cached_property
    def rounds(self) -> list[list[Gate]]:
        """The gates of each layer, and then those of the last round."""
        rng, rounds = np.random.default_rng(self.seed), []
        for layer in range(self.layers + 1):
            # These Euler angles are distributed as the Haar measure is.
            polar = np.arccos(rng.uniform(-1, 1, self.qubits))
            unitaries = u3(polar, *rng.uniform(0, 2 * np.pi, (2, self.qubits)))
            gates: list[Gate] = [((qubit,), unitary) for qubit, unitary in enumerate(unitaries)]
            if layer < self.layers:
                gates += [((qubit, qubit + 1), _CZ) for qubit in range(layer % 2, self.qubits - 1, 2)]
            rounds.append(gates)
        return rounds

    @property
    def gates(self) -> list[Gate]:
        return [gate for gates in self.rounds for gate in gates]

    def matrices(self) -> list[Array]:
        return pure_state(self.gates, self.qubits, self._name)

    def vector(self) -> Array:
        return vector_of(pure_state(self.gates, self.qubits, self._name, most_bond=2**self.qubits))

    def noisy(self, survival: Array) -> MatrixProduct:
        """The state if, after every layer, each qubit keeps these shares, (qubits, 4), of its Pauli coefficients."""
        noise: list[Gate] = [((qubit,), np.diag(shares)) for qubit, shares in enumerate(survival)]
        steps: list[Gate] = []
        for index, gates in enumerate(self.rounds):
            steps += [(qubits, _transfer_matrix(unitary)) for qubits, unitary in gates]
            if index < self.layers:
                steps += noise
        ground = [np.array([1.0, 0, 0, 1])] * self.qubits
        return MatrixProduct(product_after(ground, steps, _MOST_NOISY_BOND, f"With noise, {self._name}"))

    @property
    def _name(self) -> str:
        return f"brickwork:{self.qubits},{self.layers}"


def _transfer_matrix(unitary: Array) -> Array:
    """What a gate does to the Pauli coefficients."""
    width = len(unitary).bit_length() - 1
    paulis = np.array([reduce(np.kron, letters) for letters in product(SIGMA, repeat=width)])
    return np.asarray(
        np.einsum("pab,qba->pq", paulis, unitary @ paulis @ unitary.conj().T).real / len(unitary)
    )
