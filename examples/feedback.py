"""A feedback experiment: find a qubit's phase by turning it back. Start `tomolab serve register` first."""

import sys

import numpy as np
from qiskit import QuantumCircuit

from tomolab.lab import Client

unknown = np.array([1, np.exp(0.7j)]) / np.sqrt(2)
guess = 0.0
with Client(*sys.argv[1:]) as client, client.adaptive(unknown, shots=20_000, seed=0) as run:
    for shots in (200, 200, 800, 3200, 12_800):
        circuit = QuantumCircuit(1)
        circuit.rz(-guess, 0)
        circuit.rx(np.pi / 2, 0)  # reads Y, whose mean is the sine of what is left of the phase
        bits = run.measure([circuit], shots).with_role(0).outcomes
        guess += np.arcsin(1 - 2 * bits.mean())
        run.report(phase=guess)
print(f"The phase is {guess:.3f}")
