"""From the flux that the qubits are to feel to the samples that give it, through imperfect lines."""

from collections.abc import Sequence

import numpy as np
import scipy  # Its submodules load on first use, so `off` doesn't wait for them.

from tomolab.analysis._core import Array
from tomolab.lab._platforms.transmon.calibration import FluxLine, Ripple


def step_response(ripple: Sequence[Ripple], times_s: Array) -> Array:
    response = np.ones(np.shape(times_s))
    for term in ripple:
        envelope = term.share * np.exp(-np.abs(times_s) / term.decay_s)
        response += envelope * np.cos(2 * np.pi * term.frequency_hz * times_s)
    return np.asarray(response * (times_s >= 0))


def _deconvolved(volts: Array, ripple: Sequence[Ripple], rate_hz: float) -> Array:
    """The line is a rational filter, so its inverse is one too."""
    numerator = denominator = np.ones(1)
    for term in ripple:
        radius = np.exp(-1 / (term.decay_s * rate_hz))
        cosine = np.cos(2 * np.pi * term.frequency_hz / rate_hz)
        poles = [1, -2 * radius * cosine, radius**2]
        zeros = term.share * np.convolve([1, -1], [1, -radius * cosine])
        numerator = np.convolve(numerator, poles) + np.convolve(denominator, zeros)
        denominator = np.convolve(denominator, poles)
    return np.asarray(scipy.signal.lfilter(denominator, numerator, volts))


def predistorted(wanted: Array, lines: dict[str, FluxLine], rate_hz: float) -> Array:
    """Undo the crosstalk, ripple and delay of some lines. `wanted` is (lines, samples), and begins with zeros."""
    crosstalk = [[line.crosstalk.get(other, 0.0) for other in lines] for line in lines.values()]
    shares = np.eye(len(lines)) + crosstalk
    sent = np.zeros(wanted.shape)
    for row, volts, line in zip(sent, np.linalg.inv(shares) @ wanted, lines.values(), strict=True):
        early = round(line.delay_s * rate_hz)
        shifted = np.concatenate([np.zeros(max(-early, 0)), volts[max(early, 0) :], np.zeros(max(early, 0))])
        row[:] = _deconvolved(shifted[: len(row)], line.ripple, rate_hz)
    return sent
