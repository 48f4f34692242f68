"""Channels as Kraus operators, and their shots by the Born rule. It shares no code with the analysis."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group

from tests.oracles import pauli
from tomolab.analysis import ProcessShots

HALF = 0.5**0.5
KETS = {
    "0": [1, 0],
    "1": [0, 1],
    "+": [HALF, HALF],
    "-": [HALF, -HALF],
    "r": [HALF, HALF * 1j],
    "l": [HALF, -HALF * 1j],
}
READS = {"Z": "01", "X": "+-", "Y": "rl"}
CZ, CX = np.diag([1.0, 1, 1, -1]), np.eye(4)[[0, 1, 3, 2]]


def ket(letters):
    return reduce(np.kron, [np.array(KETS[letter]) for letter in letters])


def then(*channels):
    """Each is a list of Kraus operators, and the first acts first."""
    return reduce(lambda first, second: [b @ a for a in first for b in second], channels)


def on_each(*channels):
    return [reduce(np.kron, operators) for operators in product(*channels)]


def damping(probability):
    return [np.diag([1, (1 - probability) ** 0.5]), np.array([[0, probability**0.5], [0, 0]])]


def pauli_errors(**probabilities):
    identity = np.eye(2 ** len(next(iter(probabilities))))
    errors = [probability**0.5 * pauli(string) for string, probability in probabilities.items()]
    return [(1 - sum(probabilities.values())) ** 0.5 * identity, *errors]


def rotation(**degrees):
    return [expm(-0.5j * sum(np.radians(angle) * pauli(string) for string, angle in degrees.items()))]


def random_channel(qubits, rank, seed):
    """It is not unital."""
    size = 2**qubits
    return list(unitary_group.rvs(size * rank, random_state=seed)[:, :size].reshape(rank, size, size))


def choi_of(channel):
    units = np.eye(len(channel[0]))
    pairs = [np.outer(row, column) for row in units for column in units]
    return sum(np.kron(pair, sum(k @ pair @ k.conj().T for k in channel)) for pair in pairs)


def fidelity_of(channel, unitary):
    return sum(abs(np.vdot(unitary, k)) ** 2 for k in channel) / unitary.size


class Tomograph:
    """`before` and `after` are channels of preparation and measurement. With them, the empty process is measured too."""

    def __init__(
        self, channel, inputs="01+-rl", before=None, after=None, misread=(0, 0), thermal=0.0, repeats=1
    ):
        qubits = len(channel[0]).bit_length() - 1
        self.thermal = np.full(qubits, thermal) if thermal else None
        flips = np.array([[1 - misread[0], misread[1]], [misread[0], 1 - misread[1]]])
        self.misreading = reduce(np.kron, [flips] * qubits)
        self.qubits, identity = qubits, [np.eye(2**qubits)]
        self.rows, odds = [], []
        bases = ["".join(each) for each in product("ZXY", repeat=qubits)]
        bras = np.array(
            [[ket(each).conj() for each in product(*(READS[b] for b in basis))] for basis in bases]
        )
        for count in (repeats, 0) if before or after else (repeats,):
            for letters in product(inputs, repeat=qubits):
                rho = reduce(
                    np.kron,
                    [
                        (1 - 2 * thermal) * np.outer(ket(e), ket(e).conj()) + thermal * np.eye(2)
                        for e in letters
                    ],
                )
                for step in (before or identity, *[channel] * count, after or identity):
                    rho = sum(k @ rho @ k.conj().T for k in step)
                odds.append(
                    np.einsum("boi,ij,boj->bo", bras, rho, bras.conj()).real.clip(0) @ self.misreading.T
                )
                self.rows += [("".join(letters), basis, count) for basis in bases]
        self.odds = np.vstack(odds) / np.vstack(odds).sum(1, keepdims=True)
        self.outcomes = ["".join(each) for each in product("01", repeat=qubits)]
        prepared, basis, count, outcome = zip(
            *((*row, each) for row in self.rows for each in self.outcomes), strict=True
        )
        self._arrays = ProcessShots.from_letters(prepared, basis, outcome, repeats=count).to_arrays()

    def shots(self, each, rng):
        """`each` is the number of shots of every setting, or an array of those."""
        counts = {"counts": rng.multinomial(each, self.odds).ravel()}
        return ProcessShots.from_arrays(
            self._arrays | counts | ({} if self.thermal is None else {"thermal": self.thermal})
        )

    def references(self, each, rng):
        size = 2**self.qubits
        heating = reduce(
            np.kron,
            [
                [[1 - p, p], [p, 1 - p]]
                for p in (np.zeros(self.qubits) if self.thermal is None else self.thermal)
            ],
        )
        counts = rng.multinomial(each, (self.misreading @ heating).T).ravel()
        prepared = np.repeat(self.outcomes, size).tolist()
        arrays = ProcessShots.from_letters(
            prepared, ["Z" * self.qubits] * size**2, self.outcomes * size, counts
        ).to_arrays()
        return ProcessShots.from_arrays(
            arrays
            | {"role": np.ones(size**2, np.uint8)}
            | ({} if self.thermal is None else {"thermal": self.thermal})
        )

    def table(self, each, rng):
        """Rows of prepared, basis, outcome and count."""
        counts = rng.multinomial(each, self.odds)
        return [
            (prepared, basis, outcome, count)
            for (prepared, basis, _), row in zip(self.rows, counts, strict=True)
            for outcome, count in zip(self.outcomes, row.tolist(), strict=True)
        ]
