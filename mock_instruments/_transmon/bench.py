"""What the instruments are putting on the device's lines: their settings, and the shots of a burst."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tomolab.mock_instruments._awg import Output
from tomolab.mock_instruments._lpd64 import Window
from tomolab.mock_instruments._playback import Segment
from tomolab.mock_instruments._transmon.evolution import Controls, Signal
from tomolab.mock_instruments._transmon.readout import Pump

_IQ_FULL_SCALE_V = 0.5


class Shot(NamedTuple):
    control: Segment
    xy: Segment | None
    xy_start_s: float
    trigger_s: float | None
    """When the digitizer was triggered, if it was."""


@dataclass(frozen=True)
class Bench:
    """The settings of all instruments as a burst starts."""

    xy: tuple[Output, ...]
    flux: tuple[Output | None, ...]
    idle_v: tuple[float, ...]
    probe_i: Output
    probe_q: Output
    carrier_hz: float
    carrier_mw: float
    modulated: bool
    pump: Pump
    window: Window

    def probe(self, control: Segment) -> Signal:
        """The readout pulse's complex envelope in root milliwatts, from its first sample to its last."""
        rate_hz, points = self.probe_i.rate_hz, control.points()
        envelope = np.full(points, 0j if self.modulated else 1 + 0j)
        for output, axis in ((self.probe_i, 1), (self.probe_q, 1j)) if self.modulated else ():
            volts = output.volts(control)
            envelope[: len(volts)] += axis * volts / _IQ_FULL_SCALE_V
        lit = np.flatnonzero(envelope * self.carrier_mw)
        if not len(lit):
            return Signal(envelope[:0], rate_hz, points / rate_hz)
        return Signal(envelope[lit[0] : lit[-1] + 1] * np.sqrt(self.carrier_mw), rate_hz, lit[0] / rate_hz)

    def controls(self, shots: list[Shot], durations_s: list[float]) -> list[Controls]:
        """The voltages of some shots. Lines that carry the same samples share one signal."""
        known: dict[object, Signal] = {}

        def signal(output: Output | None, segment: Segment | None, start_s: float) -> Signal | None:
            if output is None or segment is None:
                return None
            key = output, segment.content(output.channel), start_s
            if key not in known:
                known[key] = Signal(output.volts(segment), output.rate_hz, start_s)
            return known[key]

        return [
            Controls(
                [signal(output, shot.xy, shot.xy_start_s) for output in self.xy],
                [signal(output, shot.control, 0.0) for output in self.flux],
                duration_s,
            )
            for shot, duration_s in zip(shots, durations_s, strict=True)
        ]

    def state_key(self, shot: Shot) -> object:
        """Equal for shots that leave the transmons in the same state."""
        xy = tuple(shot.xy.content(channel) for channel in shot.xy.channels) if shot.xy else None
        channels = tuple(shot.xy.channels) if shot.xy else None
        return xy, channels, shot.xy_start_s, self.control_key(shot)

    def control_key(self, shot: Shot) -> object:
        return tuple((channel, shot.control.content(channel)) for channel in shot.control.channels)
