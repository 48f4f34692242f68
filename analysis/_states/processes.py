"""A gate as users name it: one of Qiskit's, an OpenQASM file, or a unitary. It is kept as its circuit, in a `State`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator

from tomolab.analysis._core import MAX_PROCESS_QUBITS, Array, InputError, qubits_of, read_array
from tomolab.analysis._states.qasm import load_circuit
from tomolab.analysis._states.qasm_text import is_qasm
from tomolab.analysis._states.state import State

_NAMED = re.compile(r"(?P<name>[a-z]\w*)\s*(\((?P<angles>[^;{}]*)\))?")
_OTHER_NAMES = {"cnot": "cx", "i": "id", "identity": "id", "toffoli": "ccx"}
_UNITARY_TOLERANCE = 1e-2
"""A user's matrix may have been printed with few digits."""


def parse_gate(source: Any) -> State:
    """From a name such as cz or rx(pi/2), the path of OpenQASM or of a .npy unitary, a circuit or a matrix."""
    if isinstance(source, Gate):
        return _of_qiskit_gate(source, source.name)
    if isinstance(source, np.ndarray | list):
        return _of_unitary(np.asarray(source), "unitary")
    if isinstance(source, str | Path) and not is_qasm(str(source)):
        if Path(source).suffix.lower() == ".npy":
            return _of_unitary(read_array(Path(source)), Path(source).name)
        if (
            isinstance(source, str)
            and not re.search(r"\.[a-z]\w*$", source.lower())
            and not Path(source).is_file()
        ):
            return named_gate(source.strip().lower())
    gate = State.parse(source)
    if gate.qasm is None:
        raise _no_gate(gate.name)
    return gate


def unitary_of(gate: State) -> Array:
    """With qubit 0 as the most significant bit."""
    if gate.qasm is None:
        raise _no_gate(gate.name)
    circuit = load_circuit(gate.qasm, gate.name)
    _require_narrow(circuit.num_qubits, gate.name)
    if re.search(r"\breset\b", gate.qasm):
        load_circuit(gate.qasm, gate.name, from_ground=False)  # This refuses it, unless it is in a comment.
    return np.asarray(Operator(circuit).reverse_qargs().data)


def _no_gate(name: str) -> InputError:
    return InputError(
        f"{name!r} is no gate. Give one of Qiskit's, such as cz, cx, sx or rx(pi/2); an OpenQASM file; or a .npy unitary."
    )


def _require_narrow(qubits: int, name: str) -> None:
    if qubits > MAX_PROCESS_QUBITS:
        raise InputError(
            f"{name} has {qubits} qubits, and process tomography takes up to {MAX_PROCESS_QUBITS}."
        )


def named_gate(text: str) -> State:
    match = _NAMED.fullmatch(text)
    example = match and get_standard_gate_name_mapping().get(_OTHER_NAMES.get(match["name"], match["name"]))
    if match is None or not isinstance(example, Gate) or not example.num_qubits:
        raise _no_gate(text)
    expressions = match["angles"].split(",") if match["angles"] else []
    if len(expressions) != len(example.params):
        wanted = ", ".join(["ANGLE"] * len(example.params))
        raise InputError(f"Write the gate {text} as {match['name']}{f'({wanted})' if wanted else ''}.")
    # The parser of OpenQASM does the arithmetic.
    rotations = "".join(f"U({each}, 0, 0) q;" for each in expressions)
    angles = [step.params[0] for step in load_circuit(f"OPENQASM 2.0; qreg q[1]; {rotations}", text).data]
    return _of_qiskit_gate(example.base_class(*angles), text)


def _of_qiskit_gate(gate: Gate, name: str) -> State:
    _require_narrow(gate.num_qubits, name)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return State(name=name, qasm=qasm3.dumps(circuit))


def _of_unitary(matrix: Array, name: str) -> State:
    size = len(matrix) if matrix.ndim else 0
    is_square = matrix.shape == (size, size) and size > 1 and size.bit_count() == 1
    if not is_square or matrix.dtype.kind not in "biufc" or not np.isfinite(matrix).all():
        raise InputError(
            f"{name} has the shape {matrix.shape}. A unitary is a square of 2, 4 or 8 finite numbers."
        )
    _require_narrow(qubits_of(size), name)
    left, singular_values, right = np.linalg.svd(matrix.astype(complex))
    if np.abs(singular_values - 1).max() > _UNITARY_TOLERANCE:
        raise InputError(
            f"{name} is not unitary: its singular values are {singular_values[-1]:.3g} to {singular_values[0]:.3g}."
        )
    circuit = QuantumCircuit(qubits_of(size))
    circuit.unitary(left @ right, circuit.qubits[::-1])
    native = transpile(
        circuit, basis_gates=["u", "cz"], optimization_level=1, qubits_initially_zero=False, seed_transpiler=0
    )
    return State(name=name, qasm=qasm3.dumps(native))
