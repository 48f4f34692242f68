"""A circuit in memory is a list of gates. Qubit 0 is the most significant bit of a state's index."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from tomolab.analysis._core import Array

MAX_GATES = 20_000
FIXED_MATRICES = {"cx": np.eye(4)[[0, 1, 3, 2]], "cz": np.diag([1.0, 1, 1, -1])}


class Gate(NamedTuple):
    name: Literal["u", "cx", "cz", "matrix", "barrier", "delay"]
    qubits: tuple[int, ...]
    parameters: tuple[float, ...] = ()
    """The angles theta, phi and lambda of u, or the seconds of a delay."""
    matrix: Array | None = None
    """Of a gate without parameters. Its first qubit is the most significant bit."""

    def on(self, places: Sequence[int] | Mapping[int, int]) -> "Gate":
        """The same gate, with each qubit q moved to `places[q]`."""
        return self._replace(qubits=tuple(places[qubit] for qubit in self.qubits))


Circuit = list[Gate]


def rotation(qubit: int, angles: Iterable[float]) -> Gate:
    return Gate("u", (qubit,), tuple(angles))


def cnot(control: int, target: int) -> Gate:
    return Gate("cx", (control, target), (), FIXED_MATRICES["cx"])


def cz(first: int, second: int) -> Gate:
    return Gate("cz", (first, second), (), FIXED_MATRICES["cz"])


def matrix_gate(qubits: Iterable[int], matrix: Array) -> Gate:
    return Gate("matrix", tuple(qubits), (), matrix)


def u3(theta: Any, phi: Any, lam: Any) -> Array:
    """OpenQASM's u3 for numbers or arrays of angles, (..., 2, 2), with a determinant of one."""
    upper = np.cos(theta / 2) * np.exp(-0.5j * (phi + lam))
    lower = np.sin(theta / 2) * np.exp(0.5j * (phi - lam))
    return np.stack([upper, -np.conj(lower), lower, np.conj(upper)], -1).reshape(*np.shape(upper), 2, 2)


def angles_of(unitary: Array) -> tuple[float, float, float]:
    """The angles for which `u3` gives this unitary, up to a phase."""
    upper, lower = unitary[:, 0] / np.sqrt(np.linalg.det(unitary) + 0j)
    theta = 2 * np.arctan2(abs(lower), abs(upper))
    return float(theta), float(np.angle(lower) - np.angle(upper)), float(-np.angle(lower) - np.angle(upper))


def matrices_of(circuit: Circuit) -> list[Array]:
    """Each gate's matrix, in a circuit without barriers and delays. Rotations are computed together, for speed."""
    angles = np.reshape([gate.parameters for gate in circuit if gate.matrix is None], (-1, 3))
    rotations = iter(u3(*angles.T))
    return [next(rotations) if gate.matrix is None else gate.matrix for gate in circuit]


def inverse(circuit: Circuit) -> Circuit:
    """Of rotations and CNOTs. A CNOT undoes itself, and u(theta, phi, lambda) is undone by u(-theta, -lambda, -phi)."""
    undoing = []
    for gate in reversed(circuit):
        if gate.name == "u":
            theta, phi, lam = gate.parameters
            # Subtracting from zero, unlike negating, writes no -0.0 into the circuit's files.
            undoing.append(gate._replace(parameters=(0.0 - theta, 0.0 - lam, 0.0 - phi)))
        else:
            undoing.append(gate)
    return undoing


def applied(circuit: Circuit, state: Array) -> Array:
    """The state after a circuit. Its first axis is that of the qubits, and any others are carried along.

    A CNOT may join any two qubits. Every other gate must act on neighbours, in ascending order.
    """

    @cache
    def permutation(control: int, target: int) -> Array:
        index = np.arange(len(state))
        return np.where(index & (len(state) >> (control + 1)), index ^ (len(state) >> (target + 1)), index)

    result = state.astype(complex)
    for gate, matrix in zip(circuit, matrices_of(circuit), strict=True):
        if gate.name == "cx":
            result = result.take(permutation(*gate.qubits), axis=0)
        else:
            result = (matrix @ result.reshape(2 ** gate.qubits[0], len(matrix), -1)).reshape(state.shape)
    return result
