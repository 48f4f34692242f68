"""What platforms share that take an adaptive run's circuits."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.sparse.csgraph import shortest_path

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.analysis._states import cnot
from tomolab.lab._platforms.protocol import Plan


@dataclass(frozen=True, eq=False)
class Question:
    """Circuits that follow the state's preparation. After each, all qubits are read in Z."""

    circuits: Sequence[Array]
    shots: int
    """Of each circuit."""

    @property
    def size(self) -> int:
        return len(self.circuits) * self.shots

    def next_circuits(self, shots_left: int, most: int) -> Array:
        """The circuit of each of the next shots."""
        return (self.size - shots_left + np.arange(min(shots_left, most))) // self.shots


@runtime_checkable
class Steerable(Protocol):
    """A plan that an adaptive run can have."""

    def answering(self, question: Question) -> Plan[Any]:
        """A plan of `question.size` shots, whose `group` is the circuit's number. Its programs need no new `prepare`."""


def bridged(gates: Array, links: Sequence[tuple[int, int]], qubits: int) -> Array:
    """With CNOTs between linked qubits only. A distant control is swapped next to its target, and back."""
    linked = np.zeros((qubits, qubits))
    for a, b in links:
        linked[a, b] = linked[b, a] = 1
    pairs = gates[gates[:, 1] >= 0, :2].astype(int)
    if linked[pairs[:, 0], pairs[:, 1]].all():
        return gates
    towards, rows = shortest_path(linked, return_predecessors=True)[1], []
    for row in gates.tolist():
        path, target = [int(row[0])], int(row[1])
        while target >= 0 and not linked[path[-1], target]:
            path.append(int(towards[target, path[-1]]))
            if path[-1] < 0:
                raise InputError(
                    f"No chain of gates joins the qubits {path[0]} and {target}. Choose neighbours."
                )
        swaps = [gate for a, b in pairwise(path) for gate in (cnot(a, b), cnot(b, a), cnot(a, b))]
        rows += [*swaps, [path[-1], *row[1:]], *swaps[::-1]]
    return np.array(rows)
