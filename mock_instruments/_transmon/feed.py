"""One line from a player to the device: straight from a channel, or from two through an IQ mixer."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from tomolab.mock_instruments._awg import Output
from tomolab.mock_instruments._playback import Segment
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._transmon.chain import Array
from tomolab.mock_instruments._transmon.parameters import Line

PEAK_V_PER_ROOT_MW = math.sqrt(2 * 50 * 1e-3)
_IQ_FULL_SCALE_V = 0.5
_SATURATING_MW = 10.0
"""With less from its oscillator, a mixer converts less."""
_LAB_RATE_HZ = 25e9
"""A mixer's output is sampled about this fast."""


class Mixer(NamedTuple):
    """It gives Re[(gain (I + i q_factor Q) + leakage) exp(2 pi i frequency t)], in root milliwatts.

    The oscillator's phase is zero at the first sample of each shot's waveform.
    """

    frequency_hz: float
    gain: float
    q_factor: complex
    leakage: complex
    """It is there all the time, and includes what the channels' offsets add."""


def mixer_of(line: Line, source: SGS100A, built_in: bool, i: Output, q: Output) -> Mixer:
    q_factor = line.gain * cmath.exp(1j * line.skew_rad)
    leakage_v = complex(*line.leakage_v)
    frequency_hz = source.get("frequency_hz")
    if not built_in:
        gain = (
            line.conversion
            / PEAK_V_PER_ROOT_MW
            * math.sqrt(min(1.0, source.steady_power_mw / _SATURATING_MW))
        )
    elif source.is_modulated:
        gain = math.sqrt(source.power_mw) / _IQ_FULL_SCALE_V
        leaked_share, impairment = source.impairments
        leakage_v += leaked_share * _IQ_FULL_SCALE_V
        q_factor *= impairment
    else:
        return Mixer(frequency_hz, 0.0, q_factor, math.sqrt(source.power_mw))
    return Mixer(frequency_hz, gain, q_factor, gain * (leakage_v + i.offset_v + 1j * q_factor * q.offset_v))


class Feed(NamedTuple):
    """A line's settings as a burst starts."""

    player: int
    outputs: tuple[Output, ...]
    delay_s: float
    mixer: Mixer | None

    def content(self, segment: Segment) -> object:
        return tuple(segment.content(output.channel) for output in self.outputs)

    def envelope(self, segment: Segment) -> Array:
        """What its mixer puts on the carrier, beside the leakage. Q is late by what its skew exceeds that of I."""
        assert self.mixer is not None
        i, q = self.outputs
        ticks = np.arange(segment.points())
        envelope = np.zeros(len(ticks), complex)
        for output, axis in ((i, 1), (q, 1j * self.mixer.q_factor)):
            if len(volts := output.volts(segment)):
                envelope += axis * np.interp(ticks - (output.skew_s - i.skew_s) * i.rate_hz, ticks, volts)
        return envelope * self.mixer.gain

    def volts(self, segment: Segment) -> tuple[Array, float]:
        """The samples at the device, and their rate."""
        rate_hz = self.outputs[0].rate_hz
        if self.mixer is None:
            return self.outputs[0].volts(segment), rate_hz
        envelope = np.append(self.envelope(segment), 0) * PEAK_V_PER_ROOT_MW
        factor = math.ceil(_LAB_RATE_HZ / rate_hz)
        lit = np.flatnonzero((envelope[:-1] != 0) | (envelope[1:] != 0))[:, None]
        fractions = np.arange(factor) / factor
        between = envelope[lit] * (1 - fractions) + envelope[lit + 1] * fractions
        carrier = np.exp(2j * np.pi * self.mixer.frequency_hz / rate_hz * (lit + fractions))
        volts = np.zeros((len(envelope) - 1, factor), np.float32)
        volts[lit[:, 0]] = (between * carrier).real
        return volts.ravel(), rate_hz * factor
