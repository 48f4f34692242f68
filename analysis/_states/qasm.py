"""OpenQASM 2 and 3, read through Qiskit."""

import contextlib
import io
import re
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Barrier, Delay, Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Statevector

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.circuit_matrix_product import Gate as MatrixGate
from tomolab.analysis._states.gates import MAX_GATES, cnot, rotation

_MAX_REGISTER = 1000


def _expanded_size(code: str) -> int:
    """A few definitions that each use the one before twice can stand for billions of gates."""
    sizes: dict[str, int] = {}

    def size_of(body: str) -> int:
        names = (re.match(r"\s*(\w*)", statement.rpartition("@")[2]) for statement in body.split(";")[:-1])
        return min(sum(sizes.get(name[1], 1) for name in names if name), MAX_GATES + 1)

    *closed, rest = code.split("}")
    outside = [rest]
    for part in closed:
        before, _, body = part.rpartition("{")
        before, _, head = before.rpartition(";")
        if defined := re.match(r"\s*gate\s+(\w+)", head):
            sizes[defined[1]] = size_of(body)
        outside.append(f"{before};" * bool(before))
    return size_of("".join(reversed(outside)))


def load_circuit(text: str, name: str) -> Any:
    code = re.sub(r"//.*", "", text)
    if any(int(size) > _MAX_REGISTER for size in re.findall(r"(?:reg\s+\w+|bit)\s*\[\s*(\d{1,99})", code)):
        raise InputError(f"{name} declares a register of more than {_MAX_REGISTER} bits.")
    # Qiskit would look for other files on the disk of whichever machine reads the circuit.
    if others := set(re.findall(r"""include\s*["']([^"']*)""", code)) - {"qelib1.inc", "stdgates.inc"}:
        raise InputError(
            f"{name} includes {others.pop()!r}. Paste its gate definitions into the file instead."
        )
    if _expanded_size(code) > MAX_GATES:
        raise InputError(f"{name} comes to more than {MAX_GATES:,} gates, which is the limit.")
    complaints = io.StringIO()
    try:
        if re.search(r"OPENQASM\s+3|stdgates\.inc", code):
            with contextlib.redirect_stderr(complaints):
                circuit = qasm3.loads(text)
        else:
            circuit = qasm2.loads(text, include_path=(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    except Exception as error:  # the OpenQASM 3 parser has no common base for its errors
        reason = complaints.getvalue().strip() or str(error).strip("'\"") or "syntax error"
        raise InputError(f"{name} is not valid OpenQASM: {reason.replace('<input>:', 'line ')}") from None
    circuit.remove_final_measurements()
    if not circuit.num_qubits:
        raise InputError(f"{name} declares no qubits. Is it an OpenQASM file?")
    if circuit.parameters:
        raise InputError(f"{name} has the free parameter {circuit.parameters[0]}. Give it a value.")
    touched: set[Any] = set()
    prepared = circuit.copy_empty_like()
    for instruction in circuit.data:
        operation = instruction.operation
        if operation.name == "reset" and touched.isdisjoint(instruction.qubits):
            continue  # every shot starts from the ground state anyway
        if not isinstance(operation, Gate | Barrier | Delay):
            raise InputError(
                f"{name} has a {operation.name} before its end. Only gates, barriers and delays can be run."
            )
        if isinstance(operation, Gate):
            if operation.definition is None and not hasattr(operation, "__array__"):
                raise InputError(f"{name} uses the opaque gate {operation.name}. Define it.")
            touched.update(instruction.qubits)
        prepared.append(instruction)
    return prepared


def state_vector(circuit: Any) -> Array:
    return np.asarray(Statevector(circuit).reverse_qargs().data)


def gates_of(circuit: Any) -> list[MatrixGate]:
    """As matrices on one and two qubits. Wider gates are decomposed."""
    if any(isinstance(step.operation, Gate) and len(step.qubits) > 2 for step in circuit.data):
        circuit = transpile(circuit, basis_gates=["u", "cx", "delay"], optimization_level=0)
    return [
        # In Qiskit's matrices the first qubit is the faster index.
        (
            tuple(circuit.find_bit(qubit).index for qubit in reversed(step.qubits)),
            Operator(step.operation).data,
        )
        for step in circuit.data
        if isinstance(step.operation, Gate)
    ]


def circuit_of(gates: list[MatrixGate], qubits: int) -> Any:
    circuit = QuantumCircuit(qubits)
    for places, matrix in gates:
        circuit.unitary(matrix, places[::-1])
    return transpile(circuit, basis_gates=["u", "cz"], optimization_level=1, seed_transpiler=0)


def stabilizers(circuit: Any) -> tuple[Array, Array, Array] | None:
    """The generators' X flags, Z flags and signs, if the circuit is a Clifford."""
    try:
        clifford = Clifford(circuit)
    except QiskitError:
        return None
    return clifford.stab_x, clifford.stab_z, clifford.stab_phase


def from_circuit(circuit: Any) -> Array:
    """From a Qiskit circuit or OpenQASM text."""
    loaded = load_circuit(circuit if isinstance(circuit, str) else qasm2.dumps(circuit), "The circuit")
    native, rows = transpile(loaded, basis_gates=["u", "cx"], optimization_level=0), []
    for step in (step for step in native.data if step.name != "barrier"):
        if step.name not in ("u", "cx"):
            raise InputError(f"An adaptive run's circuits are gates alone, and can't hold a {step.name}.")
        qubits = [native.find_bit(qubit).index for qubit in step.qubits]
        rows.append(cnot(*qubits) if step.name == "cx" else rotation(qubits[0], map(float, step.params)))
    return np.reshape(rows, (-1, 5))
