"""What the instruments are putting on the device's lines: their settings, and the shots of a burst."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tomolab.mock_instruments._awg import Output
from tomolab.mock_instruments._lpd64 import Window
from tomolab.mock_instruments._playback import Segment
from tomolab.mock_instruments._transmon.flux import crosstalk, through_line
from tomolab.mock_instruments._transmon.parameters import Transmon
from tomolab.mock_instruments._transmon.readout import Pump
from tomolab.mock_instruments._transmon.slices import Controls, Signal

_IQ_FULL_SCALE_V = 0.5
_GAP_S = 50e-9


class Shot(NamedTuple):
    control: Segment
    xy: Segment | None
    xy_start_s: float
    triggers_s: tuple[float, ...]
    """When the digitizer was triggered. All but the last readout come before the XY and flux pulses."""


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

    def probes(self, control: Segment) -> list[Signal]:
        """Each readout pulse's complex envelope in root milliwatts. With none, an empty one at the end."""
        rate_hz, points = self.probe_i.rate_hz, control.points()
        envelope = np.full(points, 0j if self.modulated else 1 + 0j)
        for output, axis in ((self.probe_i, 1), (self.probe_q, 1j)) if self.modulated else ():
            volts = output.volts(control)
            envelope[: len(volts)] += axis * volts / _IQ_FULL_SCALE_V
        lit = np.flatnonzero(envelope * self.carrier_mw)
        if not len(lit):
            return [Signal(envelope[:0], rate_hz, points / rate_hz)]
        return [
            Signal(envelope[run[0] : run[-1] + 1] * np.sqrt(self.carrier_mw), rate_hz, run[0] / rate_hz)
            for run in np.split(lit, 1 + np.flatnonzero(np.diff(lit) > _GAP_S * rate_hz))
        ]

    def controls(
        self, transmons: dict[str, Transmon], shots: list[Shot], spans_s: list[tuple[float, float]]
    ) -> list[Controls]:
        """The voltages of some shots from a start to an end. Lines that carry the same samples share one signal."""
        known: dict[object, Signal | None] = {}

        def drive(output: Output, segment: Segment | None, start_s: float) -> Signal | None:
            if segment is None:
                return None
            if (key := (output, segment.content(output.channel), start_s)) not in known:
                known[key] = Signal(output.volts(segment), output.rate_hz, start_s)
            return known[key]

        def flux(segment: Segment, start_s: float, end_s: float) -> Signal | None:
            contents = tuple(output and segment.content(output.channel) for output in self.flux)
            if (key := (contents, start_s, end_s)) not in known:
                rate_hz = self.probe_i.rate_hz
                volts = np.zeros((int(end_s * rate_hz) + 1, len(transmons)))
                for site, (output, transmon) in enumerate(zip(self.flux, transmons.values(), strict=True)):
                    if output is not None:
                        sent = output.volts(segment)[: len(volts)]
                        volts[: len(sent), site] = sent
                        volts[:, site] = through_line(transmon, volts[:, site], rate_hz)
                known[key] = (
                    Signal(volts @ crosstalk(transmons).T, rate_hz, -start_s) if volts.any() else None
                )
            return known[key]

        return [
            Controls(
                [drive(output, shot.xy, shot.xy_start_s - start_s) for output in self.xy],
                flux(shot.control, start_s, end_s),
                max(0.0, end_s - start_s),
            )
            for shot, (start_s, end_s) in zip(shots, spans_s, strict=True)
        ]

    def state_key(self, shot: Shot) -> object:
        """Equal for shots that leave the transmons in the same state."""
        xy = tuple(shot.xy.content(channel) for channel in shot.xy.channels) if shot.xy else None
        channels = tuple(shot.xy.channels) if shot.xy else None
        return xy, channels, shot.xy_start_s, len(shot.triggers_s), self.control_key(shot)

    def control_key(self, shot: Shot) -> object:
        return tuple((channel, shot.control.content(channel)) for channel in shot.control.channels)
