"""Reference calculations that share no code with the package."""

from functools import reduce
from itertools import product

import numpy as np

from tomolab.analysis import Shots

EIGENBRAS = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
}
PAULI = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def pauli(string):
    return reduce(np.kron, [PAULI[letter] for letter in string])


def random_vector(qubits, seed):
    vector = np.random.default_rng(seed).standard_normal((2**qubits, 2)) @ [1, 1j]
    return vector / np.linalg.norm(vector)


def noisy(vector, mixing):
    return (1 - mixing) * np.outer(vector, vector.conj()) + mixing * np.eye(len(vector)) / len(vector)


def confusion(errors):
    """The joint (read, true) matrix of each qubit's (P(1|0), P(0|1))."""
    return reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]]) for up, down in errors])


class Experiment:
    """Draws Pauli shots of a state, with readout error and reference shots."""

    def __init__(self, rho, readout=None, bases=None):
        self.qubits = int(np.log2(len(rho)))
        self.bases = bases or ["".join(word) for word in product("ZXY", repeat=self.qubits)]
        self.readout = np.eye(len(rho)) if readout is None else readout
        turns = [reduce(np.kron, [EIGENBRAS[letter] for letter in basis]) for basis in self.bases]
        odds = np.array([self.readout @ np.diag(turn @ rho @ turn.conj().T).real for turn in turns]).clip(0)
        self.odds = odds / odds.sum(1, keepdims=True)
        self.bits = np.array(list(product((0, 1), repeat=self.qubits)))
        self.settings = np.array([["ZXY".index(letter) for letter in basis] for basis in self.bases])

    def record(self, counts):
        basis, outcome = np.nonzero(counts)
        return Shots(self.settings[basis], self.bits[outcome], counts=counts[basis, outcome])

    def each(self, shots, rng):
        return self.record(rng.multinomial(shots, self.odds))

    def drawn(self, shots, rng):
        return self.record(
            rng.multinomial(shots, self.odds.ravel() / len(self.odds)).reshape(self.odds.shape)
        )

    def references(self, shots, rng):
        counts = rng.multinomial(max(1, shots // len(self.bits)), self.readout.T)
        prepared, read = np.nonzero(counts)
        outcomes, role = self.bits[read], np.ones(len(read))
        return Shots(
            0 * outcomes, outcomes, counts=counts[prepared, read], role=role, prepared=self.bits[prepared]
        )


def dephased(rho):
    """The null model of a GHZ state: the same populations, and no entanglement."""
    return np.diag(np.diag(rho))


def independent(rho):
    """The null model of any state: each qubit's own state, and no correlation."""
    qubits = int(np.log2(len(rho)))
    shaped = (rho.reshape((2**qubit, 2, len(rho) >> qubit + 1) * 2) for qubit in range(qubits))
    return reduce(np.kron, [np.einsum("asbatb->st", each) for each in shaped])


def coherence(rho):
    """Between |0..0> and |1..1>."""
    return 2 * abs(rho[0, -1])


def depolarized(rho, probabilities):
    qubits = len(probabilities)
    for qubit, probability in enumerate(probabilities):
        errors = [pauli("I" * qubit + letter + "I" * (qubits - qubit - 1)) for letter in "XYZ"]
        rho = (1 - probability) * rho + probability / 3 * sum(error @ rho @ error for error in errors)
    return rho


def after_noisy_layers(brickwork, probabilities):
    """A brickwork circuit's density matrix, gate by gate, with each qubit depolarized after every layer."""
    size = 2**brickwork.qubits
    rho = np.diag(np.eye(size)[0])
    for index, gates in enumerate(brickwork.rounds):
        for gate in gates:
            first = gate.qubits[0]
            whole = reduce(
                np.kron, [np.eye(2**first), gate.matrix, np.eye(size // len(gate.matrix) >> first)]
            )
            rho = whole @ rho @ whole.conj().T
        if index < brickwork.layers:
            rho = depolarized(rho, probabilities)
    return rho
