"""The spectrum of a Bruker data set, and its peaks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._readers.bruker.data_set import DataSet, number, read_data_set

_MOST_PEAKS = 50
_ZERO_FILLING = 8  # how many times finer than the spectrum a peak's top is found
_ABOVE_NOISE, _OF_TALLEST = 5.0, 0.01  # a peak's least prominence, in units of the noise and of the tallest
_TAIL_SHARE = 4
"""The receiver's offset is read from the last quarter of the signal, where the lines have decayed most."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    hz: Array
    """From the carrier, rising."""
    ppm: Array
    """From the base frequency BF1, without any referencing that was done in TopSpin."""
    values: Array
    """Complex, with the group delay taken out but not phased."""
    row: int
    """Counted from 1, as TopSpin does."""
    data: DataSet
    offset: complex = 0j
    """The receiver's constant offset, which was taken from the signal."""

    @property
    def peaks(self) -> list[dict[str, float]]:
        """Of the magnitude, tallest first. `height` is relative to the tallest."""
        from scipy.signal import find_peaks

        magnitude = abs(self.values)
        least = max(_ABOVE_NOISE * np.median(abs(np.diff(self.values))), _OF_TALLEST * magnitude.max())
        found = find_peaks(magnitude, prominence=least)[0]
        # Zero filling finds each top between the points. Searching in it would take its ripples for peaks.
        signal = np.roll(np.fft.ifft(self.values), int(self.data.delay))
        fine = abs(np.fft.fft(signal, _ZERO_FILLING * len(signal)))
        near = (_ZERO_FILLING * found[:, None] + np.arange(-_ZERO_FILLING + 1, _ZERO_FILLING)) % len(fine)
        tops = near[np.arange(len(near)), fine[near].argmax(1)]
        tops = tops[np.argsort(-fine[tops])[:_MOST_PEAKS]]
        points = np.arange(len(signal))
        hz, ppm = (np.interp(tops / _ZERO_FILLING, points, axis) for axis in (self.hz, self.ppm))
        return [
            {"hz": float(hz[rank]), "ppm": float(ppm[rank]), "height": float(fine[top] / fine[tops[0]])}
            for rank, top in enumerate(tops)
        ]


def _receiver_offset(signal: Array) -> complex:
    """A window keeps out the lines that still ring in the tail."""
    tail = signal[-(len(signal) // _TAIL_SHARE) :]
    return complex(np.average(tail, weights=np.hanning(len(tail) + 2)[1:-1]))


def _without_offset(signal: Array, offset: complex, delay: float) -> Array:
    """A digital filter starts from zero, so the points before its delay may lack the offset."""
    early = signal[: int(delay) // 2]
    is_from_the_start = not early.size or abs(early.mean() - offset) < abs(early.mean())
    return np.asarray(signal - offset * (is_from_the_start | (np.arange(len(signal)) >= delay)))


def spectrum(folder: str | Path, broadening_hz: float = 0.0, row: int | None = None) -> Spectrum:
    """Of a `fid`, or of a row of a `ser`: by default the last that is filled."""
    data = read_data_set(Path(folder))
    rows, points = data.signals.shape
    row = rows if row is None else row
    if not 1 <= row <= rows:
        raise InputError(f"{folder} has the rows 1 to {rows}, and no row {row}.")
    if not 0 <= broadening_hz < 1 / data.dwell_s:
        raise InputError(
            f"The broadening must be between 0 and the spectral width, {1 / data.dwell_s:.0f} Hz."
        )
    times_s = np.maximum(np.arange(points) - data.delay, 0) * data.dwell_s
    hz = np.fft.fftshift(np.fft.fftfreq(points, data.dwell_s))
    offset = _receiver_offset(data.signals[row - 1])
    signal = _without_offset(data.signals[row - 1], offset, data.delay)
    values = np.fft.fftshift(np.fft.fft(signal * np.exp(-np.pi * broadening_hz * times_s)))
    carrier_hz, base_mhz = (number(data.parameters, key, Path(folder, "acqus")) for key in ("O1", "BF1"))
    if base_mhz < 1e-3:
        raise InputError(f"{Path(folder, 'acqus')}: BF1 must be the spectrometer's frequency in MHz.")
    undelayed = values * np.exp(2j * np.pi * hz * data.delay * data.dwell_s)
    return Spectrum(hz, (hz + carrier_hz) / base_mhz, undelayed, row, data, offset)
