"""A shot as timed pulses, and each qubit's rotating frame through it. Times are whole nanoseconds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array


class Pulse(NamedTuple):
    """A Hann pulse with a DRAG quadrature, in the qubit's frame. Phase 0 turns about X."""

    qubit: str
    start_ns: int
    duration_ns: int
    amplitude_v: float
    phase_rad: float
    drag_s: float
    detuning_hz: float = 0.0

    def envelope(self, times_s: Array) -> Array:
        rate = np.pi / (self.duration_ns * 1e-9)
        angle = rate * (times_s - self.start_ns * 1e-9)
        shape = np.sin(angle) ** 2 + 1j * self.drag_s * rate * np.sin(2 * angle)
        carrier = np.exp(1j * self.phase_rad - 2j * np.pi * self.detuning_hz * angle / rate)
        return np.asarray(self.amplitude_v * carrier * shape)

    @property
    def whole_energy(self) -> float:
        return 3 / 8 * self.amplitude_v**2 * self.duration_ns * 1e-9

    def energy(self, times_s: Array) -> Array:
        """The integral of the amplitude squared up to each time, in V^2 s."""
        duration_s = self.duration_ns * 1e-9
        angle = np.pi * np.clip((times_s - self.start_ns * 1e-9) / duration_s, 0, 1)
        integral = 3 * angle / 8 - np.sin(2 * angle) / 4 + np.sin(4 * angle) / 32
        return np.asarray(self.amplitude_v**2 * duration_s / np.pi * integral)


class FluxPulse(NamedTuple):
    qubit: str
    start_ns: int
    volts: tuple[float, ...]
    """Beyond the bias, at the flux lines' rate."""


class Frame(NamedTuple):
    """The qubit's level 1 turns as exp(-i phase), and its pulses follow that phase."""

    qubit: str
    frequency_hz: float
    phase_jumps: tuple[tuple[int, float], ...] = ()
    """When the phase jumps and by how much: virtual Z gates, and what flux pulses add."""
    shifts: tuple[tuple[int, float], ...] = ()
    """When the frequency changes, and by how many hertz."""
    stark_hz_per_v2: tuple[tuple[str, float], ...] = ()

    def phase(self, start_ns: int, times_s: Array, line: tuple[Pulse, ...]) -> Array:
        """The phase at times after `start_ns`, with no jump between. `line` has the pulses that the qubit feels."""
        cycles = self.frequency_hz * times_s
        for since_ns, shift_hz in self.shifts:
            cycles = cycles + shift_hz * np.maximum(times_s - since_ns * 1e-9, 0)
        stark = dict(self.stark_hz_per_v2)
        past_cycles = 0.0
        for pulse in line:
            if pulse.qubit in stark and pulse.start_ns < times_s[-1] * 1e9:
                if pulse.start_ns + pulse.duration_ns <= start_ns:
                    past_cycles += stark[pulse.qubit] * pulse.whole_energy
                else:
                    cycles = cycles + stark[pulse.qubit] * pulse.energy(times_s)
        jumps_rad = sum(angle for time_ns, angle in self.phase_jumps if time_ns <= start_ns)
        return np.asarray(2 * np.pi * (cycles + past_cycles) + jumps_rad)


@dataclass(frozen=True, eq=False)
class Schedule:
    frames: tuple[Frame, ...]
    pulses: tuple[Pulse, ...]
    flux: tuple[FluxPulse, ...]
    duration_ns: int
    """When the readout starts."""

    def phase_at(self, qubit: str, time_ns: int) -> float:
        """Of a qubit's frame, at a time when no pulse is playing."""
        frame = next(frame for frame in self.frames if frame.qubit == qubit)
        return float(frame.phase(time_ns, np.array([time_ns * 1e-9]), self.pulses)[0])
