"""OpenQASM 2 and 3, read through Qiskit, and the way between Qiskit's circuits and ours."""

import contextlib
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Barrier, Delay, Reset
from qiskit.circuit import Gate as QiskitGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator, Statevector

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.gates import FIXED_MATRICES, MAX_GATES, Circuit, Gate, matrices_of, matrix_gate
from tomolab.analysis._states.qasm_text import declared, physical_qubits, without_comments

_MAX_REGISTER = 1000
_MAX_CALLS = 10 * MAX_GATES
"""Of gates, counting the defined ones as well as what they stand for."""
_CIRCUITS_KEPT = 32
"""Parsing is slow, and a run's circuit is asked for many times. This many also see a usual sweep through."""
_OWN = "_as_defined"
"""The ending of the names of a file's own gates."""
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


def _with_own_names(code: str) -> str:
    """Rename each gate that the code defines. Qiskit would take one named sx or rzz for its own gate of that name."""
    defined = set()

    def renamed(match: re.Match[str]) -> str:
        if match["definition"]:
            defined.add(match["name"])
        return match[0] + _OWN if match["name"] in defined else match[0]

    # Only a gate's name has parameters or qubits after it.
    return re.sub(r"\b(?P<definition>gate\s+)?(?P<name>\w+)(?=\s*[($]|\s+\w)", renamed, code)


def load_circuit(text: str, name: str, from_ground: bool = True) -> QuantumCircuit:
    """Parse untrusted OpenQASM to Qiskit's standard gates, barriers and delays. Errors call it by `name`."""
    return _parsed(text, name, from_ground).copy()


