"""A mixed state as a fixed ensemble of quantum trajectories.

Each member has its own thermal start, its own slow frequency noise, and its own clocks for the jumps that
decay, heating and white dephasing make. A density matrix could not hold the slow noise, which an echo undoes.
The draws are stratified, so one-qubit averages err by about 1/members and not by its root.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from tomolab.mock_instruments._transmon.chain import LOWER, Array, Chain

_JUMPS = (LOWER, LOWER.T, LOWER.T @ LOWER)
_CLOCKS = 16


@dataclass
class Members:
    vectors: Array
    """(states, members), not normalised."""
    waits: Array
    """(channels, members): the integrated jump rate still to go until the next jump."""
    jumps: Array

    def copy(self) -> "Members":
        return Members(self.vectors.copy(), self.waits.copy(), self.jumps.copy())

    def normalised(self) -> Array:
        return np.asarray(self.vectors / np.linalg.norm(self.vectors, axis=0))

    def populations(self) -> Array:
        squares = np.abs(self.vectors) ** 2
        populations = (squares @ (1 / squares.sum(0))).astype(float)
        return np.asarray(populations / populations.sum())


class Ensemble:
    def __init__(self, chain: Chain, size: int, rng: np.random.Generator) -> None:
        self._chain, self._size = chain, size
        transmons = chain.transmons

        def stratified(*shape: int) -> Array:
            return rng.permuted(np.broadcast_to((np.arange(size) + 0.5) / size, (*shape, size)), axis=-1)

        thermal = np.array([transmon.thermal_population for transmon in transmons])
        self._starts = 3 ** np.arange(chain.sites)[::-1] @ (stratified(chain.sites) < thermal[:, None])
        noise_hz = np.array([transmon.slow_noise_hz for transmon in transmons])
        self._detunings_hz = chain.levels.T @ (noise_hz[:, None] * ndtri(stratified(chain.sites)))
        self._clocks = -np.log(stratified(_CLOCKS, 3 * chain.sites))
        rates = []
        for transmon, levels in zip(transmons, chain.levels, strict=True):
            heat, t1_s = transmon.thermal_population, transmon.t1_s
            strengths = ((1 - heat) / t1_s, heat / t1_s, 2 * transmon.white_dephasing_hz)
            rates += [hz * np.diag(jump.T @ jump)[levels] for hz, jump in zip(strengths, _JUMPS, strict=True)]
        self._rates_hz = np.array(rates, np.float32)
        self.drift = lru_cache(maxsize=8)(self._drift)

    def thermal(self) -> Members:
        vectors = np.zeros((3**self._chain.sites, self._size), np.complex64)
        vectors[self._starts, np.arange(self._size)] = 1
        return Members(vectors, self._clocks[0].copy(), np.zeros(self._clocks[0].shape, np.int64))

    def _drift(self, duration_s: float, idle: bool) -> Array:
        """The diagonal factor of slow noise and of no jump; if `idle`, also of the chain's own energies."""
        exponent = -2j * np.pi * self._detunings_hz - self._rates_hz.sum(0)[:, None] / 2
        if idle:
            exponent -= 2j * np.pi * self._chain.energies_hz[:, None]
        return np.asarray(np.exp(exponent * duration_s), np.complex64)

    def jump(self, members: Members, duration_s: float) -> None:
        """Run the clocks on by a duration, and make the jumps that fall due."""
        squares = np.abs(members.vectors) ** 2
        members.waits -= duration_s * (self._rates_hz @ squares) / squares.sum(0)
        for channel in np.flatnonzero((members.waits < 0).any(1)):
            site, kind = divmod(int(channel), 3)
            due = np.flatnonzero(members.waits[channel] < 0)
            before = members.vectors[:, due].reshape(3**site, 3, -1)
            after = (_JUMPS[kind] @ before).reshape(-1, len(due))
            norms = np.linalg.norm(after, axis=0)
            possible = norms > 0  # an earlier jump of this step may have emptied the level
            members.vectors[:, due[possible]] = after[:, possible] / norms[possible]
            members.jumps[channel, due] += 1
            members.waits[channel, due] += self._clocks[members.jumps[channel, due] % _CLOCKS, channel, due]
