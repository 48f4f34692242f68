"""From the transmons' levels to heterodyne traces: resonators on a feed line, a JPA, and noise."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from tomolab.mock_instruments._digitizer import Window
from tomolab.mock_instruments._transmon.chain import Array
from tomolab.mock_instruments._transmon.parameters import Amplifier, Transmon
from tomolab.mock_instruments._transmon.slices import Signal

_RING_DOWN_S = 3e-6
_OSCILLATING_NOISE_QUANTA = 1e4


@dataclass(frozen=True)
class Pump:
    frequency_hz: float
    power_mw: float
    bias_v: float


def pump_strength(amplifier: Amplifier, pump: Pump) -> float:
    """The pump's power as a share of that at which the JPA oscillates."""
    flux = amplifier.flux_offset + amplifier.flux_per_v * pump.bias_v
    resonance_hz = amplifier.top_frequency_hz * np.sqrt(abs(np.cos(np.pi * flux)))
    mistuning = 2 * (pump.frequency_hz - resonance_hz) / amplifier.linewidth_hz
    return float(pump.power_mw / 10 ** (amplifier.critical_power_dbm / 10) / (1 + mistuning**2))


def power_gain(amplifier: Amplifier, pump: Pump, frequencies_hz: Array) -> Array:
    strength = pump_strength(amplifier, pump)
    peak = ((1 + strength) / (1 - strength)) ** 2 if strength < 0.99 else 1.0
    return 1 + (peak - 1) / (1 + (2 * (frequencies_hz - pump.frequency_hz) / amplifier.bandwidth_hz) ** 2)


class Response:
    """What the digitizer sees of one probe pulse, for any levels of the transmons.

    `probe` is the complex envelope on the carrier in root milliwatts, timed from the digitizer's trigger.
    `leakage` is what is on the carrier all the time.
    The transmons are projected when it starts, and may decay while it lasts.
    """

    def __init__(
        self,
        transmons: list[Transmon],
        amplifier: Amplifier,
        pump: Pump,
        carrier_hz: float,
        probe: Signal,
        window: Window,
        leakage: complex = 0j,
    ) -> None:
        self._start_s, self._times_s = probe.start_s, window.times_s()
        size = next_fast_len(len(probe.volts) + int(_RING_DOWN_S * probe.rate_hz))
        frequencies_hz = carrier_hz + np.fft.fftfreq(size, 1 / probe.rate_hz)
        spectrum = np.fft.fft(probe.volts, size) if len(probe.volts) else np.zeros(size, complex)
        gain = amplifier.signal_v_per_root_mw * np.sqrt(power_gain(amplifier, pump, frequencies_hz))
        grid_s = probe.start_s + np.arange(size) / probe.rate_hz

        def sampled(part: Array) -> Array:
            return np.asarray(np.interp(self._times_s, grid_s, np.fft.ifft(part * gain), left=0, right=0))

        self._through = (sampled(spectrum) + leakage * gain[0]).real.astype(np.float32)
        fields, poles_hz, decay_hz = [], [], []
        for transmon in transmons:
            resonator = transmon.resonator
            centres_hz = resonator.frequency_hz + resonator.shift_hz * np.arange(3)
            inside = spectrum / (1 + 2j * (frequencies_hz - centres_hz[:, None]) / resonator.linewidth_hz)
            fields.append([-sampled(part) for part in inside])
            poles_hz.append(2j * np.pi * (centres_hz - carrier_hz) - np.pi * resonator.linewidth_hz)
            power_mw = np.sum(np.abs(inside[1]) ** 2) / size / max(1, len(probe.volts))
            decay_hz.append(1 / transmon.t1_s + resonator.induced_decay_hz_per_mw * power_mw)
        self._fields = np.array(fields, np.complex64)
        """(sites, levels, points): what each resonator adds to the line."""
        ringing = np.exp(np.array(poles_hz)[:, :, None] * np.arange(window.points) / window.rate_hz)
        self._ringing = ringing.astype(np.complex64)
        self._decay_hz = np.array(decay_hz)
        tones_hz = np.array([transmon.resonator.frequency_hz for transmon in transmons])
        quanta = power_gain(amplifier, pump, tones_hz).mean() + amplifier.following_noise_quanta
        if pump_strength(amplifier, pump) >= 0.99:
            quanta += _OSCILLATING_NOISE_QUANTA
        self._noise_v = np.float32(amplifier.quantum_v_per_root_hz * np.sqrt(quanta * window.rate_hz / 2))

    def traces(self, levels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Volts, (shots, points) float32, for levels (shots, sites); and the levels that are left after them."""
        left = levels.copy()
        shots, points = len(levels), len(self._times_s)
        traces = rng.standard_normal((shots, points), np.float32)
        traces *= self._noise_v
        traces += self._through
        chosen = (levels[:, :, None] == np.arange(3)).reshape(shots, -1).astype(np.float32)
        traces += chosen @ np.ascontiguousarray(self._fields.real).reshape(-1, points)
        for site, fields in enumerate(self._fields):
            level, when_s = left[:, site], np.full(shots, self._start_s)
            for upper in (2, 1):
                held = np.flatnonzero(level == upper)
                when_s[held] += rng.exponential(1 / (upper * self._decay_hz[site]), len(held))
                fallen = held[when_s[held] < self._times_s[-1]]
                level[fallen] -= 1
                # The field is continuous: what differs from the new level's own rings down at its frequency.
                change, ringing = fields[upper - 1] - fields[upper], self._ringing[site, upper - 1]
                for shot, at in zip(fallen, np.searchsorted(self._times_s, when_s[fallen]), strict=True):
                    traces[shot, at:] += (change[at:] - change[at] * ringing[: points - at]).real
        return traces, left
