"""The circuit that prepares a state, fitted to the couplings among some qubits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.transpiler import CouplingMap, TranspilerError, generate_preset_pass_manager

from tomolab.analysis import InputError, State
from tomolab.analysis._core import as_vector
from tomolab.analysis._states import MAX_GATES, Circuit, as_written, from_transpiled, random_phases
from tomolab.lab._core import RunRequest

_ROUTING_ATTEMPTS = 4
"""Qiskit's routing is random, so the attempt with the fewest CZs is kept."""


@dataclass(frozen=True)
class Routed:
    circuit: Circuit
    """Of u, cz, barriers and delays. A gate's qubits are places in the list of qubits that `route` was given."""
    final_places: tuple[int, ...]
    """Where each of the state's qubits ends up."""


def _ghz(qubits: int, alternating: bool, coupling: CouplingMap | None) -> QuantumCircuit:
    """Grown along the couplings from the middle outwards, which needs no swap and keeps each qubit's wait short."""
    places = np.arange(qubits)
    distances = np.abs(places[:, None] - places)
    if coupling is not None and coupling.is_connected():
        distances = coupling.distance_matrix
    root = min(range(qubits), key=lambda qubit: (distances[qubit].max(), abs(qubit - (qubits - 1) // 2)))
    circuit = QuantumCircuit(qubits)
    circuit.h(root)
    for qubit in sorted(range(qubits), key=lambda qubit: (distances[root, qubit], -qubit))[1:]:
        parent = int(np.argmax((distances[qubit] == 1) & (distances[root] < distances[root, qubit])))
        if alternating and (qubit - parent) % 2:
            circuit.x(qubit)
        circuit.cx(parent, qubit)
    return circuit


def _w(qubits: int, phases_rad: Iterable[float] = ()) -> QuantumCircuit:
    """One excitation is passed down the chain, and each qubit keeps its share."""
    circuit = QuantumCircuit(qubits)
    circuit.x(0)
    for qubit in range(qubits - 1):
        angle = np.arccos((qubits - qubit) ** -0.5)
        if qubit:
            circuit.ry(-angle, qubit + 1)
            circuit.cz(qubit, qubit + 1)
        circuit.ry(angle if qubit else 2 * angle, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    for qubit, phase_rad in enumerate(phases_rad):
        circuit.p(phase_rad, qubit)
    return circuit


def preparation(state: State, coupling: CouplingMap | None = None) -> QuantumCircuit:
    if state.is_circuit:
        return state.circuit()
    if state.family in ("ghz", "ghz-alt"):
        return _ghz(state.qubits, state.family == "ghz-alt", coupling)
    if state.family == "w":
        return _w(state.qubits)
    if state.family == "w-phases":
        return _w(state.qubits, random_phases(state.qubits, state.seed))
    vector = as_vector(state.array())
    if vector is None:
        raise InputError(
            f"{state.name} is a mixed state, which no circuit prepares. It can serve as --target."
        )
    circuit = QuantumCircuit(state.qubits)
    circuit.append(StatePreparation(vector, normalize=True), circuit.qubits[::-1])
    return circuit


def compiled(circuits: QuantumCircuit | list[QuantumCircuit], optimize: bool, **options: Any) -> Any:
    """Placed, routed and translated by Qiskit. Unless `optimize`, no gate is merged with another or cancelled."""
    if optimize:
        return transpile(circuits, num_processes=1, **{"optimization_level": 2} | options)
    # Level 1 looks for a placement that needs no swaps, which level 0 does not. Its two simplifying stages must go.
    manager = generate_preset_pass_manager(1, **options)
    manager.init = generate_preset_pass_manager(0, **options).init
    manager.optimization = None
    return manager.run(circuits, num_processes=1)


def as_process(optimize: bool) -> dict[str, Any]:
    """The options of `compiled` for a gate that must be right for any input. Level 2 would drop its swaps."""
    return {"qubits_initially_zero": False, "seed_transpiler": 0} | (
        {"optimization_level": 1} if optimize else {}
    )


def played_text(circuit: Circuit, names: Sequence[str]) -> str:
    """OpenQASM 3 of u, cz, barriers and delays on some of the station's qubits."""
    places = ", ".join(f"q[{place}] is {name}" for place, name in enumerate(names))
    return f"{qasm3.dumps(as_written(circuit, len(names)))}// On the station, {places}.\n"


def route(request: RunRequest, qubits: tuple[str, ...], links: list[tuple[str, str]], pinned: bool) -> Routed:
    """Translate to u and cz on the links among some qubits. Unless `pinned`, any of them may start anywhere."""
    state = request.state
    edges = [(qubits.index(a), qubits.index(b)) for a, b in links if a in qubits and b in qubits]
    coupling = CouplingMap()
    for index in range(len(qubits)):
        coupling.add_physical_qubit(index)
    for a, b in edges:
        coupling.add_edge(a, b)
        coupling.add_edge(b, a)
    circuit = preparation(state, coupling)
    layout = list(range(len(qubits))) if edges and (pinned or state.qasm is None) else None
    attempts = (
        compiled(
            circuit,
            request.optimizes_preparation,
            basis_gates=["u", "cz", "delay"],
            coupling_map=coupling if edges else None,
            initial_layout=layout,
            seed_transpiler=seed,
        )
        for seed in range(_ROUTING_ATTEMPTS)
    )
    try:
        native = next(attempts)
        if native.layout is not None and native.layout.final_layout is not None:  # It had to be routed.
            native = min(native, *attempts, key=lambda attempt: attempt.count_ops().get("cz", 0))
    except TranspilerError as error:
        raise InputError(
            f"{state.name} can't be run on {', '.join(qubits)}: {error.message} Choose neighbours."
        ) from None
    if len(native.data) > MAX_GATES:
        raise InputError(f"{state.name} comes to {len(native.data)} operations; the limit is {MAX_GATES:,}.")
    gates = from_transpiled(native)
    for gate in gates:
        names = tuple(qubits[place] for place in gate.qubits)
        if gate.name == "cz" and names not in links and names[::-1] not in links:
            raise InputError(
                f"{state.name} needs a gate between {' and '.join(names)}, which have none. Choose neighbours."
            )
    final_places = native.layout.final_index_layout() if native.layout else range(len(qubits))
    return Routed(gates, tuple(final_places))
