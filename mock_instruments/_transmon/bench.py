"""What the instruments are putting on the device's lines: their settings, and the shots of a burst."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tomolab.mock_instruments._digitizer import Window
from tomolab.mock_instruments._playback import Segment
from tomolab.mock_instruments._transmon.chain import Tone
from tomolab.mock_instruments._transmon.feed import PEAK_V_PER_ROOT_MW, Feed, Mixer
from tomolab.mock_instruments._transmon.flux import crosstalk, through_line
from tomolab.mock_instruments._transmon.parameters import Transmon
from tomolab.mock_instruments._transmon.readout import Pump
from tomolab.mock_instruments._transmon.slices import Controls, Signal

_GAP_S = 50e-9


class Shot(NamedTuple):
    """Times count from the leading player's first sample."""

    segments: tuple[Segment | None, ...]
    """What each player played."""
    starts_s: tuple[float, ...]
    triggers_s: tuple[float, ...]
    """When the digitizer was triggered. All but the last readout come before the XY and flux pulses."""

    def arrival_s(self, feed: Feed) -> float:
        """When a line's first sample reaches the device."""
        return self.starts_s[feed.player] + feed.outputs[0].skew_s + feed.delay_s

    def content(self, feed: Feed | None) -> object:
        """Equal for shots that put the same on a line."""
        segment = feed and self.segments[feed.player]
        return feed and segment and (feed, feed.content(segment), self.starts_s[feed.player])


@dataclass(frozen=True)
class Bench:
    """The settings of all instruments as a burst starts."""

    drives: tuple[Feed, ...]
    flux: tuple[Feed | None, ...]
    idle_v: tuple[float, ...]
    probe: Feed
    flight_s: float
    """From the device to the digitizer."""
    pump: Pump
    window: Window
    latency: bool

    @property
    def carrier(self) -> Mixer:
        assert self.probe.mixer is not None
        return self.probe.mixer

    @property
    def leaks(self) -> tuple[Tone | None, ...]:
        """What each transmon gets of its mixer's oscillator."""
        return tuple(
            Tone(mixer.frequency_hz, abs(mixer.leakage) * PEAK_V_PER_ROOT_MW)
            if mixer and mixer.leakage
            else None
            for mixer in (feed.mixer for feed in self.drives)
        )

    def probes(self, shot: Shot) -> list[Signal]:
        """Each readout pulse's complex envelope in root milliwatts. With none, an empty one at the last trigger."""
        segment, rate_hz = shot.segments[self.probe.player], self.probe.outputs[0].rate_hz
        envelope = self.probe.envelope(segment) if segment else np.zeros(0, complex)
        lit = np.flatnonzero(envelope)
        if not len(lit):
            return [Signal(envelope[:0], rate_hz, shot.triggers_s[-1])]
        return [
            Signal(envelope[run[0] : run[-1] + 1], rate_hz, shot.arrival_s(self.probe) + run[0] / rate_hz)
            for run in np.split(lit, 1 + np.flatnonzero(np.diff(lit) > _GAP_S * rate_hz))
        ]

    def controls(
        self, transmons: dict[str, Transmon], shots: list[Shot], spans_s: list[tuple[float, float]]
    ) -> list[Controls]:
        """The voltages of some shots from a start to an end. Lines that carry the same samples share one signal."""
        known: dict[object, Signal | None] = {}

        def drive(feed: Feed, shot: Shot, start_s: float) -> Signal | None:
            if (segment := shot.segments[feed.player]) is None:
                return None
            if (key := (shot.content(feed), start_s)) not in known:
                known[key] = Signal(*feed.volts(segment), shot.arrival_s(feed) - start_s)
            return known[key]

        def flux(shot: Shot, start_s: float, end_s: float) -> Signal | None:
            if (key := (tuple(map(shot.content, self.flux)), start_s, end_s)) not in known:
                known[key] = self._flux(transmons, shot, start_s, end_s)
            return known[key]

        return [
            Controls(
                [drive(feed, shot, start_s) for feed in self.drives],
                flux(shot, start_s, end_s),
                max(0.0, end_s - start_s),
            )
            for shot, (start_s, end_s) in zip(shots, spans_s, strict=True)
        ]

    def _flux(
        self, transmons: dict[str, Transmon], shot: Shot, start_s: float, end_s: float
    ) -> Signal | None:
        """All flux lines are taken at the first one's rate, and arrive on its whole samples."""
        rate_hz = next((feed.outputs[0].rate_hz for feed in self.flux if feed), 0.0)
        volts = np.zeros((int(end_s * rate_hz) + 1, len(transmons)))
        for site, (feed, transmon) in enumerate(zip(self.flux, transmons.values(), strict=True)):
            if feed and (segment := shot.segments[feed.player]):
                late = max(0, round(shot.arrival_s(feed) * rate_hz))
                sent = np.pad(feed.volts(segment)[0], (late, len(volts)))[: len(volts)]
                volts[:, site] = through_line(transmon, sent, rate_hz)
        return Signal(volts @ crosstalk(transmons).T, rate_hz, -start_s) if volts.any() else None

    def state_key(self, shot: Shot) -> object:
        """Equal for shots that leave the transmons in the same state."""
        return len(shot.triggers_s), *map(shot.content, (*self.drives, *self.flux, self.probe))
