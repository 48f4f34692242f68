"""Evolves the chain under the voltages of a shot.

Time is cut into slices. In each, the undriven chain evolves exactly, and each transmon's drive acts as one
unitary at the midpoint. Slices are known by their content, so shots that begin alike share that work.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from tomolab.mock_instruments._transmon.chain import Array, Chain
from tomolab.mock_instruments._transmon.drive import kick
from tomolab.mock_instruments._transmon.ensemble import Ensemble, Members

SLICE_PS = 8000
_JUMPS_PER_IDLE_SLICE = 0.02


@dataclass(frozen=True, eq=False)
class Signal:
    volts: Array
    rate_hz: float
    start_s: float = 0.0


@dataclass(frozen=True)
class Controls:
    """The voltages of one shot at each transmon. Flux is counted from the idle bias."""

    xy: list[Signal | None]
    flux: list[Signal | None]
    duration_s: float


class _Piece(NamedTuple):
    """The samples of a signal that fall in a slice."""

    content: bytes
    first_ps: float
    step_ps: float

    def volts(self) -> Array:
        return np.frombuffer(self.content)

    def times_ps(self) -> Array:
        return self.first_ps + self.step_ps * np.arange(len(self.volts()))


_Pieces = tuple[_Piece | None, ...]


class _Slice(NamedTuple):
    duration_ps: int
    xy: _Pieces
    flux: _Pieces


def _cut(signal: Signal, total_ps: int, held: bool) -> dict[int, _Piece]:
    """A signal's pieces by slice, where it isn't zero. A `held` sample lasts until the next one."""
    step_ps, origin_ps = 1e12 / signal.rate_hz, signal.start_s * 1e12
    edges_ps = np.append(np.arange(0, total_ps, SLICE_PS), total_ps)
    positions = np.clip((edges_ps - origin_ps) / step_ps, 0, len(signal.volts))
    ends = np.ceil(positions - 1e-6).astype(int)
    firsts = np.floor(positions + 1e-6).astype(int) if held else ends
    lit = np.append(0, np.cumsum(signal.volts != 0))
    pieces = {}
    for index in np.flatnonzero(lit[ends[1:]] > lit[firsts[:-1]]).tolist():
        content = signal.volts[firsts[index] : ends[index + 1]].astype(float).tobytes()
        pieces[index] = _Piece(
            content, round(origin_ps + int(firsts[index]) * step_ps - index * SLICE_PS, 3), step_ps
        )
    return pieces


def _slices(
    controls: Controls, cut: Callable[[Signal, int, bool], dict[int, _Piece]], idle_step_ps: int
) -> list[_Slice]:
    total_ps = round(controls.duration_s * 1e12)
    xy = [cut(signal, total_ps, False) if signal else {} for signal in controls.xy]
    flux = [cut(signal, total_ps, True) if signal else {} for signal in controls.flux]
    nothing = (None,) * len(xy)
    slices: list[_Slice] = []
    done_ps = 0
    for index in [*sorted(set().union(*xy, *flux)), None]:
        start_ps = total_ps if index is None else index * SLICE_PS
        for idle_ps in range(done_ps, start_ps, idle_step_ps):
            slices.append(_Slice(min(idle_step_ps, start_ps - idle_ps), nothing, nothing))
        if index is not None:
            done_ps = min(total_ps, start_ps + SLICE_PS)
            pieces = (tuple(line.get(index) for line in lines) for lines in (xy, flux))
            slices.append(_Slice(done_ps - start_ps, *pieces))
    return slices


def _histories(slices: list[_Slice]) -> list[bytes]:
    """A digest of everything before each slice, and of the whole."""
    digests = [b""]
    for part in slices:
        digest = hashlib.blake2b(digests[-1] + str(part.duration_ps).encode(), digest_size=16)
        for piece in part.xy + part.flux:
            digest.update(repr(piece[1:]).encode() + piece.content if piece else b"|")
        digests.append(digest.digest())
    return digests


def _flux_levels(flux: _Pieces, start_ps: float, end_ps: float) -> tuple[Array, Array]:
    """The edges between which all flux lines are constant, and the levels, (ticks, sites), between them."""
    steps = [np.append(piece.times_ps(), piece.times_ps()[-1] + piece.step_ps) for piece in flux if piece]
    edges_ps = np.unique(np.clip(np.concatenate([[start_ps, end_ps], *steps]), start_ps, end_ps))
    middles_ps = (edges_ps[1:] + edges_ps[:-1]) / 2
    levels_v = np.zeros((len(middles_ps), len(flux)))
    for site, piece in enumerate(flux):
        if piece:
            index = np.floor((middles_ps - piece.first_ps) / piece.step_ps).astype(int)
            inside = (index >= 0) & (index < len(piece.volts()))
            levels_v[inside, site] = piece.volts()[index[inside]]
    return edges_ps, levels_v


class Evolution:
    def __init__(self, chain: Chain, members: int, rng: np.random.Generator) -> None:
        self.chain = chain
        self.slices_evolved = 0
        self._ensemble = Ensemble(chain, members, rng)
        fastest_hz = max(1 / transmon.t1_s + 2 * transmon.white_dephasing_hz for transmon in chain.transmons)
        self._idle_step_ps = SLICE_PS * int(
            np.clip(_JUMPS_PER_IDLE_SLICE / fastest_hz * 1e12 / SLICE_PS, 1, 128)
        )
        self._forks: LRUCache[bytes, Members] = LRUCache(maxsize=48)
        self._kick = lru_cache(maxsize=8192)(self._make_kick)
        self._propagator = lru_cache(maxsize=256)(self._make_propagator)

    def run(self, shots: list[Controls]) -> Iterator[tuple[int, Members]]:
        """Yield each shot's index and final state, in the order that shares most work."""
        cut = cache(_cut)
        sliced = [_slices(shot, cut, self._idle_step_ps) for shot in shots]
        histories = [_histories(slices) for slices in sliced]
        branches = Counter(
            before for before, _ in {link for history in histories for link in pairwise(history)}
        )
        for index in sorted(range(len(shots)), key=histories.__getitem__):
            history = histories[index]
            done = max((count for count, digest in enumerate(history) if digest in self._forks), default=0)
            members = self._forks[history[done]].copy() if done else self._ensemble.thermal()
            for part, digest in zip(sliced[index][done:], history[done + 1 :], strict=True):
                self._advance(members, part)
                if branches[digest] > 1:
                    self._forks[digest] = members.copy()
            yield index, members

    def _advance(self, members: Members, part: _Slice) -> None:
        self.slices_evolved += 1
        half_ps = part.duration_ps / 2
        self._undriven(members, part.flux, 0, half_ps)
        if any(part.xy):
            self._drive(members, part)
        self._ensemble.jump(members, part.duration_ps * 1e-12)
        self._undriven(members, part.flux, half_ps, part.duration_ps)

    def _undriven(self, members: Members, flux: _Pieces, start_ps: float, end_ps: float) -> None:
        idle = not any(flux)
        if not idle:
            members.vectors = self._propagator(flux, start_ps, end_ps) @ members.vectors
        members.vectors *= self._ensemble.drift((end_ps - start_ps) * 1e-12, idle)

    def _make_propagator(self, flux: _Pieces, start_ps: float, end_ps: float) -> Array:
        edges_ps, levels_v = _flux_levels(flux, start_ps, end_ps)
        return self.chain.propagator(levels_v, np.diff(edges_ps) * 1e-12).astype(np.complex64)

    def _drive(self, members: Members, part: _Slice) -> None:
        shape = members.vectors.shape
        for first in range(0, self.chain.sites, 2):  # two sites at a time is the fastest product
            group = list(enumerate(part.xy))[first : first + 2]
            if any(piece for _, piece in group):
                kicks = [self._kick(site, piece, part.flux, part.duration_ps) for site, piece in group]
                unitary = reduce(np.kron, kicks).astype(np.complex64)
                members.vectors = (unitary @ members.vectors.reshape(3**first, len(unitary), -1)).reshape(
                    shape
                )

    def _make_kick(self, site: int, piece: _Piece | None, flux: _Pieces, duration_ps: int) -> Array:
        if piece is None:
            return np.eye(3)
        times_ps = piece.times_ps()
        turns = np.outer(self.chain.ladder_hz(site), (times_ps - duration_ps / 2) * 1e-12)
        if flux[site]:
            edges_ps, levels_v = _flux_levels(flux, 0, duration_ps)
            moved = np.append(
                0, np.cumsum(self.chain.detuning_hz(levels_v)[:, site] * np.diff(edges_ps) * 1e-12)
            )
            since_middle = np.interp(times_ps, edges_ps, moved) - np.interp(duration_ps / 2, edges_ps, moved)
            turns += np.outer(np.arange(3), since_middle)
        rabi_hz = self.chain.transmons[site].rabi_hz_per_v * piece.volts()
        return kick(2 * np.pi * rabi_hz * piece.step_ps * 1e-12, 2 * np.pi * turns)
