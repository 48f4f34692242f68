"""From the flux channels' samples to what the transmons feel in each slice of time.

A transmon's detuning is split into whole steps, which the chain follows exactly, and a small rest, which only
turns its phase. So the faint tail of a pulse costs little, and pulses that are nearly alike share their work.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from tomolab.mock_instruments._transmon.chain import STEP_HZ, Array, Chain
from tomolab.mock_instruments._transmon.parameters import Transmon

_QUIET_V = 1e-6
_RINGS_FOR = 12
"""Decay times."""


def crosstalk(transmons: dict[str, Transmon]) -> Array:
    """(felt by, line of): the share of each line's voltage that each transmon feels."""
    shares = [[own.flux_crosstalk.get(name, 0.0) for name in transmons] for own in transmons.values()]
    return np.asarray(np.eye(len(transmons)) + shares)


def through_line(transmon: Transmon, volts: Array, rate_hz: float) -> Array:
    """Some samples as they arrive: late by whole samples, and with the line's ripple."""
    volts = np.concatenate([np.zeros(round(transmon.flux_delay_s * rate_hz)), volts])[: len(volts)]
    if not transmon.flux_ripple or not volts.any():
        return volts
    times_s = np.arange(_RINGS_FOR * max(term.decay_s for term in transmon.flux_ripple) * rate_hz) / rate_hz
    ripple = np.zeros(len(times_s))
    for term in transmon.flux_ripple:
        ripple += (
            term.share * np.exp(-times_s / term.decay_s) * np.cos(2 * np.pi * term.frequency_hz * times_s)
        )
    # Rounding hides the transform's noise, so that shots that begin alike still do.
    added = fftconvolve(np.diff(volts, prepend=0), ripple)[: len(volts)]
    return np.asarray(volts + _QUIET_V * np.rint(added / _QUIET_V) + 0.0)


class Stretch(NamedTuple):
    """Half a slice under flux. It holds bytes, so that it can be hashed."""

    steps: bytes
    """(ticks, sites) int16: the detunings in whole steps. Empty if all are zero."""
    durations_ps: bytes
    rest_turns: bytes
    """(sites,)"""
    loss: bytes
    """(sites,): the defects' decay rate, integrated. Empty if it is negligible."""

    def detunings_hz(self) -> Array:
        return np.frombuffer(self.steps, np.int16).reshape(len(self.durations_ps) // 8, -1) * STEP_HZ


def stretches(chain: Chain, volts: Array, rate_hz: float, edges_ps: Array) -> dict[int, Stretch]:
    """What flux samples, (samples, sites), do between each edge and the next, where they do anything."""
    lit = np.flatnonzero(volts.any(1))
    if not len(lit):
        return {}
    step_ps, first = 1e12 / rate_hz, lit[0]
    detunings_hz = chain.detuning_hz(volts[first : lit[-1] + 1])
    steps = np.rint(detunings_hz / STEP_HZ).astype(np.int16)
    ticks_ps = step_ps * (first + np.arange(len(steps) + 1))

    def integrals(values: Array) -> Array:
        sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, 0)]) * step_ps * 1e-12
        return np.diff([np.interp(edges_ps, ticks_ps, column) for column in sums.T]).T

    turns = integrals(detunings_hz - steps * STEP_HZ).round(7) + 0.0
    losses = integrals(chain.defect_decay_hz(detunings_hz)).round(5) + 0.0
    stepped = integrals(np.abs(steps)).max(1) > 1e-15
    # The ticks that each stretch overlaps, with a tick of rest before the first and after the last.
    padded, ticks_ps = np.pad(steps, ((1, 1), (0, 0))), np.concatenate([[-np.inf], ticks_ps, [np.inf]])
    firsts, ends = (
        np.searchsorted(ticks_ps, edges_ps[:-1] + 1e-3) - 1,
        np.searchsorted(ticks_ps, edges_ps[1:] - 1e-3),
    )
    lossy, found = losses.max(1) > 0, {}
    for index in np.flatnonzero(stepped | turns.any(1)).tolist():
        levels = durations = b""
        if stepped[index]:
            cuts_ps = ticks_ps[firsts[index] : ends[index] + 1].copy()
            cuts_ps[0], cuts_ps[-1] = edges_ps[index : index + 2]
            levels = padded[firsts[index] : ends[index]].tobytes()
            durations = (cuts_ps[1:] - cuts_ps[:-1]).astype(np.float32).astype(float).tobytes()
        found[index] = Stretch(
            levels, durations, turns[index].tobytes(), losses[index].tobytes() * int(lossy[index])
        )
    return found
