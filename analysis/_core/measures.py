"""Measures of entanglement and of mixing, and their names as in concurrence:0,1."""

import re
from typing import NamedTuple

import numpy as np
import scipy

from tomolab.analysis._core.base import Array, InputError
from tomolab.analysis._core.paulis import SIGMA, qubits_of
from tomolab.analysis._core.records import check_subset

MEASURE_KINDS = "concurrence|negativity|entropy"


def concurrence(rho: Array) -> float:
    """Of two qubits, by Wootters' formula."""
    values, vectors = np.linalg.eigh(rho)
    root = vectors * np.sqrt(np.maximum(values, 0))
    largest, *others = np.linalg.svd(root.T @ np.kron(SIGMA[2], SIGMA[2]) @ root, compute_uv=False)
    return max(float(largest - sum(others)), 0.0)


def negativity(rho: Array, qubits: tuple[int, ...] = (0,)) -> float:
    """Of some qubits against the rest: the sum of the partial transpose's negative eigenvalues, without its sign."""
    total = qubits_of(len(rho))
    order = [(axis + total) % (2 * total) if axis % total in qubits else axis for axis in range(2 * total)]
    transposed = rho.reshape((2,) * 2 * total).transpose(order).reshape(rho.shape)
    return float(np.maximum(-np.linalg.eigvalsh(transposed), 0).sum())


def entropy(rho: Array) -> float:
    """Von Neumann's, in bits."""
    return float(scipy.special.entr(np.maximum(np.linalg.eigvalsh(rho), 0)).sum() / np.log(2))


class Measure(NamedTuple):
    kind: str
    qubits: tuple[int, ...]
    width: int
    """The number of qubits of the whole state."""

    @classmethod
    def parse(cls, text: str, width: int) -> "Measure":
        """Without numbers it is of all qubits or, for the negativity, of the first against the rest."""
        name = text.lower().replace(" ", "")
        if not re.fullmatch(rf"({MEASURE_KINDS})(:\d+(,\d+)*)?", name):
            raise InputError(f"{text!r} is no measure. Write concurrence:0,1, negativity:0 or entropy:0,1.")
        kind, _, numbers = name.partition(":")
        default = (0,) if kind == "negativity" else tuple(range(width))
        qubits = tuple(map(int, numbers.split(","))) if numbers else default
        check_subset(qubits, width)
        if kind == "concurrence" and len(qubits) != 2:
            raise InputError(
                f"A concurrence is of two qubits, as in concurrence:0,1, and {text} has {len(qubits)}."
            )
        if kind == "negativity" and len(qubits) == width:
            raise InputError(
                f"{text} leaves no other qubit. A negativity is of some qubits against the rest."
            )
        return cls(kind, qubits, width)

    @property
    def support(self) -> tuple[int, ...]:
        """The qubits whose density matrix it needs."""
        return tuple(range(self.width)) if self.kind == "negativity" else tuple(sorted(self.qubits))

    @property
    def highest(self) -> float:
        if self.kind == "negativity":
            return float(2 ** min(len(self.qubits), self.width - len(self.qubits)) - 1) / 2
        return 1.0 if self.kind == "concurrence" else float(len(self.qubits))

    def of(self, rho: Array) -> float:
        """`rho` is that of the support."""
        if self.kind == "negativity":
            return negativity(rho, self.qubits)
        return concurrence(rho) if self.kind == "concurrence" else entropy(rho)
