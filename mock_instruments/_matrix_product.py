"""A pure state of qubits in a line, as a matrix product that gates act on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
MAX_BOND = 64
PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
BRAS = np.array([np.eye(2) * np.sqrt(2), [[1, 1], [1, -1]], [[1, -1j], [1, 1j]]]) / np.sqrt(2)
"""(basis, bit, level), for Z, X and Y."""


class MatrixProduct:
    """Each site is (left, 2, right). Those before the centre are left-orthonormal, those after it right-orthonormal."""

    most_bond = MAX_BOND

    def __init__(self, qubits: int) -> None:
        self.sites = [np.array([1, 0], complex).reshape(1, 2, 1)] * qubits
        self._centre = 0

    def _move_centre(self, goal: int) -> None:
        sites = self.sites
        for at in range(self._centre, goal):
            kept, passed = np.linalg.qr(sites[at].reshape(-1, sites[at].shape[2]))
            sites[at], sites[at + 1] = (
                kept.reshape(*sites[at].shape[:2], -1),
                np.tensordot(passed, sites[at + 1], 1),
            )
        for at in range(self._centre, goal, -1):
            kept, passed = np.linalg.qr(sites[at].reshape(len(sites[at]), -1).T)
            sites[at], sites[at - 1] = kept.T.reshape(-1, *sites[at].shape[1:]), sites[at - 1] @ passed.T
        self._centre = goal

    def apply(self, first: int, unitary: Array) -> None:
        """Raises ValueError, and changes nothing, if the state would need a bond above `most_bond`."""
        self._apply(first, len(unitary).bit_length() - 1, unitary)

    def _apply(self, first: int, width: int, matrix: Array) -> None:
        levels = self.sites[first].shape[1]
        self._move_centre(first)
        block, made = self.sites[first], []
        for site in self.sites[first + 1 : first + width]:
            block = np.tensordot(block, site, 1).reshape(len(block), -1, site.shape[2])
        block = matrix @ block
        for _ in range(width - 1):
            left, values, right = np.linalg.svd(block.reshape(levels * len(block), -1), full_matrices=False)
            if (bond := int(np.sum(values > 1e-7 * np.linalg.norm(values)))) > self.most_bond:
                raise ValueError(f"the state is too entangled for a bond of {self.most_bond}")
            made.append(left[:, :bond].reshape(len(block), levels, bond))
            block = (values[:bond, None] * right[:bond]).reshape(bond, -1, block.shape[2])
        self.sites[first : first + width], self._centre = [*made, block], first + width - 1

    def sample(self, bases: Array, rng: np.random.Generator) -> Array:
        self._move_centre(0)
        bits, left, rows = (
            np.empty(bases.shape, np.uint8),
            np.ones((len(bases), 1), complex),
            np.arange(len(bases)),
        )
        for index, site in enumerate(self.sites):
            amplitudes = BRAS[bases[:, index]] @ (left @ site.reshape(len(site), -1)).reshape(
                len(left), 2, -1
            )
            odds = (np.abs(amplitudes) ** 2).sum(2)
            bits[:, index] = chosen = (rng.random(len(left)) * odds.sum(1) >= odds[:, 0]).astype(np.uint8)
            left = amplitudes[rows, chosen] / np.sqrt(odds[rows, chosen])[:, None]
        return bits

    def fidelity_after(self, errors: Array) -> float:
        """With itself, after each qubit has had I, X, Y or Z with the probabilities (qubits, 4)."""
        left = np.ones((1, 1, 1, 1), complex)
        for site, odds in zip(self.sites, errors, strict=True):
            total: Any = 0
            for pauli, weight in zip(PAULIS, odds, strict=True):
                moved, part = pauli @ site, left
                for ket, bra in ((moved, site), (site, moved)) if weight else ():
                    part = np.tensordot(np.tensordot(part, ket, (0, 0)), bra.conj(), ((0, 3), (0, 1)))
                total = total + (weight * part if weight else 0)
            left = total
        return float(left.real.item())

    def density_matrix(self, errors: Array) -> Array:
        vector = np.ones((1, 1), complex)
        for site in self.sites:
            vector = np.tensordot(vector, site, 1).reshape(-1, site.shape[2])
        rho = vector @ vector.conj().T
        for index, odds in enumerate(errors):
            shaped = rho.reshape((2**index, 2, len(vector) >> index + 1) * 2)
            channel = np.einsum("p,pst,puv->stuv", odds, PAULIS, PAULIS.conj())
            rho = np.einsum("stuv,atbcvd->asbcud", channel, shaped).reshape(rho.shape)
        return rho
