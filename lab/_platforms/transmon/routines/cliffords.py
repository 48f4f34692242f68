"""Random Clifford sequences that end in a known bit pattern, as the station's own gates."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit.circuit.library import CZGate, HGate, XGate
from qiskit.quantum_info import Clifford, random_clifford
from qiskit.synthesis import OneQubitEulerDecomposer, synth_clifford_bm

from tomolab.analysis._states import Circuit, cz, rotation

_HADAMARD = HGate().to_matrix()


@lru_cache(maxsize=4096)
def _native(tableau: bytes, qubits: tuple[int, ...]) -> Circuit:
    """A Clifford with the fewest CZs, and one `u` on each qubit between them."""
    size = 2 * len(qubits)
    synthesised = synth_clifford_bm(Clifford(np.frombuffer(tableau, bool).reshape(size, size + 1)))
    angles = OneQubitEulerDecomposer("U").angles
    pending = dict.fromkeys(qubits, np.eye(2))
    circuit = []

    def rotations() -> Circuit:
        return [rotation(qubit, angles(matrix.astype(complex))) for qubit, matrix in pending.items()]

    for instruction in synthesised.data:
        target = qubits[synthesised.find_bit(instruction.qubits[-1]).index]
        if instruction.name == "cx":
            pending[target] = _HADAMARD @ pending[target]
            circuit += [*rotations(), cz(*qubits)]
            pending = dict.fromkeys(qubits, np.eye(2)) | {target: _HADAMARD}
        else:
            pending[target] = instruction.operation.to_matrix() @ pending[target]
    return circuit + rotations()


def _circuit_of(clifford: Clifford, qubits: tuple[int, ...]) -> Circuit:
    return _native(np.ascontiguousarray(clifford.tableau).tobytes(), qubits)


def sequences(
    qubits: tuple[int, ...], lengths: Sequence[int], bits: Sequence[int], seed: int, with_cz: bool = False
) -> list[list[Circuit]]:
    """For each length, that many Cliffords of one random sequence, and the one that takes them to `bits`."""
    rng = np.random.default_rng(seed)
    total = Clifford.from_label("I" * len(qubits))
    cliffords = []
    found = []
    for length in range(1, max(lengths) + 1):
        clifford = random_clifford(len(qubits), rng)
        total = total.compose(clifford)
        cliffords.append(_circuit_of(clifford, qubits))
        if with_cz:
            total = total.compose(CZGate())
            cliffords.append([cz(*qubits)])
        if length in lengths:
            recovery = total.adjoint()
            for index in np.flatnonzero(bits).tolist():
                recovery = recovery.compose(XGate(), [index])
            found.append([*cliffords, _circuit_of(recovery, qubits)])
    return found
