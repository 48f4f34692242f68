"""The model of `lowrank`, V V+ with each qubit depolarized and white noise added, and its likelihood's gradient."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from tomolab.analysis._core import Array, apply_to_rows, in_blocks
from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators.growing.descent import complex_normal
from tomolab.analysis._estimators.lowrank.frames import Frames, SomeFrames
from tomolab.analysis._states import NoisyFactor

_SMOOTHING_LOSS, _SMOOTHING_WHITE_NOISE = 0.3, 0.1
"""A fit starts with much noise, which smooths the likelihood so that it has fewer local maxima."""
_LITTLE_NOISE = 0.01
_NEW_SIZE = 0.3  # the norm with which new columns start
_SMALLEST_PROBABILITY = 1e-12


@dataclass(frozen=True, eq=False)
class LowRank:
    factor: Array
    """(2^qubits, rank), complex, with a norm of one."""
    noise: Array
    """(qubits + 1,): the log-odds that each qubit is replaced by a mixed one, and then that all are."""

    @classmethod
    def random(cls, qubits: int, rng: np.random.Generator) -> "LowRank":
        factor = complex_normal(rng, (2**qubits, 1))
        noise = logit([_SMOOTHING_LOSS] * qubits + [_SMOOTHING_WHITE_NOISE]).astype(np.float32)
        return cls(factor / np.linalg.norm(factor), noise)

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "LowRank":
        factor = (weights["factor.real"] + 1j * weights["factor.imag"]).astype(np.complex64)
        return cls(factor / np.linalg.norm(factor), np.array(weights["noise"], np.float32))

    def weights(self) -> dict[str, Array]:
        return {"factor.real": self.factor.real, "factor.imag": self.factor.imag, "noise": self.noise}

    @property
    def qubits(self) -> int:
        return len(self.noise) - 1

    @property
    def rank(self) -> int:
        return int(self.factor.shape[1])

    @property
    def size(self) -> int:
        return 2 * self.factor.size + self.noise.size

    def grown(self, rank: int, rng: np.random.Generator) -> "LowRank":
        new = complex_normal(rng, (len(self.factor), rank - self.rank))
        factor = np.hstack([self.factor, _NEW_SIZE * new / np.linalg.norm(new)])
        return LowRank(factor / np.linalg.norm(factor), self.noise)

    def leading_column(self) -> "LowRank":
        return LowRank(np.linalg.svd(self.factor, full_matrices=False)[0][:, :1], self.smoothed().noise)

    def smoothed(self) -> "LowRank":
        """With enough of every kind of noise for it to have a gradient."""
        return LowRank(self.factor, np.maximum(self.noise, np.float32(logit(_LITTLE_NOISE))))

    def state(self) -> NoisyFactor:
        factor = self.factor.astype(complex)
        lost = expit(self.noise.astype(float))
        return NoisyFactor(factor / np.linalg.norm(factor), 1 - lost[:-1], float(lost[-1]))

    def log_probabilities(self, evidence: Evidence) -> Array:
        logs = np.empty(len(evidence.tally.counts))
        for rotations, responses, rows, cells, _ in Frames(evidence).everything().pieces(self.factor.size):
            bits = self._amplitudes_and_bits(in_blocks(rotations))[1]
            probabilities = apply_to_rows(self._noisy(responses), bits)[cells]
            logs[rows] = np.log(probabilities.clip(_SMALLEST_PROBABILITY))
        return logs

    def gradients(self, shard: SomeFrames) -> tuple[Array, Array]:
        """The mean negative log-likelihood's gradients by the factor and by the noise. `by_x` is the one by x."""
        size = len(self.factor)
        lost = expit(self.noise)
        by_factor, by_noise = np.zeros_like(self.factor), np.zeros_like(self.noise)
        for rotations, responses, _, cells, weights in shard.pieces(self.factor.size):
            blocks, noisy = in_blocks(rotations), self._noisy(responses)
            amplitudes, bits = self._amplitudes_and_bits(blocks)
            probabilities = apply_to_rows(noisy, bits)
            by_outcomes = np.zeros_like(probabilities)
            by_outcomes[cells] = -weights / np.maximum(probabilities[cells], _SMALLEST_PROBABILITY)
            by_bits = apply_to_rows([block.mT for block in noisy], by_outcomes)
            unchanged = -weights.sum()  # the sum of by_bits times bits
            # A channel that replaces with log-odds x has the derivative expit(x) (replace - 1) times itself.
            by_noise[:-1] += lost[:-1] * (_with_each_bit_flipped(by_bits, bits) - unchanged) / 2
            by_noise[-1] += lost[-1] * (by_bits.sum() / size - unchanged)
            amplitudes *= by_bits[:, None]
            inverses = [block.conj().mT for block in blocks]
            rotated_back = apply_to_rows(inverses, amplitudes.mT.reshape(len(bits), -1))
            by_factor += 2 * (1 - lost[-1]) * rotated_back.sum(0).reshape(self.rank, size).T
        return by_factor - np.vdot(self.factor, by_factor).real * self.factor, by_noise

    def moved(self, by_amplitudes: Array, by_noise: Array) -> "LowRank":
        factor = self.factor + by_amplitudes
        return LowRank(factor / np.linalg.norm(factor), self.noise + by_noise)

    @staticmethod
    def sizes(squares: Array) -> Array:
        return np.asarray(squares.sum(0))

    def _amplitudes_and_bits(self, blocks: list[Array]) -> tuple[Array, Array]:
        """In each frame: (frames, rank, 2^qubits), and the bits' probabilities with the white noise."""
        size = len(self.factor)
        white = expit(self.noise[-1])
        amplitudes = apply_to_rows(blocks, self.factor.reshape(1, -1)).reshape(-1, self.rank, size)
        pure = (amplitudes.real**2 + amplitudes.imag**2).sum(1)
        return amplitudes, (1 - white) * pure + white / size

    def _noisy(self, responses: Array) -> list[Array]:
        """Along any axis, a qubit that was replaced gives either bit."""
        lost = expit(self.noise[:-1])[:, None, None, None]
        return in_blocks((1 - lost) * responses + lost * responses.mean(-1, keepdims=True))


def _with_each_bit_flipped(first: Array, second: Array) -> Array:
    """For each qubit, the sum of `first` times `second` with that bit flipped. Both are (frames, 2^qubits)."""
    qubits = first.shape[1].bit_length() - 1
    # One Gram matrix for the high half of the bits and one for the low half cost less than a pass for each qubit.
    low = 2 ** (qubits // 2)
    mine, theirs = (table.reshape(len(table), -1, low) for table in (first, second))
    sums = []
    for gram in ((mine @ theirs.mT).sum(0), mine.reshape(-1, low).T @ theirs.reshape(-1, low)):
        index = np.arange(len(gram))
        bits = len(gram) >> np.arange(1, len(gram).bit_length())
        sums.append(gram[index, index ^ bits[:, None]].sum(1))
    return np.concatenate(sums)
