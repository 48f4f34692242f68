"""From schedules to the samples of both AWGs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tomolab.analysis._core import Array
from tomolab.lab._platforms.transmon.calibration import MAX_DELAY_NS, Calibration
from tomolab.lab._platforms.transmon.flux_lines import predistorted
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.schedule import FluxPulse, Frame, Pulse, Schedule
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring

SHORTEST_WAVEFORM = 2400
_TRIGGER_S = 100e-9


@dataclass(frozen=True, eq=False)
class Waveform:
    samples: Array
    """Full scale is +-1."""
    markers: Array | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """One shot's waveforms, in the order of each AWG's channels."""

    xy: tuple[Waveform, ...]
    control: tuple[Waveform, ...]


class Renderer:
    """Equal waveforms are made once and are one object."""

    def __init__(
        self, wiring: Wiring, acquisition: TransmonAcquisition, calibration: Calibration, herald: bool
    ) -> None:
        self._wiring = wiring
        self._acquisition = acquisition
        self._calibration = calibration
        self._herald = herald
        herald_ns = on_grid(calibration.readout.duration_s + acquisition.herald_wait_s) if herald else 0
        self.origin_ns = MAX_DELAY_NS + herald_ns
        """When a schedule starts in its shot: after any herald, and late enough for flux to be sent early."""
        self._xy = cache(self._make_xy)
        self._control = cache(self._make_control)

    def step(self, schedule: Schedule, like: Sequence[Schedule] = ()) -> Step:
        """Its XY waveforms are as long as those of the schedules that it is `like`, so that they can be shared."""
        lines = []
        ends_ns = [pulse.start_ns + pulse.duration_ns for each in (schedule, *like) for pulse in each.pulses]
        for channel in self._wiring.xy_channels:
            on_line = {name for name, wires in self._wiring.qubits.items() if wires.xy_channel == channel}
            frames = tuple(frame for frame in schedule.frames if frame.qubit in on_line)
            pulses = tuple(pulse for pulse in schedule.pulses if pulse.qubit in on_line)
            lines.append(self._xy(frames, pulses, max(ends_ns, default=0)))
        return Step(tuple(lines), self._control(schedule.flux, schedule.duration_ns))

    def _make_xy(self, frames: tuple[Frame, ...], pulses: tuple[Pulse, ...], end_ns: int) -> Waveform:
        rate_hz = self._acquisition.xy_rate_hz
        volts = np.zeros(_points(end_ns * 1e-9, rate_hz), np.float32)
        frame_of = {frame.qubit: frame for frame in frames}
        for pulse in pulses:
            first = round(pulse.start_ns * 1e-9 * rate_hz)
            end = round((pulse.start_ns + pulse.duration_ns) * 1e-9 * rate_hz)
            times_s = np.arange(first, end) / rate_hz
            phase = frame_of[pulse.qubit].phase(pulse.start_ns, times_s, pulses)
            volts[first:end] += (pulse.envelope(times_s) * np.exp(-1j * phase)).real
        return Waveform(volts / np.float32(self._acquisition.xy_amplitude_vpp / 2))

    def _make_control(self, flux: tuple[FluxPulse, ...], duration_ns: int) -> tuple[Waveform, ...]:
        wiring = self._wiring
        rate_hz = self._acquisition.control_rate_hz
        probe = self._probe
        origin = round(self.origin_ns * 1e-9 * rate_hz)
        readout = origin + round(duration_ns * 1e-9 * rate_hz)
        starts = [0, readout] if self._herald else [readout]
        points = _points((readout + len(probe)) / rate_hz, rate_hz)
        volts = {channel: np.zeros(points, np.float32) for channel in wiring.control_channels}
        if flux:
            lines = {name: self._calibration.qubits[name].line for name in wiring.flux_channels}
            wanted = np.zeros((len(lines), points))
            for pulse in flux:
                first = origin + round(pulse.start_ns * 1e-9 * rate_hz)
                wanted[list(lines).index(pulse.qubit), first : first + len(pulse.volts)] += pulse.volts
            for name, sent in zip(lines, predistorted(wanted, lines, rate_hz), strict=True):
                volts[wiring.flux_channels[name]][:-1] = sent[:-1]  # the output rests on the last sample
        for start in starts:
            volts[wiring.readout_i_channel][start : start + len(probe)] = probe.real
            volts[wiring.readout_q_channel][start : start + len(probe)] = probe.imag
        markers: dict[int, Array] = {}
        for cable, first in [(wiring.xy_trigger, origin), *((wiring.digitizer_trigger, at) for at in starts)]:
            bits = markers.setdefault(cable.channel, np.zeros(points, np.uint8))
            bits[first : first + round(_TRIGGER_S * rate_hz)] |= 1 << (cable.marker - 1)
        peak_v = np.float32(self._acquisition.control_amplitude_vpp / 2)
        return tuple(Waveform(line / peak_v, markers.get(channel)) for channel, line in volts.items())

    @cached_property
    def _probe(self) -> Array:
        """All sidebands. Their phases grow quadratically, which keeps the sum's peak low."""
        readout = self._calibration.readout
        rate_hz = self._acquisition.control_rate_hz
        times_s = np.arange(round(readout.duration_s * rate_hz)) / rate_hz
        tones = [self._calibration.qubits[name].readout for name in self._wiring.qubits]
        probe = np.zeros(len(times_s), complex)
        for index, tone in enumerate(tones):
            cycles = (tone.frequency_hz - readout.carrier_hz) * times_s + index**2 / (2 * len(tones))
            probe += tone.amplitude_v * np.exp(2j * np.pi * cycles)
        return probe


def _points(duration_s: float, rate_hz: float) -> int:
    """A waveform's length. It has a zero at the end for the output to rest on, and is even, as some AWGs require."""
    return max(SHORTEST_WAVEFORM, 2 * math.ceil((round(duration_s * rate_hz) + 1) / 2))
