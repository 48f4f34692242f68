"""What has been measured of a transmon station: the `calibration` section of its file."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tomolab.analysis import Discriminator
from tomolab.analysis._core import Array, Model
from tomolab.lab._platforms.transmon.wiring import Wiring

MAX_DELAY_NS = 16
"""Of a flux line, against its qubit's drive."""
MAX_LINE_DELAY_S = 5e-6
_LEAKAGE_PRIOR = 0.02
"""The clouds of 1 and 2 overlap, and 2 is rare. Taken as equally likely, many a 1 would be flagged as leakage."""


class FluxMap(Model):
    """The frequency is (sweet_spot - anharmonicity) sqrt|cos(pi (v - sweet_spot_v) / period_v)| + anharmonicity."""

    sweet_spot_hz: PositiveFloat
    sweet_spot_v: float
    period_v: PositiveFloat


class Ripple(Model):
    """A step arrives as 1 + share exp(-t / decay_s) cos(2 pi frequency_hz t)."""

    share: float = Field(ge=-0.3, le=0.3)
    decay_s: PositiveFloat
    frequency_hz: NonNegativeFloat = 0.0


class FluxLine(Model):
    delay_s: float = Field(0.0, ge=-MAX_DELAY_NS * 1e-9, le=MAX_DELAY_NS * 1e-9)
    """How much later than an XY pulse a flux pulse arrives."""
    crosstalk: dict[str, Annotated[float, Field(ge=-0.12, le=0.12)]] = Field(default_factory=dict)
    """The share of other qubits' flux pulses that this one feels."""
    ripple: list[Ripple] = Field(default_factory=list, max_length=3)


class Tone(Model):
    resonator_hz: PositiveFloat
    """With the qubit in its ground state."""
    frequency_hz: PositiveFloat
    amplitude_v: float = Field(ge=0)
    weights: list[NonNegativeFloat] = Field([1.0], min_length=1)
    """At evenly spaced times, from the frame's first sample to its last."""
    centres_v: list[tuple[float, float]] = Field(min_length=2, max_length=3)
    """I and Q of the levels 0, 1 and optionally 2."""
    covariance_v2: tuple[tuple[float, float], tuple[float, float]] | None = None
    """Of each cloud. Without it, a point goes to the nearest centre."""

    @model_validator(mode="after")
    def _can_discriminate(self) -> Self:
        if not any(self.weights):
            raise ValueError("weights can't all be zero")
        if self.covariance_v2 is not None and np.linalg.eigvalsh(self.covariance_v2)[0] <= 0:
            raise ValueError("covariance_v2 must be positive definite")
        return self

    def discriminator(self) -> Discriminator:
        if self.covariance_v2 is None:
            return Discriminator(np.array(self.centres_v), np.eye(2))
        priors = np.array([1, 1, 2 * _LEAKAGE_PRIOR])[: len(self.centres_v)]
        return Discriminator(np.array(self.centres_v), np.array(self.covariance_v2), priors)


class QubitCalibration(Model):
    operating_hz: PositiveFloat | None = None
    """Where the bias is to put it. If absent, at the sweet spot."""
    frequency_hz: PositiveFloat
    """At the bias, with the neighbours in the ground state."""
    anharmonicity_hz: float = Field(lt=0)
    bias_v: float
    flux: FluxMap
    line: FluxLine = FluxLine()
    pulse_s: float = Field(ge=4e-9, le=1e-5)
    pi_amplitude_v: PositiveFloat
    """The peak of a Hann pulse of `pulse_s` that turns the qubit by pi."""
    drag_s: float
    stark_hz_per_v2: dict[str, float] = Field(default_factory=dict)
    """How the pulses for other qubits of the same line shift this one."""
    thermal_population: Annotated[float, Field(ge=0, lt=0.5)]
    thermal_error: NonNegativeFloat | None = None
    """The standard error of the thermal population."""
    error_per_pulse: NonNegativeFloat | None = None
    """From benchmarking this qubit alone."""
    t1_s: PositiveFloat | None = None
    t2_star_s: PositiveFloat | None = None
    readout: Tone

    def frequency_at(self, volts: Any) -> Array:
        angle = np.pi * (volts - self.flux.sweet_spot_v) / self.flux.period_v
        plasma_hz = self.flux.sweet_spot_hz - self.anharmonicity_hz
        return np.asarray(plasma_hz * np.sqrt(np.abs(np.cos(angle))) + self.anharmonicity_hz)

    def pulse_for(self, detuning_hz: Any) -> Array:
        """The volts, beyond the bias, that move the qubit by a detuning."""
        plasma_hz = self.frequency_at(self.bias_v) + detuning_hz - self.anharmonicity_hz
        ratio = np.clip(plasma_hz / (self.flux.sweet_spot_hz - self.anharmonicity_hz), 0, 1)
        away_v = self.bias_v - self.flux.sweet_spot_v
        return np.asarray(np.copysign(np.arccos(ratio**2) * self.flux.period_v / np.pi, away_v) - away_v)


