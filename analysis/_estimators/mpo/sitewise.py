"""A locally purified matrix product in which every site has a tensor and a noise channel of its own.

Each tensor is an isometry from its left bond to its qubit, its Kraus index and its right bond. So the state is
physical and its trace is one whatever the parameters, and the likelihood needs no normalisation.

Errors in the middle of a circuit spread over several qubits, which no channel on single qubits imitates. So with
small probabilities a site's right bond is replaced by a mixed one, or its qubit together with either bond or both.
That takes four parameters, where a second Kraus operator has 4 bond^2.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import softmax

from tomolab.analysis._core import SIGMA, Array
from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators.growing.descent import complex_normal
from tomolab.analysis._estimators.mpo.likelihood import Shard
from tomolab.analysis._states import MatrixProduct, Pointer, fold_to_real, with_ends

_DIAGONALS = [1, 1, 1, 1], [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 0, 0, 0]
CHANNELS = np.array([np.diag(diagonal) for diagonal in _DIAGONALS], np.float32)
"""What no error, X, Y, Z and a decay to |0> do to a qubit's Pauli coefficients."""
CHANNELS[4, 3, 0] = 1
_FLAT_CHANNELS = CHANNELS.reshape(len(CHANNELS), -1)
_PAULI_ROWS = SIGMA.swapaxes(1, 2).reshape(4, 4).astype(np.complex64)
"""From a qubit's matrix, flattened, to its Pauli coefficients."""
_SMOOTHING_NOISE = np.log([1, 0.09, 0.09, 0.09, 0.02, 0.004, 0.004, 0.004, 0.002], dtype=np.float32)
"""A fit starts with much noise, which smooths the likelihood so that it has fewer local maxima."""
_LITTLE_NOISE = 1e-3
_PHASES = 6
_NEW_SIZE = 0.1
"""The amplitude with which a new part of a tensor starts. At zero it would have no gradient."""


