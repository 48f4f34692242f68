"""Evolves the chain under the voltages of a shot.

In each slice of time the undriven chain evolves exactly, and each transmon's drive acts as one unitary at the
midpoint. Shots that begin alike share that work.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from cachetools import LRUCache

from tomolab.mock_instruments._transmon.chain import Array, Chain
from tomolab.mock_instruments._transmon.drive import kicks
from tomolab.mock_instruments._transmon.ensemble import Ensemble, Members
from tomolab.mock_instruments._transmon.flux import Stretch
from tomolab.mock_instruments._transmon.slices import SLICE_PS, Controls, Slice, histories, slice_shots

_JUMPS_PER_IDLE_SLICE = 0.02
_SLICES_AT_ONCE = 16
_FORK_BYTES = 100_000_000


class Batch:
    """Some shots in slices, before an ensemble is chosen for them."""

    def __init__(self, chain: Chain, shots: list[Controls]) -> None:
        fastest_hz = max(1 / transmon.t1_s + 2 * transmon.white_dephasing_hz for transmon in chain.transmons)
        idle_slices = int(np.clip(_JUMPS_PER_IDLE_SLICE / fastest_hz * 1e12 / SLICE_PS, 1, 128))
        self.slices = slice_shots(shots, chain, SLICE_PS * idle_slices)
        self.histories = [histories(slices) for slices in self.slices]
        self.branches = Counter(
            before for before, _ in {link for history in self.histories for link in pairwise(history)}
        )

    @property
    def work(self) -> int:
        """How many slices there are to evolve."""
        return self.branches.total()


class Evolution:
    def __init__(self, ensemble: Ensemble) -> None:
        self.chain, self.ensemble = ensemble.chain, ensemble
        self.slices_evolved = 0
        self._forks: LRUCache[bytes, Members] = LRUCache(_FORK_BYTES, lambda members: members.vectors.nbytes)
        self._rotations = lru_cache(maxsize=64)(self._make_rotations)

    def run(self, batch: Batch) -> Iterator[tuple[int, Members]]:
        """Yield each shot's index and final state, in the order that shares most work."""
        for index in sorted(range(len(batch.slices)), key=batch.histories.__getitem__):
            history, slices = batch.histories[index], batch.slices[index]
            done = max((count for count, digest in enumerate(history) if digest in self._forks), default=0)
            members = self._forks[history[done]].copy() if done else self.ensemble.thermal()
            for first in range(done, len(slices), _SLICES_AT_ONCE):
                some = slices[first : first + _SLICES_AT_ONCE]
                for part, drives, digest in zip(some, self._drives(some), history[first + 1 :], strict=False):
                    self._advance(members, part, drives)
                    if batch.branches[digest] > 1 and members.vectors.nbytes <= _FORK_BYTES:
                        self._forks[digest] = members.copy()
            yield index, members

    def _advance(self, members: Members, part: Slice, drives: list[Array | None]) -> None:
        self.slices_evolved += 1
        shape, duration_s = members.vectors.shape, part.duration_ps * 1e-12
        self._undriven(members, part.flux[0], duration_s / 2)
        for first in range(0, len(drives), 2):  # two sites at a time is the fastest product
            group = [
                np.eye(3, dtype=np.complex64) if kick is None else kick for kick in drives[first : first + 2]
            ]
            if any(part.xy[first : first + 2]):
                unitary = group[0]
                if len(group) > 1:
                    unitary = (unitary[:, None, :, None] * group[1][:, None]).reshape(9, 9)
                members.vectors = (unitary @ members.vectors.reshape(3**first, len(unitary), -1)).reshape(
                    shape
                )
        losses = [np.frombuffer(half.loss) for half in part.flux if half and half.loss]
        self.ensemble.jump(members, duration_s, np.sum(losses, 0) if losses else None)
        self._undriven(members, part.flux[1], duration_s / 2)

    def _undriven(self, members: Members, flux: Stretch | None, duration_s: float) -> None:
        if flux is None:
            members.vectors *= self.ensemble.drift(duration_s, True)
            return
        exponent = -2j * np.pi * np.frombuffer(flux.rest_turns) @ self.chain.occupations
        if flux.loss:
            exponent -= np.frombuffer(flux.loss) @ self.chain.levels / 2
        if flux.steps:
            half = np.exp(exponent / 2).astype(np.complex64)[:, None]
            members.vectors *= half
            self.chain.propagate(members.vectors, flux.steps, flux.durations_ps)
            members.vectors *= half
        else:
            members.vectors *= np.exp(exponent).astype(np.complex64)[:, None]
        members.vectors *= self.ensemble.drift(duration_s, not flux.steps)

    def _drives(self, slices: list[Slice]) -> list[list[Array | None]]:
        """Each slice's unitary on each driven site."""
        drives: list[list[Array | None]] = [[None] * self.chain.sites for _ in slices]
        driven = [
            (index, site, piece)
            for index, part in enumerate(slices)
            for site, piece in enumerate(part.xy)
            if piece
        ]
        if not driven:
            return drives
        samples = max(len(piece.content) // 4 for _, _, piece in driven)
        angles = np.zeros((samples, len(driven)), np.float32)
        rotations = np.empty((2, samples, len(driven)), np.complex64)
        for column, (index, site, piece) in enumerate(driven):
            volts, part = np.frombuffer(piece.content, np.float32), slices[index]
            turn = 2 * np.pi * self.chain.transmons[site].rabi_hz_per_v * piece.step_ps * 1e-12
            angles[: len(volts), column] = turn * volts
            timing = piece.first_ps - part.duration_ps / 2, piece.step_ps, samples
            rotations[:, :, column] = self._rotations(site, *timing)
            if any(half and half.steps for half in part.flux):
                rotations[:, :, column] *= _flux_rotation(part, site, *timing)
        for (index, site, _), unitary in zip(driven, kicks(angles, rotations), strict=True):
            drives[index][site] = unitary
        return drives

    def _make_rotations(self, site: int, first_ps: float, step_ps: float, samples: int) -> Array:
        turns = np.outer(np.diff(self.chain.ladder_hz(site)), first_ps + step_ps * np.arange(samples)) * 1e-12
        return np.asarray(np.exp(2j * np.pi * turns), np.complex64)


def _flux_rotation(part: Slice, site: int, first_ps: float, step_ps: float, samples: int) -> Array:
    """What flux adds to a site's phase between a slice's midpoint and each sample."""
    durations_ps, detunings_hz = [], []
    for half in part.flux:
        stepped = half is not None and half.steps
        durations_ps.append(np.frombuffer(half.durations_ps) if half and stepped else [part.duration_ps / 2])
        detunings_hz.append(half.detunings_hz()[:, site] if half and stepped else [0.0])
    lengths_ps = np.concatenate(durations_ps)
    edges_ps = np.append(0, np.cumsum(lengths_ps)) - part.duration_ps / 2
    turns = np.append(0, np.cumsum(np.concatenate(detunings_hz) * lengths_ps * 1e-12))
    since = np.interp(first_ps + step_ps * np.arange(samples), edges_ps, turns) - np.interp(
        0, edges_ps, turns
    )
    return np.asarray(np.exp(2j * np.pi * since))