class CzCalibration(Model):
    """A fast adiabatic passage to the crossing of 11 and 02, after Martinis and Geller."""

    moving: str
    duration_s: float = Field(ge=8e-9, le=1e-6)
    crossing_hz: float
    """The moving qubit's detuning from its idle frequency at the crossing."""
    splitting_hz: PositiveFloat
    peak_angle_rad: float = Field(gt=0, lt=np.pi)
    """The mixing angle at the middle; pi/2 is on the crossing."""
    second_harmonic: float
    park_hz: dict[str, float] = Field(default_factory=dict)
    """The detunings that take other qubits out of the way meanwhile."""
    phases_rad: dict[str, float] = Field(default_factory=dict)
    """What each qubit gains on its idle phase during the gate, with the others in the ground state."""
    spectator_phases_rad: dict[str, float] = Field(default_factory=dict)
    """The conditional phase of other pairs, beyond that of their idle ZZ, and of groups of three."""


class ReadoutCalibration(Model):
    carrier_hz: PositiveFloat
    carrier_dbm: float
    duration_s: PositiveFloat
    gain_db: float = Field(20.0, gt=0, le=35)
    """What the JPA is to give, averaged over the tones."""
    pump_hz: PositiveFloat | None = None
    pump_dbm: float | None = None
    jpa_bias_v: float | None = None


class Oscillator(Model):
    frequency_hz: PositiveFloat
    power_dbm: float


class LineCalibration(Model):
    """Of a drive line or the readout line. Its mixer gives I + i gain exp(i skew) Q, and some of its oscillator."""

    delay_s: float = Field(0.0, ge=-MAX_LINE_DELAY_S, le=MAX_LINE_DELAY_S)
    """How much later than the wiring says a drive reaches the device, or the readout reaches the digitizer."""
    offset_i_v: float = 0.0
    offset_q_v: float = 0.0
    """These cancel the oscillator."""
    gain: float = Field(1.0, ge=0.5, le=2)
    skew_rad: float = Field(0.0, ge=-0.6, le=0.6)

    def i_and_q(self, envelope: Array) -> list[Array]:
        """What the mixer turns into a complex envelope."""
        q = envelope.imag / (self.gain * np.cos(self.skew_rad))
        return [envelope.real + envelope.imag * np.tan(self.skew_rad), q]


class Calibration(Model):
    instruments: dict[str, str]
    """The serial number of each instrument that it was made on."""
    qubits: dict[str, QubitCalibration]
    zz_hz: dict[str, float] = Field(default_factory=dict)
    """By pair, such as Q1-Q2."""
    cz: dict[str, CzCalibration] = Field(default_factory=dict)
    readout: ReadoutCalibration
    oscillators: dict[str, Oscillator] = Field(default_factory=dict)
    """By instrument, for the drives' mixers. The readout's is its carrier."""
    lines: dict[str, LineCalibration] = Field(default_factory=dict)

    def line(self, name: str) -> LineCalibration:
        return self.lines.get(name) or LineCalibration()

    def zz_of(self, pair: tuple[str, ...]) -> float:
        """In hertz. It is zero for a pair that has none stored."""
        return self.zz_hz.get(pair_name(pair), 0.0)

    def mismatches(self, wiring: Wiring) -> list[tuple[str, str]]:
        """The fields that name what the wiring doesn't have, and what is wrong with each."""
        pairs = {pair_name(pair): pair for pair in wiring.pairs}
        carrier = wiring.lines[wiring.readout.line].oscillator
        used = dict.fromkeys(line.oscillator for line in wiring.lines.values())
        oscillators = [name for name in used if name and name != carrier]
        # For each field, the names that it has and those that it may have.
        named: dict[str, tuple[Iterable[str], Collection[str]]] = {
            "qubits": (self.qubits, wiring.qubits),
            "zz_hz": (self.zz_hz, pairs),
            "cz": (self.cz, pairs),
            "oscillators": (self.oscillators, oscillators),
            "lines": (self.lines, [*wiring.drive_lines, wiring.readout.line]),
        }
        for name, qubit in self.qubits.items():
            named[f"qubits.{name}.stark_hz_per_v2"] = qubit.stark_hz_per_v2, wiring.qubits
        for name, qubit in self.qubits.items():
            others = [other for other in wiring.flux_lines if other != name]
            named[f"qubits.{name}.line.crosstalk"] = qubit.line.crosstalk, others
        for name, gate in self.cz.items():
            movable = [qubit for qubit in pairs.get(name, ()) if qubit in wiring.flux_lines]
            named[f"cz.{name}.moving"] = [gate.moving], movable
            named[f"cz.{name}.park_hz"] = gate.park_hz, wiring.flux_lines
            named[f"cz.{name}.phases_rad"] = gate.phases_rad, wiring.qubits
            named[f"cz.{name}.spectator_phases_rad"] = gate.spectator_phases_rad, wiring.groups
        problems = [("qubits", f"{name} is missing") for name in wiring.qubits if name not in self.qubits]
        problems += [
            ("oscillators", f"{name} is missing") for name in oscillators if name not in self.oscillators
        ]
        for name in ("pump_hz", "pump_dbm", "jpa_bias_v") if wiring.readout.pump else ():
            if getattr(self.readout, name) is None:
                problems.append(("readout", f"{name} is missing, which the JPA needs"))
        for field, (names, allowed) in named.items():
            problems += [
                (field, f"{name} is not one of {', '.join(allowed) or 'those that the wiring has'}")
                for name in names
                if name not in allowed
            ]
        return problems


def pair_name(pair: tuple[str, ...]) -> str:
    return "-".join(pair)
