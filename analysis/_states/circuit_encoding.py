"""A circuit of rotations and CNOTs as data, for the bus, the store and the user's files.

In an array, a rotation is the row (qubit, -1, theta, phi, lambda) and a CNOT is (control, target, 0, 0, 0).
"""

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.gates import MAX_GATES, Circuit, cnot, rotation

_NO_TARGET = -1


def encode_circuit(circuit: Circuit) -> Array:
    rows = [
        (*gate.qubits, _NO_TARGET, *gate.parameters) if gate.name == "u" else (*gate.qubits, 0, 0, 0)
        for gate in circuit
    ]
    return np.array(rows, float).reshape(-1, 5)


def decode_circuit(rows: Array) -> Circuit:
    return [
        rotation(int(qubit), angles) if target == _NO_TARGET else cnot(int(qubit), int(target))
        for qubit, target, *angles in rows.tolist()
    ]


def checked_circuit(rows: Array, qubits: int) -> Circuit:
    """Decode an array that came from outside."""
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or rows.shape[1] != 5 or not np.isfinite(rows).all():
        raise InputError("A circuit is rows of five finite numbers: qubit, target, theta, phi and lambda.")
    if len(rows) > MAX_GATES:
        raise InputError(f"A circuit is limited to {MAX_GATES:,} gates, and this has {len(rows):,}.")
    firsts, targets = rows[:, :2].T
    in_range = np.isin(firsts, np.arange(qubits)) & np.isin(targets, np.arange(_NO_TARGET, qubits))
    if not in_range.all() or (firsts == targets).any():
        raise InputError(f"A circuit's gates act on the qubits 0 to {qubits - 1}, and a CNOT on two of them.")
    return decode_circuit(rows.astype(float))


def to_qasm(circuit: Circuit, qubits: int) -> str:
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"]
    for gate in circuit:
        angles = ",".join(f"{angle:.15f}" for angle in gate.parameters)
        places = ",".join(f"q[{qubit}]" for qubit in gate.qubits)
        lines.append(f"u3({angles}) {places};" if gate.name == "u" else f"cx {places};")
    return "\n".join([*lines, ""])
