"""From schedules to the samples of each player."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from cachetools import LRUCache, cachedmethod

from tomolab.analysis._core import Array
from tomolab.drivers import PlayerLimits
from tomolab.lab._platforms.transmon.calibration import MAX_DELAY_NS
from tomolab.lab._platforms.transmon.controller import Playlist, ProbeTone
from tomolab.lab._platforms.transmon.flux_lines import predistorted
from tomolab.lab._platforms.transmon.rack.clock import ShotClock
from tomolab.lab._platforms.transmon.schedule import FluxPulse, Frame, Pulse, Schedule
from tomolab.lab._platforms.transmon.setup import Setup

_TRIGGER_S = 100e-9


@dataclass(frozen=True, eq=False)
class Waveform:
    samples: Array
    """Full scale is +-1."""
    markers: Array | None = None


Step = dict[str, tuple[Waveform, ...]]
"""One shot's waveforms by player, in the order of its channels."""


def _end_ns(schedule: Schedule) -> int:
    return max((pulse.start_ns + pulse.duration_ns for pulse in schedule.pulses), default=0)


class Renderer:
    """Equal waveforms of a channel are made once and are one object."""

    def __init__(
        self, setup: Setup, playlist: Playlist, clock: ShotClock, limits: dict[str, PlayerLimits]
    ) -> None:
        self._setup = setup
        self._playlist = playlist
        self._wiring = setup.wiring
        self._calibration = setup.calibration
        self._clock = clock
        self._limits = limits
        # A line's I and Q are made together, as are all flux lines, and their channels ask for them in turn.
        self._last_volts: LRUCache[object, list[Array]] = LRUCache(1)
        self._last_flux: LRUCache[object, Array] = LRUCache(1)
        self._line_on = {
            (line.player, channel): name
            for name, line in self._wiring.lines.items()
            for channel in line.channels
        }

    def steps(self) -> list[Step]:
        schedules = self._playlist.schedules
        longest_ns = max(map(_end_ns, schedules), default=0) if self._playlist.alike else 0
        channels = {player: self._wiring.channels(player) for player in self._wiring.players}
        marked = {(self._wiring.leader, trigger.channel) for trigger in self._wiring.triggers}
        waveform = cache(self._make_waveform)

        def step(schedule: Schedule, player: str) -> tuple[Waveform, ...]:
            readouts_ns = self._clock.readouts_ns(schedule.duration_ns)
            points = self._points(player, max(longest_ns, _end_ns(schedule)), readouts_ns[-1])
            return tuple(
                waveform(
                    player,
                    channel,
                    self._content(self._line_on.get((player, channel)), schedule),
                    points,
                    readouts_ns if (player, channel) in marked else (),
                )
                for channel in channels[player]
            )

        return [{player: step(schedule, player) for player in channels} for schedule in schedules]

    def _points(self, player: str, pulses_end_ns: int, readout_ns: int) -> int:
        """A waveform's length. It has a zero at the end for the output to rest on, and is even, as some AWGs require."""
        wiring = self._wiring
        rate_hz = wiring.players[player].rate_hz
        # A flux line plays on through the readout, since its correction has a tail.
        readout_end_s = readout_ns * 1e-9 + self._probe_s - self._clock.starts_s[player]
        ends_s = [
            pulses_end_ns * 1e-9 + self._clock.lead_s(name) if name in wiring.drive_lines else readout_end_s
            for name, line in wiring.lines.items()
            if line.player == player
        ]
        if player == wiring.leader:
            last_marker = max([self._clock.frame_marker(readout_ns), *self._clock.start_markers.values()])
            ends_s.append(last_marker / rate_hz + _TRIGGER_S)
        return max(
            self._limits[player].shortest_waveform, 2 * math.ceil((round(max(ends_s) * rate_hz) + 1) / 2)
        )

    def _content(self, line: str | None, schedule: Schedule) -> Any:
        """What of a schedule decides a line's signal."""
        if line in self._wiring.drive_lines:
            qubits = self._wiring.drive_lines[line]
            pulses = tuple(pulse for pulse in schedule.pulses if pulse.qubit in qubits)
            return tuple(frame for frame in schedule.frames if frame.qubit in qubits and pulses), pulses
        if line == self._wiring.readout.line:
            return self._clock.readouts_ns(schedule.duration_ns)
        return schedule.flux if line else None

    def _make_waveform(
        self, player: str, channel: int, content: Any, points: int, readouts_ns: tuple[int, ...]
    ) -> Waveform:
        volts = np.zeros(points, np.float32)
        if line := self._line_on.get((player, channel)):
            volts = self._volts(line, content, points)[self._wiring.lines[line].channels.index(channel)]
        peak_v = np.float32(self._wiring.players[player].amplitude_vpp / 2)
        markers = self._markers(channel, points, readouts_ns) if readouts_ns else None
        return Waveform(volts.astype(np.float32, copy=False) / peak_v, markers)

    @cachedmethod(lambda self: self._last_volts)
    def _volts(self, line: str, content: Any, points: int) -> list[Array]:
        """The samples of each of a line's channels."""
        if line in self._wiring.drive_lines:
            frames, pulses = content
            signal = self._drive(line, frames, pulses, points)
        elif line == self._wiring.readout.line:
            signal = self._readout(content, points)
        else:
            return [self._flux_on(line, content, points)]
        return self._calibration.line(line).i_and_q(signal) if np.iscomplexobj(signal) else [signal]

    def _drive(self, line: str, frames: tuple[Frame, ...], pulses: tuple[Pulse, ...], points: int) -> Array:
        """The volts themselves or, for a mixer, their complex envelope on its oscillator."""
        rate_hz = self._rate_hz(line)
        lead_s = self._clock.lead_s(line)
        oscillator_hz = self._setup.oscillator_hz(line)
        signal = np.zeros(points, np.complex64 if oscillator_hz else np.float32)
        frame_of = {frame.qubit: frame for frame in frames}
        for pulse in pulses:
            first = round((pulse.start_ns * 1e-9 + lead_s) * rate_hz)
            end = round(((pulse.start_ns + pulse.duration_ns) * 1e-9 + lead_s) * rate_hz)
            ticks_s = np.arange(first, end) / rate_hz
            phase = frame_of[pulse.qubit].phase(pulse.start_ns, ticks_s - lead_s, pulses)
            wave = pulse.envelope(ticks_s - lead_s) * np.exp(
                -1j * (phase - 2 * np.pi * oscillator_hz * ticks_s)
            )
            signal[first:end] += wave.conj() if oscillator_hz else wave.real
        return signal

    def _readout(self, readouts_ns: tuple[int, ...], points: int) -> Array:
        signal = np.zeros(points, complex)
        for time_ns in readouts_ns:
            first = self._sample(self._wiring.readout.line, time_ns)
            signal[first : first + len(self._probe)] = self._probe
        return signal

    def _flux_on(self, line: str, flux: tuple[FluxPulse, ...], points: int) -> Array:
        volts = np.zeros(points)
        if flux:
            first = self._sample(line, self._clock.origin_ns) - self._flux_lead
            sent = self._flux(flux, points - 1 - first)  # the output rests on the last sample
            volts[first:-1] = sent[list(self._wiring.flux_lines.values()).index(line)]
        return volts

    @cachedmethod(lambda self: self._last_flux)
    def _flux(self, flux: tuple[FluxPulse, ...], points: int) -> Array:
        """The samples of all flux lines, from `_flux_lead` before the schedule's start."""
        rate_hz = self._wiring.flux_rate_hz
        lines = {name: self._calibration.qubits[name].line for name in self._wiring.flux_lines}
        wanted = np.zeros((len(lines), points))
        for pulse in flux:
            first = self._flux_lead + round(pulse.start_ns * 1e-9 * rate_hz)
            wanted[list(lines).index(pulse.qubit), first : first + len(pulse.volts)] += pulse.volts
        return predistorted(wanted, lines, rate_hz)

    def _markers(self, channel: int, points: int, readouts_ns: tuple[int, ...]) -> Array:
        wiring = self._wiring
        edges = [(wiring.players[name].trigger, first) for name, first in self._clock.start_markers.items()]
        edges += [(wiring.digitizer.trigger, self._clock.frame_marker(time_ns)) for time_ns in readouts_ns]
        width = round(_TRIGGER_S * wiring.players[wiring.leader].rate_hz)
        bits = np.zeros(points, np.uint8)
        for trigger, first in edges:
            if trigger and trigger.channel == channel:
                bits[first : first + width] |= 1 << (trigger.marker - 1)
        return bits

    def _rate_hz(self, line: str) -> float:
        return self._wiring.players[self._wiring.lines[line].player].rate_hz

    def _sample(self, line: str, time_ns: int) -> int:
        start_s = self._clock.starts_s[self._wiring.lines[line].player]
        return round(time_ns * 1e-9 * self._rate_hz(line)) - round(start_s * self._rate_hz(line))

    @cached_property
    def _flux_lead(self) -> int:
        """Samples, so that a flux pulse can be sent early."""
        return math.floor(MAX_DELAY_NS * 1e-9 * self._wiring.flux_rate_hz + 1e-6)

    @cached_property
    def _probe_s(self) -> float:
        return len(self._probe) / self._rate_hz(self._wiring.readout.line)

    @cached_property
    def _probe(self) -> Array:
        rate_hz = self._rate_hz(self._wiring.readout.line)
        tones = self._playlist.probe or self._readout_tones()
        probe = np.zeros(max(round((tone.start_s + tone.duration_s) * rate_hz) for tone in tones), complex)
        for tone in tones:
            ticks = np.arange(
                round(tone.start_s * rate_hz), round((tone.start_s + tone.duration_s) * rate_hz)
            )
            probe[ticks] += tone.amplitude_v * np.exp(2j * np.pi * tone.sideband_hz * ticks / rate_hz)
        return probe

    def _readout_tones(self) -> list[ProbeTone]:
        """Their phases grow quadratically, which keeps the sum's peak low."""
        readout = self._calibration.readout
        tones = [self._calibration.qubits[name].readout for name in self._wiring.qubits]
        return [
            ProbeTone(
                0.0,
                readout.duration_s,
                tone.amplitude_v * np.exp(1j * np.pi * index**2 / len(tones)),
                tone.frequency_hz - readout.carrier_hz,
            )
            for index, tone in enumerate(tones)
        ]
