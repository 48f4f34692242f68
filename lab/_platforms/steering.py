"""What platforms share that take an adaptive run's circuits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np
import scipy  # Its submodules load on first use, so `off` doesn't wait for them.

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.analysis._states import Circuit, cnot, cz, rotation
from tomolab.lab._platforms.protocol import Plan

_HADAMARD_ANGLES = (np.pi / 2, 0.0, np.pi)


@dataclass(frozen=True, eq=False)
class Question:
    """Circuits that follow the state's preparation. After each, all qubits are read in Z."""

    circuits: Sequence[Circuit]
    shots: int
    """Of each circuit."""

    @property
    def size(self) -> int:
        return len(self.circuits) * self.shots

    def next_circuits(self, shots_left: int, max_shots: int) -> Array:
        """The number of the circuit for each of the next shots."""
        return (self.size - shots_left + np.arange(min(shots_left, max_shots))) // self.shots


@runtime_checkable
class Steerable(Protocol):
    """A plan that an adaptive run can have."""

    def answering(self, question: Question) -> Plan[Any]:
        """A plan of `question.size` shots, whose `group` is the circuit's number. Its programs need no new `prepare`."""


def with_czs(circuit: Circuit) -> Circuit:
    """With each CNOT as a CZ between two Hadamards on its target."""
    native = []
    for gate in circuit:
        if gate.name == "cx":
            hadamard = rotation(gate.qubits[1], _HADAMARD_ANGLES)
            native += [hadamard, cz(*gate.qubits), hadamard]
        else:
            native.append(gate)
    return native


def bridged(circuit: Circuit, links: Sequence[tuple[int, int]], qubits: int) -> Circuit:
    """The circuit with CNOTs and CZs between linked qubits only. A distant control is swapped next to its target, and back."""
    linked = np.zeros((qubits, qubits), bool)
    for a, b in links:
        linked[a, b] = linked[b, a] = True
    if all(linked[gate.qubits] for gate in circuit if gate.name in ("cx", "cz")):
        return circuit
    _, next_towards = scipy.sparse.csgraph.shortest_path(linked, return_predecessors=True)
    result = []
    for gate in circuit:
        if gate.name not in ("cx", "cz"):
            result.append(gate)
            continue
        control, target = gate.qubits
        path = [control]
        while not linked[path[-1], target]:
            path.append(int(next_towards[target, path[-1]]))
            if path[-1] < 0:
                raise InputError(
                    f"No chain of gates joins the qubits {control} and {target}. Choose neighbours."
                )
        swaps = [step for a, b in pairwise(path) for step in (cnot(a, b), cnot(b, a), cnot(a, b))]
        result += [*swaps, gate._replace(qubits=(path[-1], target)), *swaps[::-1]]
    return result
