"""The receiver and digitizer: from the sample's lines to the points of the fid, in each of their modes."""

from typing import Any

import numpy as np
from scipy import fft

from tomolab.mock_instruments._nmr.parameter_set import CHOICES, STANDARD_DE_US, Parameters
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.program import Refusal
from tomolab.mock_instruments._nmr.spins import Array

_OVERSAMPLING_HZ = 2e7
_FIRMWARE_VERSION = 20
_PADDING_POINTS = 4096
_BASEOPT_GROUP_DELAY = 76.0
"""In points. It is assumed, as are the losses below."""
_LOSS_AT_THE_EDGE = {"sharp": 0.0, "rectangle": 0.0, "medium": 0.15, "smooth": 0.4, "user_defined": 0.4}
"""The share of a line's amplitude that each digital filter takes at the edge of the band."""


class Receiver:
    """`time_origin_s` is the pulse program's acqt0, if it has one."""

    def __init__(self, sample: Sample, parameters: Parameters, time_origin_s: float | None) -> None:
        self._parameters = parameters
        self._dwell_s = 1 / parameters.values["SWH"]
        self._points = parameters.values["TD"] // 2
        self._phase_rad = sample.receiver_phase_rad + np.radians(parameters.values["PH_ref"])
        self._detection = parameters.choice("AQ_mod")
        self._is_filtered = parameters.choice("DIGMOD") != "analog"
        self._start_s = sample.dead_time_s + (parameters.values["DE"] - STANDARD_DE_US) * 1e-6
        self._group_delay = sample.group_delay
        if not self._is_filtered:
            self._group_delay = 0.0
            if self._detection == "DQD":  # It needs the digital filter.
                self._detection = "qsim"
        elif parameters.choice("DIGMOD") == "baseopt":
            if time_origin_s is None:
                raise Refusal("DIGMOD is baseopt, so the pulse program must set acqt0")
            self._start_s = time_origin_s
            self._group_delay = _BASEOPT_GROUP_DELAY

    @property
    def status(self) -> dict[str, Any]:
        """What acqus says of how the points were taken."""
        return {
            "AQ_mod": CHOICES["AQ_mod"].index(self._detection),
            "DSPFVS": _FIRMWARE_VERSION,
            "DECIM": round(_OVERSAMPLING_HZ * self._dwell_s) if self._is_filtered else 1,
            "GRPDLY": self._group_delay,
        }

    def record(self, amplitudes: Array, frequencies: Array) -> Array:
        """Pairs of stored numbers, as complex ones. Only qsim and DQD take both of a pair at the same time."""
        signal = self._sampled(amplitudes, frequencies, self._start_s)
        if self._detection in ("qsim", "DQD"):
            return signal
        later = self._sampled(amplitudes, frequencies, self._start_s + self._dwell_s / 2)
        second = later.real if self._detection == "qf" else later.imag  # qf has only one channel.
        return np.asarray(signal.real + 1j * second)

    def _sampled(self, amplitudes: Array, frequencies: Array, start_s: float) -> Array:
        """The digital filter passes the band alone, and delays it. Without it, lines outside the band fold in."""
        if self._is_filtered:
            offsets = abs(frequencies.imag) * self._dwell_s / np.pi  # 1 at the edge of the band
            gains = 1 - _LOSS_AT_THE_EDGE[self._parameters.choice("DSPFIRM")] * offsets**2
            amplitudes = (amplitudes * gains)[offsets < 1]
            frequencies = frequencies[offsets < 1]
        signal = amplitudes @ np.exp(np.outer(frequencies, start_s + np.arange(self._points) * self._dwell_s))
        if self._is_filtered:
            signal[0] /= 2
            length = fft.next_fast_len(self._points + _PADDING_POINTS)
            delay = np.exp(-2j * np.pi * fft.fftfreq(length) * self._group_delay)
            signal = fft.ifft(fft.fft(signal, length) * delay)[: self._points]
        return np.asarray(signal * np.exp(1j * self._phase_rad))
