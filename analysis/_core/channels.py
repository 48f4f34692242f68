"""The forms of a quantum channel E on N qubits, with d = 2^N.

The Choi matrix is the sum of |i><j| (x) E(|i><j|), whose trace is d. The Pauli transfer matrix (PTM) has the element
Tr(Q E(P)) / d in the row Q and the column P. In both, qubit 0 is the most significant.
"""

from functools import cache

import numpy as np

from tomolab.analysis._core.base import Array
from tomolab.analysis._core.paulis import pauli_sum, qubits_of, tensor_product, to_coefficients

_MOST_POLAR_STEPS = 200
_SETTLED = 1e-10


@cache
def pauli_matrices(qubits: int) -> Array:
    """(4^N, d, d)"""
    return np.array([pauli_sum(row) for row in np.eye(4**qubits)])


@cache
def transposition_signs(qubits: int) -> Array:
    """(4^N,): a Pauli string's transpose is the string itself times this sign."""
    return tensor_product([np.array([1.0, 1, -1, 1])] * qubits)


def ptm_of_choi(choi: Array) -> Array:
    qubits = qubits_of(len(choi), 4)
    return np.asarray(
        to_coefficients(choi).reshape(len(choi), -1).T * transposition_signs(qubits) / 2**qubits
    )


def choi_of_ptm(ptm: Array) -> Array:
    qubits = qubits_of(len(ptm), 4)
    return pauli_sum((ptm * transposition_signs(qubits)).T.ravel() / 2**qubits)


def choi_vector(unitary: Array) -> Array:
    """The normalised state whose density matrix is the unitary's Choi matrix over d."""
    return np.asarray(unitary.T.ravel() / np.sqrt(len(unitary)))


def unitary_of_choi_vector(vector: Array) -> Array:
    size = 2 ** qubits_of(len(vector), 4)
    return np.asarray(vector.reshape(size, size).T * np.sqrt(size))


def ptm_of_unitary(unitary: Array) -> Array:
    vector = choi_vector(unitary)
    return ptm_of_choi(len(unitary) * np.outer(vector, vector.conj()))


def process_fidelity(ptm: Array, unitary: Array) -> float:
    return float(np.vdot(ptm_of_unitary(unitary), ptm) / len(ptm))


def average_fidelity(process: float, qubits: int) -> float:
    """The average gate fidelity that goes with a process fidelity."""
    size: int = 2**qubits
    return (size * process + 1) / (size + 1)


@cache
def rotation_generators(qubits: int) -> Array:
    """(4^N - 1, 4^N, 4^N): for each string P but the identity, the slope of the PTM of exp(-i a P / 2) at a = 0."""
    paulis = pauli_matrices(qubits)
    products = paulis[1:, None] @ paulis
    commutators = products - products.conj().mT
    return np.asarray(np.einsum("qji,apij->aqp", paulis, -0.5j * commutators, optimize=True).real / 2**qubits)


def rotation_of(angles_rad: Array) -> Array:
    """The unitary exp(-i sum of a P / 2), from an angle a for each Pauli string P but the identity."""
    values, vectors = np.linalg.eigh(pauli_sum(np.append(0.0, angles_rad / 2)))
    return np.asarray((vectors * np.exp(-1j * values)) @ vectors.conj().T)


def angles_in(unitary: Array) -> Array:
    """The inverse of `rotation_of`, up to a global phase."""
    from scipy.linalg import schur

    diagonal, vectors = schur(unitary * np.exp(-1j * np.angle(unitary.trace())), output="complex")
    hamiltonian = (vectors * -np.angle(diagonal.diagonal())) @ vectors.conj().T
    return np.asarray(2 * to_coefficients(hamiltonian)[1:] / len(unitary))


def nearest_unitary(ptm: Array, guess: Array) -> Array:
    """The unitary with which a channel has the highest fidelity. The channel need not be physical."""
    values, vectors = np.linalg.eigh(choi_of_ptm(ptm))
    # Shifted so that it is positive. Each step then raises the fidelity.
    shifted = (vectors * (values - values[0])) @ vectors.conj().T
    found = []
    for vector in (choi_vector(guess), vectors[:, -1]):
        for _ in range(_MOST_POLAR_STEPS):
            left, _, right = np.linalg.svd(unitary_of_choi_vector(shifted @ vector))
            vector, before = choi_vector(left @ right), vector
            if np.abs(vector - before).max() < _SETTLED:
                break
        found.append(vector)
    return unitary_of_choi_vector(max(found, key=lambda vector: np.vdot(vector, shifted @ vector).real))