@lru_cache(maxsize=_CIRCUITS_KEPT)
def _parsed(text: str, name: str, from_ground: bool) -> QuantumCircuit:
    code = without_comments(text)
    _check_size(code, name)
    if (highest := max(physical_qubits(code), default=0)) >= _MAX_REGISTER:
        raise InputError(
            f"{name} uses the qubit ${highest}. Number the qubits from $0 to ${_MAX_REGISTER - 1}."
        )
    # Qiskit would look for other files on the disk of whichever machine reads the circuit.
    if others := set(re.findall(r"""include\s*["']([^"']*)""", code)) - {"qelib1.inc", "stdgates.inc"}:
        raise InputError(
            f"{name} includes {others.pop()!r}. Paste its gate definitions into the file instead."
        )
    if free := declared(code, "input"):
        raise InputError(
            f"{name} has the free parameter {free[0]}. Give it a value: with --set {free[0]}=VALUE in a run, or "
            "else by declaring it `const`."
        )
    code = _with_own_names(code)
    complaints = io.StringIO()
    try:
        if re.search(r"OPENQASM\s+3|stdgates\.inc", code):
            with contextlib.redirect_stderr(complaints):
                circuit = _from_version_3(code, name)
        else:
            circuit = qasm2.loads(code, include_path=(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        return _runnable(circuit, name, from_ground)  # a definition's arithmetic can fail as late as this
    except InputError:
        raise
    except Exception as error:  # the OpenQASM 3 parser has no common base for its errors
        reason = complaints.getvalue().strip() or str(error).strip("'\"") or "syntax error"
        reason = reason.replace("<input>:", "line ").replace(_OWN, "")
        raise InputError(f"{name} is not valid OpenQASM: {reason}") from None


def text_of(circuit: QuantumCircuit) -> str:
    """A user's Qiskit circuit as OpenQASM 3. Its parameters become inputs."""
    from qiskit import qasm3

    try:
        # Qiskit can't write a state's preparation as one gate.
        return str(
            qasm3.dumps(
                circuit.decompose(["initialize", "state_preparation", "isometry_to_uncompute_dg"], reps=3)
            )
        )
    except QiskitError as error:
        raise InputError(f"The circuit {circuit.name} has no form as OpenQASM: {error.message}") from None


def _check_size(code: str, name: str) -> None:
    if any(int(size) > _MAX_REGISTER for size in re.findall(r"(?:reg\s+\w+|bit)\s*\[\s*(\d{1,99})", code)):
        raise InputError(f"{name} declares a register of more than {_MAX_REGISTER} bits.")
    if _expanded_size(code) > MAX_GATES:
        raise _too_long(name)


def _from_version_3(code: str, name: str) -> QuantumCircuit:
    import openqasm3
    from qiskit_qasm3_import import ConversionError, convert

    from tomolab.analysis._states.qasm_unrolling import Unsupported, unrolled

    try:
        program = unrolled(openqasm3.parse(code), _MAX_CALLS, _too_long(name))
        _check_size(openqasm3.dumps(program), name)
        return convert(program)
    except Unsupported as error:
        reason = f"it has {error}"
    except ConversionError as error:
        if not re.search("support|unhandled|not handled", error.message, re.IGNORECASE):
            raise ValueError(error.message) from None
        reason = error.message.replace(_OWN, "").rstrip(".")
    raise InputError(
        f"{name} uses OpenQASM that is unsupported here: {reason}. Write it with gates, constants and `for`."
    )


def _too_long(name: str) -> InputError:
    return InputError(f"{name} comes to more than {MAX_GATES:,} gates, which is the limit.")


def _written_out(circuit: QuantumCircuit, name: str) -> Iterator[tuple[Any, list[int]]]:
    """Each operation with its qubits. Whatever has a definition, and is no standard gate, is replaced by that."""

    def steps(part: QuantumCircuit, places: list[int]) -> list[tuple[Any, list[int]]]:
        return [(step, [places[part.find_bit(qubit).index] for qubit in step.qubits]) for step in part.data]

    waiting = steps(circuit, list(range(circuit.num_qubits)))[::-1]
    for _ in range(_MAX_CALLS):
        if not waiting:
            return
        step, qubits = waiting.pop()
        if step.is_standard_gate():
            yield step.operation, qubits
        elif (definition := getattr(step.operation, "definition", None)) is not None:
            waiting += steps(definition, qubits)[::-1]
        elif isinstance(step.operation, QiskitGate):
            raise InputError(f"{name} uses the opaque gate {step.name}. Define it.")
        else:
            yield step.operation, qubits
    raise _too_long(name)


def _runnable(circuit: QuantumCircuit, name: str, from_ground: bool) -> QuantumCircuit:
    """Standard gates, barriers and delays. `from_ground` is false for a circuit that follows a preparation."""
    if not circuit.num_qubits:
        raise InputError(f"{name} declares no qubits. Is it an OpenQASM file?")
    if circuit.num_qubits > _MAX_REGISTER:
        raise InputError(f"{name} has {circuit.num_qubits} qubits, and the limit is {_MAX_REGISTER}.")
    if circuit.parameters:
        raise InputError(f"{name} has the free parameter {circuit.parameters[0]}. Give it a value.")
    touched: set[int] = set()
    measured = {circuit.find_bit(step.qubits[0]).index for step in circuit.data if step.name == "measure"}
    result = QuantumCircuit(circuit.num_qubits, metadata={"measured": sorted(measured)})
    for operation, qubits in _written_out(circuit.remove_final_measurements(inplace=False), name):
        if isinstance(operation, Reset) and not from_ground:
            raise InputError(
                f"{name} has a reset. It follows the state's preparation, and no qubit can be reset there. Leave it out."
            )
        if isinstance(operation, Reset) and touched.isdisjoint(qubits):
            continue  # every shot starts from the ground state anyway
        if not isinstance(operation, QiskitGate | Barrier | Delay):
            raise InputError(
                f"{name} has a {operation.name} before its end. Only gates, barriers and delays can be run."
            )
        if not np.isfinite(np.array(operation.params, float)).all():
            raise InputError(f"{name} has a {operation.name} of {operation.params}. Give it finite numbers.")
        if isinstance(operation, QiskitGate):
            touched.update(qubits)
        result.append(operation, qubits)
    return result


def _translated(circuit: QuantumCircuit, gates: list[str]) -> QuantumCircuit:
    """Gate by gate, and right for any input: no idle qubit is borrowed as if it were zero."""
    return transpile(
        circuit, basis_gates=[*gates, "delay"], optimization_level=0, qubits_initially_zero=False
    )


def state_vector(circuit: QuantumCircuit) -> Array:
    return np.asarray(Statevector(circuit).reverse_qargs().data)


def gates_of(circuit: QuantumCircuit) -> Circuit:
    """As matrices on one and two qubits. Wider gates are decomposed."""
    if any(isinstance(step.operation, QiskitGate) and len(step.qubits) > 2 for step in circuit.data):
        circuit = _translated(circuit, ["u", "cx"])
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


def as_written(circuit: Circuit, qubits: int) -> QuantumCircuit:
    """The same u, cx, cz, barriers and delays, one for one."""
    result = QuantumCircuit(qubits)
    for gate in circuit:
        if gate.name == "delay":
            result.delay(round(gate.parameters[0] / _SECONDS_PER_UNIT["ns"], 3), gate.qubits[0], "ns")
        else:
            getattr(result, gate.name)(*gate.parameters, *gate.qubits)
    return result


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
    """A user's Qiskit circuit or OpenQASM text that follows a preparation, as u, cx, cz, barriers and delays."""
    if isinstance(circuit, str):
        loaded = load_circuit(circuit, "The circuit", from_ground=False)
    else:
        loaded = _runnable(circuit, "The circuit", from_ground=False)
    return from_transpiled(_translated(loaded, ["u", "cx", "cz"]))
