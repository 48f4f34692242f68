"""From a digitizer's frames to the IQ of several tones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.drivers._roles import Frames

_FRAMES_AT_ONCE = 128
"""So few stay in the processor's cache."""


class Demodulator:
    """`weights`, (tones, points), are integration weights. A tone of amplitude A gives an IQ of that size."""

    def __init__(self, sample_rate_hz: float, sidebands_hz: Sequence[float], weights: NDArray[Any]) -> None:
        times_s = np.arange(weights.shape[1]) / sample_rate_hz
        tones = np.exp(-2j * np.pi * np.outer(sidebands_hz, times_s))
        kernel = 2 * tones * weights.conj() / np.abs(weights).sum(1, keepdims=True)
        self._kernel = np.ascontiguousarray(kernel.T, np.complex64).view(np.float32)

    def iq(self, frames: Frames) -> NDArray[np.complex64]:
        """(frames, tones), in volts."""
        parts = [
            frames.codes[first : first + _FRAMES_AT_ONCE].astype(np.float32) @ self._kernel
            for first in range(0, len(frames.codes), _FRAMES_AT_ONCE)
        ]
        sums = np.concatenate(parts) * np.float32(frames.volts_per_code) + frames.zero_v * self._kernel.sum(0)
        return np.asarray(sums.view(np.complex64))
