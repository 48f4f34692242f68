"""Cuts a shot's voltages into slices of time, which are known by their content."""

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from tomolab.mock_instruments._transmon.chain import Array, Chain
from tomolab.mock_instruments._transmon.flux import Stretch, stretches

SLICE_PS = 8000


@dataclass(frozen=True, eq=False)
class Signal:
    volts: Array
    rate_hz: float
    start_s: float = 0.0


@dataclass(frozen=True)
class Controls:
    """The voltages of one shot at the transmons."""

    xy: list[Signal | None]
    flux: Signal | None
    """(samples, sites), counted from the idle bias."""
    duration_s: float


class Piece(NamedTuple):
    """The XY samples that fall in a slice, as float32."""

    content: bytes
    first_ps: float
    step_ps: float


class Slice(NamedTuple):
    duration_ps: int
    xy: tuple[Piece | None, ...]
    flux: tuple[Stretch | None, Stretch | None] = (None, None)
    """Before and after the midpoint."""


def _edges_ps(total_ps: int) -> Array:
    return np.append(np.arange(0, total_ps, SLICE_PS), total_ps)


def _pieces(signal: Signal, total_ps: int) -> dict[int, Piece]:
    """A signal's pieces by slice, where it isn't zero."""
    step_ps, origin_ps = 1e12 / signal.rate_hz, signal.start_s * 1e12
    positions = np.clip((_edges_ps(total_ps) - origin_ps) / step_ps, 0, len(signal.volts))
    firsts = np.ceil(positions - 1e-6).astype(int)
    lit = np.searchsorted(np.flatnonzero(signal.volts), firsts)
    return {
        index: Piece(
            signal.volts[firsts[index] : firsts[index + 1]].astype(np.float32).tobytes(),
            round(origin_ps + int(firsts[index]) * step_ps - index * SLICE_PS, 3),
            step_ps,
        )
        for index in np.flatnonzero(np.diff(lit)).tolist()
    }


def slice_shots(shots: list[Controls], chain: Chain, idle_step_ps: int) -> list[list[Slice]]:
    """Slices in which nothing plays are joined, up to `idle_step_ps`."""
    pieces, nothing = cache(_pieces), (None,) * chain.sites

    @cache
    def halves(signal: Signal, total_ps: int) -> dict[int, Stretch]:
        edges_ps = _edges_ps(total_ps)
        halved_ps = np.interp(np.arange(2 * len(edges_ps) - 1) / 2, np.arange(len(edges_ps)), edges_ps)
        return stretches(chain, signal.volts, signal.rate_hz, halved_ps - round(signal.start_s * 1e12, 3))

    def cut(controls: Controls) -> list[Slice]:
        total_ps = round(controls.duration_s * 1e12)
        xy = [pieces(signal, total_ps) if signal else {} for signal in controls.xy]
        flux = halves(controls.flux, total_ps) if controls.flux else {}
        slices: list[Slice] = []
        done_ps = 0
        for index in [*sorted({half // 2 for half in flux}.union(*xy)), None]:
            start_ps = total_ps if index is None else index * SLICE_PS
            for idle_ps in range(done_ps, start_ps, idle_step_ps):
                slices.append(Slice(min(idle_step_ps, start_ps - idle_ps), nothing))
            if index is not None:
                done_ps = min(total_ps, start_ps + SLICE_PS)
                lines = tuple(line.get(index) for line in xy)
                slices.append(
                    Slice(done_ps - start_ps, lines, (flux.get(2 * index), flux.get(2 * index + 1)))
                )
        return slices

    return [cut(shot) for shot in shots]


def histories(slices: list[Slice]) -> list[bytes]:
    """A digest of everything before each slice, and of the whole."""
    digests = [b""]
    for part in slices:
        digest = hashlib.blake2b(digests[-1] + str(part.duration_ps).encode(), digest_size=16)
        for piece, before in zip(part.xy, (None, *part.xy), strict=False):
            digest.update(
                b"|"
                if piece is None
                else b"="
                if piece is before
                else repr(piece[1:]).encode() + piece.content
            )
        for stretch in part.flux:
            digest.update(b";".join(stretch or ()) + b"|")
        digests.append(digest.digest())
    return digests
