"""OpenQASM 2 and 3, read through Qiskit, and the way between Qiskit's circuits and ours."""

import contextlib
import io
import re
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Barrier, Delay
from qiskit.circuit import Gate as QiskitGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Statevector

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.gates import FIXED_MATRICES, MAX_GATES, Circuit, Gate, matrices_of, matrix_gate

_MAX_REGISTER = 1000
_SECONDS_PER_UNIT = {"dt": 1e-9, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}


def _expanded_size(code: str) -> int:
    """How many gates the code stands for. A few definitions that each use the one before twice can make billions."""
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
        outside.append(f"{before};" if before else "")
    return size_of("".join(reversed(outside)))


def load_circuit(text: str, name: str) -> QuantumCircuit:
    """Parse untrusted OpenQASM to gates, barriers and delays. Errors call it by `name`."""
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
        if not isinstance(operation, QiskitGate | Barrier | Delay):
            raise InputError(
                f"{name} has a {operation.name} before its end. Only gates, barriers and delays can be run."
            )
        if isinstance(operation, QiskitGate):
            if operation.definition is None and not hasattr(operation, "__array__"):
                raise InputError(f"{name} uses the opaque gate {operation.name}. Define it.")
            touched.update(instruction.qubits)
        prepared.append(instruction)
    return prepared


def state_vector(circuit: QuantumCircuit) -> Array:
    return np.asarray(Statevector(circuit).reverse_qargs().data)


def gates_of(circuit: QuantumCircuit) -> Circuit:
    """As matrices on one and two qubits. Wider gates are decomposed."""
    if any(isinstance(step.operation, QiskitGate) and len(step.qubits) > 2 for step in circuit.data):
        circuit = transpile(circuit, basis_gates=["u", "cx", "delay"], optimization_level=0)
    # In Qiskit's matrices the first qubit is the least significant bit.
    return [
        matrix_gate(
            (circuit.find_bit(qubit).index for qubit in step.qubits[::-1]), Operator(step.operation).data
        )
        for step in circuit.data
        if isinstance(step.operation, QiskitGate)
    ]


def from_transpiled(circuit: QuantumCircuit) -> Circuit:
    """From a circuit that Qiskit has translated to u, cx or cz, barriers and delays."""
    gates = []
    for step in circuit.data:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        scale = _SECONDS_PER_UNIT[step.operation.unit] if step.name == "delay" else 1.0
        parameters = tuple(float(value) * scale for value in step.params)
        gates.append(Gate(step.name, qubits, parameters, FIXED_MATRICES.get(step.name)))
    return gates


def to_qiskit(circuit: Circuit, qubits: int) -> QuantumCircuit:
    """Translated to u and cz."""
    result = QuantumCircuit(qubits)
    for gate, matrix in zip(circuit, matrices_of(circuit), strict=True):
        result.unitary(matrix, gate.qubits[::-1])
    return transpile(result, basis_gates=["u", "cz"], optimization_level=1, seed_transpiler=0)


def stabilizers(circuit: QuantumCircuit) -> tuple[Array, Array, Array] | None:
    """The generators' X flags, Z flags and signs, if the circuit is a Clifford."""
    try:
        clifford = Clifford(circuit)
    except QiskitError:
        return None
    return clifford.stab_x, clifford.stab_z, clifford.stab_phase


def from_circuit(circuit: QuantumCircuit | str) -> Circuit:
    """A user's Qiskit circuit or OpenQASM text, as rotations and CNOTs."""
    loaded = load_circuit(circuit if isinstance(circuit, str) else qasm2.dumps(circuit), "The circuit")
    native = transpile(loaded, basis_gates=["u", "cx"], optimization_level=0)
    for step in native.data:
        if step.name not in ("u", "cx", "barrier"):
            raise InputError(f"An adaptive run's circuits are gates alone, and can't hold a {step.name}.")
    return [gate for gate in from_transpiled(native) if gate.name != "barrier"]
