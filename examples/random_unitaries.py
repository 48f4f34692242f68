"""Purities from randomized measurements, here of a made-up Bell pair."""

import numpy as np
from scipy.stats import unitary_group

from tomolab.analysis import Shots, fit

rng = np.random.default_rng(1)
bell = np.array([0, 1, 1, 0]) / np.sqrt(2)
unitaries = unitary_group.rvs(2, 2 * 300, rng).reshape(300, 2, 2, 2)  # (settings, qubits, 2, 2)
drawn = np.array([rng.choice(4, 100, p=np.abs(np.kron(*pair) @ bell) ** 2) for pair in unitaries])
bits = np.stack([drawn // 2, drawn % 2], axis=-1)  # (settings, shots, qubits)

result = fit(Shots.from_unitaries(unitaries, bits), target="bell", purities=[[0], [0, 1]])

for qubits, purity in result.summary["purities"].items():
    print(f"purity of qubits {qubits}: {purity['value']:.2f} +- {purity['error']:.2f}")