@dataclass(frozen=True, eq=False)
class Sitewise:
    isometries: Array
    """(qubits, left bond, 2, Kraus rank, right bond), complex. Near the ends the bonds are smaller, and padded with zeros."""
    noise: Array
    """(qubits, 9): the log-odds of `CHANNELS`, and then those of the four ways in which an error spreads."""

    @classmethod
    def independent(cls, evidence: Evidence) -> "Sitewise":
        """Each qubit points along the mean of the effects that it showed."""
        tally = evidence.tally
        kets = []
        for effects, column in zip(evidence.effects(), tally.elements.T, strict=True):
            mean = np.bincount(column, tally.counts, len(effects)) @ effects
            kets.append(np.linalg.eigh(np.tensordot(mean, SIGMA, 1))[1][:, -1])
        return cls(np.array(kets, np.complex64)[:, None, :, None, None], np.zeros((0, 0))).smoothed()

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "Sitewise":
        tensors = (weights["isometries.real"] + 1j * weights["isometries.imag"]).astype(np.complex64)
        return cls(orthonormalised(tensors), np.array(weights["noise"], np.float32))

    def weights(self) -> dict[str, Array]:
        return {
            "isometries.real": self.isometries.real,
            "isometries.imag": self.isometries.imag,
            "noise": self.noise,
        }

    @property
    def qubits(self) -> int:
        return len(self.isometries)

    @property
    def bond(self) -> int:
        return int(self.isometries.shape[1])

    @property
    def kraus(self) -> int:
        return int(self.isometries.shape[3])

    @property
    def per_site(self) -> list[str]:
        return ["noise", "tensor"]

    @property
    def size(self) -> int:
        """The number of real parameters."""
        return 2 * int(np.count_nonzero(self.isometries)) + self.noise.size

    def grown(self, bond: int, kraus: int, rng: np.random.Generator) -> "Sitewise":
        """Nearly the same state, with room for more."""
        tensors = complex_normal(rng, (self.qubits, bond, 2, kraus, bond))
        if self.bond == 1 and bond > 1:
            # Every level of the bond is passed on unchanged, so that weak and far-reaching correlations are found too.
            copies = self.isometries * np.eye(bond, dtype=np.float32)[:, None, None]
            return Sitewise(orthonormalised(copies + _NEW_SIZE * tensors), self.noise)
        old_rows = np.pad(_in_use(self.isometries.shape)[:-1], ((0, 0), (0, bond - self.bond)))
        tensors[old_rows] *= _NEW_SIZE / np.sqrt(2 * kraus * bond)
        tensors[:, : self.bond, :, : self.kraus, : self.bond] += self.isometries
        return Sitewise(orthonormalised(tensors), self.noise)

    def smoothed(self) -> "Sitewise":
        return Sitewise(self.isometries, np.tile(_SMOOTHING_NOISE, (self.qubits, 1)))

    def nearly_pure(self) -> list["Sitewise"]:
        """With little noise, and each of a few phases of a far-reaching coherence.

        A fit that began with a wrong phase hides it behind dephasing, and then has no slope towards the right one.
        """
        noise = np.full_like(self.noise, np.log(_LITTLE_NOISE))
        noise[:, 0] = 0
        pointer = Pointer.of(self.chain())
        models = []
        for angle_rad in np.linspace(0, 2 * np.pi, _PHASES, endpoint=False):
            rotated = self.isometries.copy()
            unitary = pointer.rotation(angle_rad)
            rotated[pointer.qubit] = np.einsum("st,ltkr->lskr", unitary, rotated[pointer.qubit])
            models.append(Sitewise(rotated, noise))
        return models

    def ends(self) -> tuple[Array, Array]:
        """The vectors between which `tensors` stand."""
        first = np.eye(1, self.bond**2, dtype=np.float32)[0]
        return first, first

    @cached_property
    def tensors(self) -> Array:
        """Of the Pauli coefficients: (qubits, 4, bond^2, bond^2), real."""
        return self._spread(self._with_qubit_noise)

    def chain(self) -> MatrixProduct:
        return MatrixProduct(with_ends(self.tensors.astype(float), *self.ends()))

    def log_probabilities(self, evidence: Evidence) -> Array:
        return self.chain().log_probabilities(evidence.effects(), evidence.tally.elements)

    def gradients(self, shard: Shard) -> tuple[Array, Array]:
        """The mean negative log-likelihood's gradients by the isometries and by the noise. `by_x` is the one by x."""
        by_tensors = shard.gradient(self.tensors, *self.ends())
        by_shares = self._by_spreading_shares(by_tensors)
        by_spreading = _through_softmax(self._spreading_shares, by_shares)[:, 1:]
        gradient = self._spread(by_tensors).reshape(self.qubits, 4, -1)
        by_rates = (gradient @ self._noiseless.mT).reshape(self.qubits, -1) @ _FLAT_CHANNELS.T
        by_channels = _through_softmax(self._channel_shares, by_rates)
        by_channels[:, 0] = 0  # the odds are against no error
        by_noise = np.column_stack([by_channels, by_spreading])
        return self._by_isometries(self._channels.mT @ gradient), by_noise

    def moved(self, by_amplitudes: Array, by_noise: Array) -> "Sitewise":
        return Sitewise(orthonormalised(self.isometries + by_amplitudes), self.noise + by_noise)

    @staticmethod
    def sizes(squares: Array) -> Array:
        """A row's gradient is as large as its Schmidt value, so each row has its own step size."""
        return np.asarray(squares.sum((2, 3, 4), keepdims=True))

    def _by_isometries(self, by_noiseless: Array) -> Array:
        """The steps of `_noiseless` backwards."""
        qubits, bond = self.qubits, self.bond
        folded = by_noiseless.reshape(qubits, 4, *[bond] * 4)
        unfolded = (folded + 1j * folded.swapaxes(2, 3)).reshape(qubits, 4, -1)
        by_doubled = (_PAULI_ROWS.conj().T @ unfolded).reshape(qubits, 2, 2, *[bond] * 4)
        by_doubled = by_doubled.transpose(0, 3, 1, 5, 4, 2, 6).reshape(qubits, 2 * bond**2, -1)
        by_kraus = (by_doubled + by_doubled.conj().mT) @ self._kraus_columns
        slopes = _masked(by_kraus.reshape(qubits, bond, 2, bond, -1).swapaxes(3, 4)).reshape(qubits, bond, -1)
        rows = self.isometries.reshape(slopes.shape)
        overlaps = slopes @ rows.conj().mT
        slopes = slopes - (overlaps + overlaps.conj().mT) / 2 @ rows
        return np.asarray(slopes.reshape(self.isometries.shape))

    def _spread(self, tensors: Array) -> Array:
        """After the errors that involve the bonds. This map is its own transpose."""
        shares = self._spreading_shares.T[:, :, None, None]
        right, *with_the_qubit = self._replaced(tensors)
        spread = shares[0, :, None] * tensors + shares[1, :, None] * right
        spread[:, 0] += (shares[2:] * with_the_qubit).sum(0)
        return np.asarray(spread)

    def _by_spreading_shares(self, by_tensors: Array) -> Array:
        right, *with_the_qubit = self._replaced(self._with_qubit_noise)
        parts = [(by_tensors * each).sum((1, 2, 3)) for each in (self._with_qubit_noise, right)]
        return np.column_stack(parts + [(by_tensors[:, 0] * each).sum((1, 2)) for each in with_the_qubit])

    def _replaced(self, tensors: Array) -> tuple[Array, Array, Array, Array]:
        """With the right bond mixed; and with the qubit and the right, the left or both bonds mixed.

        A mixed qubit has only its coefficient of I, so the last three are just that matrix.
        """
        used = _in_use(self.isometries.shape).astype(np.float32)
        traces = (used[:, None] * np.eye(self.bond, dtype=np.float32)).reshape(self.qubits + 1, -1, 1)
        mixed = traces.mT / traces.sum(1, keepdims=True)
        right = tensors @ traces[1:, None] * mixed[1:, None]
        left, both = (traces[:-1] * (mixed[:-1] @ each[:, 0]) for each in (tensors, right))
        return right, right[:, 0], left, both

    @cached_property
    def _spreading_shares(self) -> Array:
        """(qubits, 5): of no such error, and of each kind that `_replaced` gives."""
        return np.asarray(softmax(np.pad(self.noise[:, len(CHANNELS) :], ((0, 0), (1, 0))), 1))

    @cached_property
    def _with_qubit_noise(self) -> Array:
        return np.asarray(self._channels @ self._noiseless).reshape(self.qubits, 4, self.bond**2, -1)

    @cached_property
    def _channel_shares(self) -> Array:
        return np.asarray(softmax(self.noise[:, : len(CHANNELS)], 1))

    @cached_property
    def _channels(self) -> Array:
        return np.asarray(self._channel_shares @ _FLAT_CHANNELS).reshape(-1, 4, 4)

    @cached_property
    def _kraus_columns(self) -> Array:
        return self.isometries.swapaxes(3, 4).reshape(self.qubits, -1, self.kraus)

    @cached_property
    def _noiseless(self) -> Array:
        """The Pauli tensors before the noise, (qubits, 4, bond^4)."""
        qubits, bond = self.qubits, self.bond
        doubled = (self._kraus_columns @ self._kraus_columns.conj().mT).reshape(qubits, *(bond, 2, bond) * 2)
        doubled = doubled.transpose(0, 2, 5, 1, 4, 3, 6).reshape(qubits, 4, -1)
        folded = fold_to_real((_PAULI_ROWS @ doubled).reshape(qubits, 4, *[bond] * 4))
        return np.asarray(folded).reshape(qubits, 4, -1)


