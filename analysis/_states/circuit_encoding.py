"""A circuit as data, for the bus, the store and the user's files. In an array, each gate is a row of five numbers.

A CNOT is (control, target, 0, 0, 0), a rotation (qubit, -1, theta, phi, lambda), a CZ (qubit, -2, other qubit, 0, 0)
and a delay (qubit, -3, seconds, 0, 0). A barrier is (qubit, -4, 0, 0, 0), then (qubit, -4, 1, 0, 0) for each further qubit.
"""

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.gates import MAX_GATES, Circuit, Gate, cnot, cz, rotation

_ROTATION, _CZ, _DELAY, _BARRIER = -1, -2, -3, -4
_LONGEST_DELAY_S = 1.0


def encode_circuit(circuit: Circuit) -> Array:
    rows: list[tuple[float, ...]] = []
    for name, qubits, parameters, _ in circuit:
        if name == "u":
            rows.append((*qubits, _ROTATION, *parameters))
        elif name == "cx":
            rows.append((*qubits, 0, 0, 0))
        elif name == "cz":
            rows.append((qubits[0], _CZ, qubits[1], 0, 0))
        elif name == "delay":
            rows.append((*qubits, _DELAY, *parameters, 0, 0))
        else:
            rows += [(qubit, _BARRIER, qubit != qubits[0], 0, 0) for qubit in qubits]
    return np.array(rows, float).reshape(-1, 5)


def decode_circuit(rows: Array) -> Circuit:
    circuit: Circuit = []
    for first, kind, *numbers in rows.tolist():
        qubit = int(first)
        if kind == _ROTATION:
            circuit.append(rotation(qubit, numbers))
        elif kind == _CZ:
            circuit.append(cz(qubit, int(numbers[0])))
        elif kind == _DELAY:
            circuit.append(Gate("delay", (qubit,), (numbers[0],)))
        elif kind == _BARRIER:
            goes_on = numbers[0] and circuit and circuit[-1].name == "barrier"
            earlier = circuit.pop().qubits if goes_on else ()
            circuit.append(Gate("barrier", tuple(dict.fromkeys((*earlier, qubit)))))
        else:
            circuit.append(cnot(qubit, int(kind)))
    return circuit


def checked_circuit(rows: Array, qubits: int) -> Circuit:
    """Decode an array that came from outside."""
    if rows.dtype.kind not in "iuf" or rows.ndim != 2 or rows.shape[1] != 5 or not np.isfinite(rows).all():
        raise InputError("A circuit is rows of five finite numbers: qubit, target, theta, phi and lambda.")
    if len(rows) > MAX_GATES:
        raise InputError(f"A circuit is limited to {MAX_GATES:,} gates, and this has {len(rows):,}.")
    firsts, kinds, numbers = rows[:, :3].T
    is_alone = np.isin(kinds, (_ROTATION, _DELAY, _BARRIER))
    partners = np.where(kinds == _CZ, numbers, kinds)
    is_pair = np.isin(partners, np.arange(qubits)) & (partners != firsts)
    if not (np.isin(firsts, np.arange(qubits)) & (is_alone | is_pair)).all():
        raise InputError(
            f"A circuit's gates act on the qubits 0 to {qubits - 1}, and a CNOT or CZ on two of them."
        )
    if ((kinds == _DELAY) & ((numbers < 0) | (numbers > _LONGEST_DELAY_S))).any():
        raise InputError(f"A delay lasts from 0 to {_LONGEST_DELAY_S:g} s.")
    return decode_circuit(rows.astype(float))


def to_qasm(circuit: Circuit, qubits: int) -> str:
    """Of rotations and CNOTs."""
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];"]
    for gate in circuit:
        angles = ",".join(f"{angle:.15f}" for angle in gate.parameters)
        places = ",".join(f"q[{qubit}]" for qubit in gate.qubits)
        lines.append(f"u3({angles}) {places};" if gate.name == "u" else f"cx {places};")
    return "\n".join([*lines, ""])
