"""Calibrated gates, laid on a timeline."""

import math
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array
from tomolab.lab._platforms.transmon.calibration import Calibration, CzCalibration, pair_name
from tomolab.lab._platforms.transmon.schedule import FluxPulse, Frame, Pulse, Schedule
from tomolab.lab._platforms.transmon.wiring import Wiring

GRID_NS = 4
"""Everything starts on this grid, on which the samples of the usual rates coincide."""
_PARK_EDGE_NS = 4


def on_grid(seconds: float) -> int:
    return GRID_NS * round(seconds * 1e9 / GRID_NS)


def cz_duration_ns(gate: CzCalibration) -> int:
    return on_grid(gate.duration_s) + (2 * _PARK_EDGE_NS if gate.park_hz else 0)


def _fractions(duration_ns: int, rate_hz: float) -> Array:
    """The middle of each sample, as a fraction of the duration."""
    points = round(duration_ns * 1e-9 * rate_hz)
    return (np.arange(points) + 0.5) / points


def square_flux(qubit: str, start_ns: int, duration_ns: int, volts: float, rate_hz: float) -> FluxPulse:
    return FluxPulse(qubit, start_ns, (volts,) * round(duration_ns * 1e-9 * rate_hz))


def cz_trajectory_hz(gate: CzCalibration, rate_hz: float) -> Array:
    """The moving qubit's detuning at each sample."""
    idle_rad = math.atan2(gate.splitting_hz, abs(gate.crossing_hz))
    phase = np.pi * _fractions(on_grid(gate.duration_s), rate_hz)
    shape = np.sin(phase) ** 2 + gate.second_harmonic * np.sin(2 * phase) ** 2
    angle = np.clip(idle_rad + (gate.peak_angle_rad - idle_rad) * shape, idle_rad, np.pi - idle_rad)
    return np.asarray(gate.crossing_hz - np.sign(gate.crossing_hz) * gate.splitting_hz / np.tan(angle))


