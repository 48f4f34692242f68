"""Writes the files beside it. PennyLane needs an environment of its own, since it pins a library that quimb needs newer."""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pennylane as qml

HERE = Path(__file__).parent
WIRES = range(3)
device = qml.device("default.qubit", wires=WIRES, seed=0)


def prepare():
    for wire in WIRES:
        qml.Rot(0.3 + wire, 0.5 + 0.6 * wire, 1.1 - wire, wire)
    qml.CNOT([0, 1])
    qml.CRY(1.3, [1, 2])
    qml.T(0)


def measured(measurement, shots=None, basis=""):
    @qml.set_shots(shots)
    @qml.qnode(device)
    def circuit():
        prepare()
        for wire, letter in enumerate(basis):
            getattr(qml, letter)(wire).diagonalizing_gates()
        return measurement()

    return circuit()


np.save(HERE / "state.npy", measured(qml.state))
shadow = measured(lambda: qml.classical_shadow(WIRES, seed=0), 4000)
np.save(HERE / "shadow.npy", shadow)
bases = list(map("".join, product("XYZ", repeat=3)))
(HERE / "counts.txt").write_text(repr({basis: measured(qml.counts, 300, basis) for basis in bases}) + "\n")
np.savez_compressed(HERE / "samples.npz", **{basis: measured(qml.sample, 300, basis) for basis in bases})
(HERE / "probs.json").write_text(
    json.dumps({basis: measured(qml.probs, None, basis).tolist() for basis in bases})
)
words = [qml.pauli.string_to_pauli_word("".join(word)) for word in product("IXYZ", repeat=3)][1:]
values = measured(lambda: [qml.expval(word) for word in words])
(HERE / "expvals.csv").write_text("observable,expval\n" + "".join(map("{},{:.6f}\n".format, words, values)))