def _through_softmax(shares: Array, by_shares: Array) -> Array:
    """From a gradient by each row's shares to the one by their log-odds."""
    return np.asarray(shares * (by_shares - (shares * by_shares).sum(1, keepdims=True)))


def orthonormalised(tensors: Array) -> Array:
    """Gram-Schmidt on each site's rows, by the Cholesky factor of their overlaps."""
    rows = _masked(tensors).reshape(*tensors.shape[:2], -1)
    padding = ~_in_use(tensors.shape)[:-1, None] * np.eye(tensors.shape[1])
    factor = np.linalg.cholesky(rows @ rows.conj().mT + padding)
    return np.asarray(np.linalg.inv(factor).astype(rows.dtype) @ rows).reshape(tensors.shape)


def _masked(tensors: Array) -> Array:
    used = _in_use(tensors.shape)
    return np.asarray(tensors * (used[:-1, :, None, None, None] & used[1:, None, None, None, :]))


@lru_cache(maxsize=32)
def _in_use(shape: tuple[int, ...]) -> Array:
    """(qubits + 1, bond): which levels each bond has. It has no more than the sites on either side can hold."""
    qubits, bond, levels, kraus, _ = shape
    sizes = [min(bond, (levels * kraus) ** min(cut, qubits - cut)) for cut in range(qubits + 1)]
    return np.arange(bond) < np.array(sizes)[:, None]