def cz_flux(
    gate: CzCalibration, calibration: Calibration, rate_hz: float, start_ns: int, held_hz: float | None = None
) -> list[FluxPulse]:
    total_ns = cz_duration_ns(gate)
    moving_ns = on_grid(gate.duration_s)
    detuning_hz = cz_trajectory_hz(gate, rate_hz)
    if held_hz is not None:
        detuning_hz[:] = held_hz
    volts = calibration.qubits[gate.moving].pulse_for(detuning_hz)
    pulses = [FluxPulse(gate.moving, start_ns + (total_ns - moving_ns) // 2, tuple(volts.tolist()))]
    for name, park_hz in gate.park_hz.items():
        from_edge_ns = total_ns * (0.5 - np.abs(_fractions(total_ns, rate_hz) - 0.5))
        height = np.sin(np.pi / 2 * np.minimum(from_edge_ns / _PARK_EDGE_NS, 1)) ** 2
        volts = height * calibration.qubits[name].pulse_for(park_hz)
        pulses.append(FluxPulse(name, start_ns, tuple(volts.tolist())))
    return pulses


def pulse_count(theta: float) -> int:
    """A rotation beyond pi/2 takes two pulses, since one of twice the power would leak on a shared line."""
    return math.ceil(abs(theta) / (np.pi / 2) - 1e-6)


class Timeline:
    """Builds a schedule, and keeps each frame on its qubit.

    A frame can't follow a shift that depends on a neighbour's state. So it takes half of each such shift once
    the neighbour has left the ground state, and what remains is a pure ZZ term. Of a shift that needs two other
    qubits to be excited, it takes a quarter.
    """

    def __init__(self, wiring: Wiring, calibration: Calibration) -> None:
        self._wiring = wiring
        self._calibration = calibration
        self._pulses: list[Pulse] = []
        self._flux: list[FluxPulse] = []
        self._phase_jumps: dict[str, list[tuple[int, float]]] = {name: [] for name in wiring.qubits}
        self._excited_ns: dict[str, int] = {}

    def pulse_ns(self, qubit: str) -> int:
        return on_grid(self._calibration.qubits[qubit].pulse_s)

    def pulses(self, qubit: str, start_ns: int, theta: float, axis_rad: float) -> list[Pulse]:
        """A rotation about an axis in the equator, not yet on the timeline."""
        tuning = self._calibration.qubits[qubit]
        length_ns = self.pulse_ns(qubit)
        count = pulse_count(theta)
        amplitude_v = tuning.pi_amplitude_v * theta / np.pi / max(count, 1)
        return [
            Pulse(qubit, start_ns + index * length_ns, length_ns, amplitude_v, axis_rad, tuning.drag_s)
            for index in range(count)
        ]

    def virtual_z(self, qubit: str, time_ns: int, angle: float) -> None:
        """Rotate about Z by shifting the phase of all later pulses."""
        self._phase_jumps[qubit].append((time_ns, angle))

    def add(self, flux: FluxPulse) -> None:
        """A flux pulse whose phase no frame follows."""
        self._flux.append(flux)

    def u(self, qubit: str, start_ns: int, theta: float, phi: float, lam: float) -> int:
        """Rz(phi) Ry(theta) Rz(lam). Returns when it ends."""
        pulses = self.pulses(qubit, start_ns, theta, np.pi / 2)
        end_ns = start_ns + len(pulses) * self.pulse_ns(qubit)
        self.virtual_z(qubit, start_ns, lam)
        self.virtual_z(qubit, end_ns, phi)
        self._pulses += pulses
        if pulses:
            self.excite(qubit, (start_ns + end_ns) // 2)
        return end_ns

    def excite(self, qubit: str, time_ns: int) -> None:
        """From then on, the qubit may have left the ground state."""
        self._excited_ns.setdefault(qubit, time_ns)

    def cz(self, pair: tuple[str, str], start_ns: int) -> int:
        gate = self._calibration.cz[pair_name(pair)]
        end_ns = start_ns + cz_duration_ns(gate)
        self._flux += cz_flux(gate, self._calibration, self._wiring.flux_rate_hz, start_ns)
        for qubit, angle in gate.phases_rad.items():
            self.virtual_z(qubit, end_ns, angle)
        conditional = {self._wiring.groups[name]: angle for name, angle in gate.spectator_phases_rad.items()}
        # The gate's own pi includes the idle ZZ, so the frames give back their half.
        conditional[pair] = -2 * np.pi * self._calibration.zz_of(pair) * (end_ns - start_ns) * 1e-9
        for group, angle in conditional.items():
            for qubit in group:
                if all(other in self._excited_ns for other in group if other != qubit):
                    self.virtual_z(qubit, end_ns, angle / 2 ** (len(group) - 1))
        return end_ns

    def schedule(self, duration_ns: int) -> Schedule:
        frames = []
        for name, tuning in self._calibration.qubits.items():
            shifts = tuple(
                (self._excited_ns[neighbour], self._calibration.zz_of(pair) / 2)
                for pair in self._wiring.pairs
                for qubit, neighbour in (pair, pair[::-1])
                if qubit == name and neighbour in self._excited_ns
            )
            stark = tuple(tuning.stark_hz_per_v2.items())
            frames.append(Frame(name, tuning.frequency_hz, tuple(self._phase_jumps[name]), shifts, stark))
        return Schedule(tuple(frames), tuple(self._pulses), tuple(self._flux), duration_ns)

    def in_bases(self, prepared: Schedule, bases: dict[str, int]) -> Schedule:
        """Append the pulses that take each qubit's basis (0, 1, 2 for Z, X, Y) to Z."""
        axes = {1: -np.pi / 2, 2: 0.0}
        added = [
            pulse
            for qubit, basis in bases.items()
            if basis
            for pulse in self.pulses(qubit, prepared.duration_ns, np.pi / 2, axes[basis])
        ]
        end_ns = prepared.duration_ns + max(map(self.pulse_ns, bases))
        return replace(prepared, pulses=(*prepared.pulses, *added), duration_ns=end_ns)
