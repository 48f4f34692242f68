"""A mixed state of qubits in a line, for circuits with noise between their layers."""

import numpy as np

from tomolab.mock_instruments._matrix_product import BRAS, PAULIS, Array, MatrixProduct

_MOST_GATE_QUBITS = 3
_TRACE = np.eye(2).ravel()


class DensityProduct(MatrixProduct):
    """The density matrix as a matrix product. A site's four levels are its ket's two times its bra's two."""

    most_bond = 256

    def __init__(self, pure: MatrixProduct) -> None:
        if max(map(len, pure.sites)) ** 2 > self.most_bond:
            raise ValueError(f"the state is too entangled for a bond of {self.most_bond}")
        self.sites = [np.kron(site, site.conj()) for site in pure.sites]
        self._centre = pure._centre

    def apply(self, first: int, unitary: Array) -> None:
        width = len(unitary).bit_length() - 1
        if width > _MOST_GATE_QUBITS:
            raise ValueError(f"after a noisy layer a gate may act on {_MOST_GATE_QUBITS} qubits at most")
        by_site = [index for qubit in range(width) for index in (qubit, width + qubit)]
        both_sides = np.kron(unitary, unitary.conj()).reshape((2,) * 4 * width)
        both_sides = both_sides.transpose(by_site + [2 * width + index for index in by_site])
        self._apply(first, width, both_sides.reshape(4**width, -1))

    def disturb(self, errors: Array) -> None:
        """Each qubit has I, X, Y or Z with the probabilities (qubits, 4)."""
        for index, odds in enumerate(errors):
            self._apply(index, 1, _channel(odds))

    def sample(self, bases: Array, rng: np.random.Generator) -> Array:
        traces = [np.ones(1)]
        for site in self.sites[:0:-1]:
            traces.append(_TRACE @ site @ traces[-1])
        projectors = (BRAS[..., :, None] * BRAS[..., None, :].conj()).reshape(3, 2, 4)
        bits, left, rows = np.empty(bases.shape, np.uint8), np.ones((len(bases), 1)), np.arange(len(bases))
        for index, site in enumerate(self.sites):
            by_bit = projectors[bases[:, index]] @ (left @ site.reshape(len(site), -1)).reshape(
                len(left), 4, -1
            )
            odds = (by_bit @ traces.pop()).real
            bits[:, index] = chosen = (rng.random(len(left)) * odds.sum(1) >= odds[:, 0]).astype(np.uint8)
            left = by_bit[rows, chosen] / odds[rows, chosen, None]
        return bits

    def fidelity_with(self, pure: MatrixProduct, errors: Array) -> float:
        """After the errors, as in `disturb`."""
        left = np.ones((1, 1))
        for site, ideal, odds in zip(self.sites, pure.sites, errors, strict=True):
            carried = np.tensordot(left, _channel(odds) @ site, 1)
            left = np.tensordot(np.kron(ideal.conj(), ideal), carried, ((0, 1), (0, 1)))
        return float(left.item().real)

    def density_matrix(self, errors: Array) -> Array:
        rho = np.ones((1, 1, 1))
        for site, odds in zip(self.sites, errors, strict=True):
            noisy = (_channel(odds) @ site).reshape(len(site), 2, 2, -1)
            rho = np.einsum("abl,lstr->asbtr", rho, noisy, optimize=True).reshape(
                2 * len(rho), 2 * len(rho), -1
            )
        return rho[:, :, 0]


def _channel(odds: Array) -> Array:
    return np.tensordot(odds, [np.kron(pauli, pauli.conj()) for pauli in PAULIS], 1)
