"""Circuits as arrays, which are quick to build and safe to send.

A row is (qubit, target, theta, phi, lambda): OpenQASM's u3 on the qubit if the target is -1, and otherwise a CNOT.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError

NO_GATES = np.zeros((0, 5))
MAX_GATES = 20_000


def u3(theta: Any, phi: Any, lam: Any) -> Array:
    """(..., 2, 2), with a determinant of one."""
    upper, lower = (
        np.cos(theta / 2) * np.exp(-0.5j * (phi + lam)),
        np.sin(theta / 2) * np.exp(0.5j * (phi - lam)),
    )
    return np.stack([upper, -np.conj(lower), lower, np.conj(upper)], -1).reshape(*np.shape(upper), 2, 2)


def angles_of(unitary: Array) -> Array:
    """The inverse of `u3`, up to a phase."""
    upper, lower = unitary[:, 0] / np.sqrt(np.linalg.det(unitary) + 0j)
    return np.array(
        [
            2 * np.arctan2(abs(lower), abs(upper)),
            np.angle(lower) - np.angle(upper),
            -np.angle(lower) - np.angle(upper),
        ]
    )


def rotation(qubit: int, angles: Iterable[float]) -> list[float]:
    return [qubit, -1, *angles]


def cnot(control: int, target: int) -> list[float]:
    return [control, target, 0, 0, 0]


def inverse(gates: Array) -> Array:
    return np.column_stack([gates[::-1, :2], 0.0 - gates[::-1, [2, 4, 3]]])


def applied(gates: Array, state: Array) -> Array:
    """The first axis of `state` is that of the qubits."""
    result, index = state.astype(complex), np.arange(len(state))
    for (qubit, target), matrix in zip(gates[:, :2].astype(int).tolist(), u3(*gates[:, 2:].T), strict=True):
        if target < 0:
            result = (matrix @ result.reshape(1 << qubit, 2, -1)).reshape(state.shape)
        else:
            result = result[
                np.where(index & len(state) >> qubit + 1, index ^ len(state) >> target + 1, index)
            ]
    return result


def checked(gates: Any, qubits: int) -> Array:
    gates = np.asarray(gates)
    if (
        gates.dtype.kind not in "iuf"
        or gates.ndim != 2
        or gates.shape[1] != 5
        or not np.isfinite(gates).all()
    ):
        raise InputError("A circuit is rows of five finite numbers: qubit, target, theta, phi and lambda.")
    if len(gates) > MAX_GATES:
        raise InputError(f"A circuit is limited to {MAX_GATES:,} gates, and this has {len(gates):,}.")
    places = np.arange(-1, qubits)
    if not (
        np.isin(gates[:, 0], places[1:]) & np.isin(gates[:, 1], places) & (gates[:, 0] != gates[:, 1])
    ).all():
        raise InputError(f"A circuit's gates act on the qubits 0 to {qubits - 1}, and a CNOT on two of them.")
    return np.asarray(gates.astype(float))


def to_qasm(gates: Array, qubits: int) -> str:
    lines = [
        f"cx q[{qubit:.0f}],q[{target:.0f}];"
        if target >= 0
        else f"u3({theta:.15f},{phi:.15f},{lam:.15f}) q[{qubit:.0f}];"
        for qubit, target, theta, phi, lam in gates.tolist()
    ]
    return "\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];", *lines, ""])
