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

    def populations(self, groups: Array) -> Array:
        """(groups, states): the mean over each of some sets of members, given as (members, groups) flags."""
        squares = _squares(self.vectors)
        populations = (squares @ (groups / squares.sum(0)[:, None]).astype(np.float32)).astype(float).T
        return np.asarray(populations / populations.sum(1, keepdims=True))


def _squares(vectors: Array) -> Array:
    squares = np.square(vectors.view(np.float32))
    return np.asarray(squares[:, ::2] + squares[:, 1::2])


class Ensemble:
    def __init__(self, chain: Chain, size: int, rng: np.random.Generator, jitter: bool = False) -> None:
        """Draws are the middles of their strata. With `jitter` they fall anywhere, so that rare events can happen."""
        self.chain, self.size = chain, size
        transmons = chain.transmons

        def stratified(*shape: int) -> Array:
            places = np.full((*shape, size), 0.5)
            if jitter:  # mirrored, so that the slow noise has no mean
                places[..., : size // 2] = rng.uniform(1e-9, 1 - 1e-9, (*shape, size // 2))
                places[..., size - size // 2 :] = 1 - places[..., : size // 2][..., ::-1]
            return rng.permuted((np.arange(size) + places) / size, axis=-1)

        thermal = np.array([transmon.thermal_population for transmon in transmons])
        self.starts: Array = 3 ** np.arange(chain.sites)[::-1] @ (stratified(chain.sites) < thermal[:, None])
        """The basis state in which each member starts."""
        noise_hz = np.array([transmon.slow_noise_hz for transmon in transmons])
        self._detunings_hz = noise_hz[:, None] * ndtri(stratified(chain.sites))
        self._clocks = -np.log(stratified(_CLOCKS, 3 * chain.sites))
        rates = []
        for transmon, levels in zip(transmons, chain.levels, strict=True):
            heat, t1_s = transmon.thermal_population, transmon.t1_s
            strengths = ((1 - heat) / t1_s, heat / t1_s, 2 * transmon.white_dephasing_hz)
            rates += [hz * np.diag(jump.T @ jump)[levels] for hz, jump in zip(strengths, _JUMPS, strict=True)]
        self._rates_hz = np.array(rates, np.float32)
        self.drift = lru_cache(maxsize=8)(self._drift)

    def thermal(self) -> Members:
        vectors = np.zeros((3**self.chain.sites, self.size), np.complex64)
        vectors[self.starts, np.arange(self.size)] = 1
        return Members(vectors, self._clocks[0].copy(), np.zeros(self._clocks[0].shape, np.int64))

    def _drift(self, duration_s: float, idle: bool) -> Array:
        """The diagonal factor of slow noise and of no jump; if `idle`, also of the chain's own energies."""
        own = -self._rates_hz.sum(0) / 2 - 2j * np.pi * self.chain.energies_hz * idle
        factor = np.ones((1, self.size), np.complex64)
        for detunings_hz in self._detunings_hz:
            ladder = np.exp(-2j * np.pi * duration_s * np.outer(np.arange(3), detunings_hz))
            factor = (factor[:, None] * ladder.astype(np.complex64)).reshape(-1, self.size)
        return np.asarray(factor * np.exp(own * duration_s).astype(np.complex64)[:, None])

    def jump(self, members: Members, duration_s: float, loss: Array | None = None) -> None:
        """Run the clocks on by a duration and by each site's extra decay, and make the jumps that fall due."""
        squares, exponents = _squares(members.vectors), self._rates_hz * np.float32(duration_s)
        if loss is not None:
            exponents[::3] += loss[:, None] * self.chain.levels
        members.waits -= (exponents @ squares) / squares.sum(0)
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
