"""Divides a gate's error into a coherent and a stochastic part.

The measured process is its target followed by an error exp(L). The Hamiltonian part of the error generator L is taken as
that of the unitary with which the process has the highest fidelity, and the Pauli errors that remain are its stochastic
part. That is exact in the angles and of first order in the rest, and it needs no logarithm of a noisy matrix. The
terms are those of Blume-Kohout et al., "A taxonomy of small Markovian errors", with each angle twice their rate.
"""

from dataclasses import dataclass, replace

import numpy as np

from tomolab.analysis._core import (
    Array,
    Measured,
    angles_in,
    nearest_unitary,
    pauli_matrices,
    ptm_of_unitary,
    rotation_generators,
    rotation_of,
)
from tomolab.analysis._data import Inversion
from tomolab.analysis._model_free.process_fidelity import (
    fidelity_weights,
    joint_sums,
    polarisation,
    referenced_fidelity,
)

_LEAST_CURVATURE = 0.01
_CANCELLED = 1e-6
"""An error that repeats of the gate shrink by this factor has cancelled."""


class UnitaryPart:
    """The unitary that is nearest to a measured process, and what is left beside it."""

    def __init__(self, process: Inversion, target: Array) -> None:
        self.process = process
        self.unitary = nearest_unitary(process.ptm, target)
        generators = rotation_generators(process.qubits)
        slopes = generators @ fidelity_weights(self.unitary)
        curvatures = np.maximum(-np.tensordot(generators @ slopes, process.ptm), _LEAST_CURVATURE)
        self.angle_weights = slopes / curvatures[:, None, None]
        """For each Pauli string, the weights whose sum with a change of the PTM is the change of its angle."""
        variances = np.array([each.error**2 for each in process.measure(self.angle_weights)])
        self.overfit = curvatures * variances / 2
        """How much each fitted angle raises the fidelity by following the noise."""

    @property
    def polarisation(self) -> float:
        fidelity = np.vdot(fidelity_weights(self.unitary), self.process.ptm) - self.overfit.sum()
        return polarisation(float(fidelity), self.process.qubits)

    @property
    def error_weights(self) -> Array:
        """For each Pauli string, the weights that give the probability of that error after the unitary."""
        return np.array(
            [fidelity_weights(each @ self.unitary) for each in pauli_matrices(self.process.qubits)[1:]]
        )

    def half_ptm(self) -> Array:
        """Of a process near the identity: half of its rotation, and half of its depolarizing."""
        ptm = ptm_of_unitary(rotation_of(angles_in(self.unitary) / 2))
        ptm[1:] *= np.sqrt(min(self.polarisation, 1.0))
        return ptm


@dataclass(frozen=True)
class Budget:
    """Each list has an entry for every Pauli string but the identity."""

    angles_rad: list[Measured]
    """Of all repeats of the gate together."""
    angles_per_gate_rad: list[Measured | None]
    """None where the repeats cancel the error."""
    coherent: Measured
    """The infidelity of the angles alone."""
    fidelity_without_coherent: Measured
    pauli_errors: list[Measured]
    coherent_in_reference: float


def error_budget(gate: UnitaryPart, empty: UnitaryPart | None, one_gate: Array, repeats: int) -> Budget:
    """Half of the empty process's error is taken to come before the gate, and half after it."""
    target = np.linalg.matrix_power(one_gate, repeats)
    through_gate = ptm_of_unitary(target)[1:, 1:]
    reference = None if empty is None else empty.process
    unitary, of_empty, in_reference = gate.unitary, np.zeros_like(gate.angle_weights), 0.0
    if empty is not None:
        undoing = rotation_of(-angles_in(empty.unitary) / 2)
        unitary = undoing @ unitary @ undoing
        of_empty = -(empty.angle_weights + np.tensordot(through_gate, empty.angle_weights, 1)) / 2
        in_reference = max(_infidelity(empty.unitary) - float(empty.overfit.sum()), 0.0)
    error = unitary @ target.conj().T
    angles_rad = angles_in(error)

    def combinations(matrix: Array) -> list[Measured]:
        weights = (np.tensordot(matrix, each, 1) for each in (gate.angle_weights, of_empty))
        sums = joint_sums(gate.process, next(weights), reference, next(weights))
        return [
            replace(each, value=value)
            for each, value in zip(sums, (matrix @ angles_rad).tolist(), strict=True)
        ]

    totals = combinations(np.eye(len(angles_rad)))
    per_gate: list[Measured | None] = list(totals)
    if repeats > 1:
        undone, is_amplified = _undoing_repeats(one_gate, repeats)
        per_gate = [
            each if is_known else None
            for each, is_known in zip(combinations(undone), is_amplified, strict=True)
        ]
    # A small angle a costs a^2 / 4, and its noise adds to that on average.
    infidelity = _infidelity(error)
    noise = (1 - infidelity) * sum(each.error**2 for each in totals) / 4
    coherent = replace(combinations(angles_rad[None] / 2)[0], value=infidelity - noise)
    return Budget(
        totals,
        per_gate,
        coherent,
        _without_coherent(gate, empty),
        _pauli_errors(gate, empty, through_gate),
        in_reference,
    )


def _infidelity(unitary: Array) -> float:
    return float(1 - abs(unitary.trace()) ** 2 / unitary.size)


def _undoing_repeats(one_gate: Array, repeats: int) -> tuple[Array, Array]:
    """The matrix from the total angles to those of one gate, and which of the latter it determines.

    Each gate's error passes through the gates after it. One that commutes with the gate adds up, and others turn.
    """
    turn = ptm_of_unitary(one_gate)[1:, 1:]
    total, power = np.zeros_like(turn), np.eye(len(turn))
    for _ in range(repeats):
        total, power = total + power, turn @ power
    undone = np.linalg.pinv(total, _CANCELLED)
    return undone, np.isclose((undone @ total).diagonal(), 1)


def _without_coherent(gate: UnitaryPart, empty: UnitaryPart | None) -> Measured:
    parts = [gate] if empty is None else [gate, empty]
    # Each angle's overfit is a chi-square of one degree of freedom, whose variance is twice its mean squared.
    scatter = 2 * float(sum(each.overfit @ each.overfit for each in parts))
    bias = float(gate.overfit.sum())
    if empty is None:
        weights = fidelity_weights(gate.unitary)[None]
        (found,) = joint_sums(gate.process, weights, None, weights)
        return replace(found, value=found.value - bias).with_more_variance(scatter)
    biases = bias, float(empty.overfit.sum())
    found = referenced_fidelity(gate.process, gate.unitary, empty.process, empty.unitary, biases)
    return found.with_more_variance(scatter)


def _pauli_errors(gate: UnitaryPart, empty: UnitaryPart | None, through_gate: Array) -> list[Measured]:
    of_gate, overfit = gate.error_weights, gate.overfit
    if empty is None:
        sums = joint_sums(gate.process, of_gate, None, of_gate)
    else:
        mixing, kept = (np.eye(len(through_gate)) + through_gate**2) / 2, empty.polarisation
        overfit = (overfit - mixing @ empty.overfit) / kept
        of_empty = -np.tensordot(mixing, empty.error_weights, 1)
        sums = joint_sums(gate.process, of_gate / kept, empty.process, of_empty / kept)
    return [replace(each, value=each.value + lost) for each, lost in zip(sums, overfit.tolist(), strict=True)]
