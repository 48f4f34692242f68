"""Random Clifford sequences that end in a known bit pattern, as the station's own gates."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit.circuit.library import CZGate, HGate, XGate
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.synthesis import OneQubitEulerDecomposer, synth_clifford_bm

from tomolab.lab._platforms.circuits import Operation

Gate = list[Operation]
"""One Clifford."""
_HADAMARD = HGate().to_matrix()


@lru_cache(maxsize=4096)
def _native(tableau: bytes, qubits: tuple[str, ...]) -> Gate:
    """With the fewest CZs, and one `u` on each qubit between them."""
    size, angles = 2 * len(qubits), OneQubitEulerDecomposer("U").angles
    circuit = synth_clifford_bm(Clifford(np.frombuffer(tableau, bool).reshape(size, size + 1)))
    pending = dict.fromkeys(qubits, np.eye(2))
    gate: Gate = []

    def flush() -> None:
        gate.extend(
            Operation("u", (name,), tuple(angles(matrix.astype(complex)))) for name, matrix in pending.items()
        )

    for instruction in circuit.data:
        names = [qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if instruction.name == "cx":
            pending[names[1]] = _HADAMARD @ pending[names[1]]
            flush()
            gate.append(Operation("cz", qubits))
            pending = dict.fromkeys(qubits, np.eye(2)) | {names[1]: _HADAMARD}
        else:
            pending[names[0]] = instruction.operation.to_matrix() @ pending[names[0]]
    flush()
    return gate


def _gate(clifford: Any, qubits: tuple[str, ...]) -> Gate:
    return _native(np.ascontiguousarray(clifford.tableau).tobytes(), qubits)


def sequences(
    qubits: tuple[str, ...], lengths: Sequence[int], bits: Sequence[int], seed: int, with_cz: bool = False
) -> list[list[Gate]]:
    """For each length, that many Cliffords of one random sequence, and the one that takes them to `bits`."""
    rng, width = np.random.default_rng(seed), len(qubits)
    total, gates, found = Clifford.from_label("I" * width), [], []
    for length in range(1, max(lengths) + 1):
        clifford = random_clifford(width, rng)
        total = total.compose(clifford)
        gates.append(_gate(clifford, qubits))
        if with_cz:
            total = total.compose(CZGate())
            gates.append([Operation("cz", qubits)])
        if length in lengths:
            last = total.adjoint()
            for index in np.flatnonzero(bits).tolist():
                last = last.compose(XGate(), [index])
            found.append([*gates, _gate(last, qubits)])
    return found
