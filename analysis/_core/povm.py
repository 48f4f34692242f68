"""One-qubit measurements as tables of POVM elements (effects): X, Y and Z, Pauli-4, Pauli-6 and the tetrahedron."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from tomolab.analysis._core.base import Array, InputError
from tomolab.analysis._core.paulis import SIGMA

PovmName = Literal["pauli4", "pauli6", "tetra"]
BASES = "ZXY"
"""The letter of each setting of `PAULI`."""
_UNITARITY_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Povm:
    """A shot's setting and outcome on a qubit index this table."""

    name: str
    bloch: Array
    """(settings, outcomes, 4): each element is the sum of these weights times I, X, Y, Z."""

    @classmethod
    def from_unitaries(cls, unitaries: Array) -> "Povm":
        """A setting for each 2x2 U, in which bit s has the probability <s|U rho U+|s>."""
        unitaries = np.asarray(unitaries, complex)
        if unitaries.shape[1:] != (2, 2):
            raise InputError(f"Unitaries must be 2x2 matrices; got shape {unitaries.shape[1:]}.")
        errors = np.abs(unitaries @ unitaries.conj().transpose(0, 2, 1) - np.eye(2)).max((1, 2))
        is_unitary = errors < _UNITARITY_TOLERANCE
        if not is_unitary.all():
            raise InputError(f"Matrix {np.argmin(is_unitary)} of the settings is not unitary.")
        return cls("unitaries", np.einsum("ksa,pab,ksb->ksp", unitaries, SIGMA, unitaries.conj()).real / 2)

    @property
    def settings(self) -> int:
        return int(self.bloch.shape[0])

    @property
    def outcomes(self) -> int:
        return int(self.bloch.shape[1])

    @property
    def size(self) -> int:
        return self.settings * self.outcomes

    @cached_property
    def rows(self) -> Array:
        """(settings * outcomes, 4)"""
        return self.bloch.reshape(-1, 4)

    def effects(self, qubits: int, affine: Array | None) -> list[Array]:
        """For each qubit its rows, with the readout error of `Readout.affine` inside."""
        return [self.rows] * qubits if affine is None else [self.rows @ each for each in affine]

    def matrices(self) -> Array:
        """(settings, outcomes, 2, 2)"""
        return np.asarray(np.tensordot(self.bloch, SIGMA, 1))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Povm) and np.array_equal(self.bloch, other.bloch))

    def __hash__(self) -> int:
        return hash(self.bloch.tobytes())


_I, _X, _Y, _Z = np.eye(4)
PAULI = Povm("pauli", np.array([[_I + axis, _I - axis] for axis in (_Z, _X, _Y)]) / 2)
PAULI6_OF_ELEMENT = np.array([0, 3, 1, 4, 2, 5], np.uint8)
"""The Pauli-6 outcome, 3 * bit + basis, of each row of `PAULI`."""
PAULI6 = Povm("pauli6", PAULI.rows[np.argsort(PAULI6_OF_ELEMENT)][None] / 3)
PAULI4_FROM_PAULI6 = np.eye(4)[:, [0, 1, 2, 3, 3, 3]]
"""Pauli-4 keeps the outcomes with bit 0 apart, and groups the three with bit 1."""
PAULI4 = Povm("pauli4", (PAULI4_FROM_PAULI6 @ PAULI6.rows)[None])
_SQRT2, _SQRT6 = np.sqrt(2), np.sqrt(6)
_TETRAHEDRON = [[3, 0, 0, 3], [3, 2 * _SQRT2, 0, -1], [3, -_SQRT2, _SQRT6, -1], [3, -_SQRT2, -_SQRT6, -1]]
TETRA = Povm("tetra", np.array([_TETRAHEDRON]) / 12)

NAMED_POVMS = {povm.name: povm for povm in (PAULI, PAULI4, PAULI6, TETRA)}


def outcome_povm(name: str) -> Povm:
    """A POVM that has one setting, by name."""
    if name not in get_args(PovmName):
        raise InputError(f"Unknown POVM {name!r}; there are {', '.join(get_args(PovmName))}.")
    return NAMED_POVMS[name]


def draw_outcomes(probabilities: Array, rng: np.random.Generator) -> Array:
    """One outcome for each row of (shots, outcomes). The rows needn't add up to one."""
    cumulative = probabilities.cumsum(1)
    return np.asarray((cumulative[:, :-1] < rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(1))
