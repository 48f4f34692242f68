"""The true device and its cables: the `simulation.transmon` section of a station file."""

import math
from itertools import pairwise, permutations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tomolab.mock_instruments._model import Model
from tomolab.mock_instruments._transmon.cables import Cables, from_format_1


class Resonator(Model):
    frequency_hz: PositiveFloat
    """With the qubit in its ground state."""
    linewidth_hz: PositiveFloat
    shift_hz: float
    """How far each excitation of the qubit moves it."""
    induced_decay_hz_per_mw: NonNegativeFloat = 0.0
    """The qubit's extra decay rate for each milliwatt of resonant tone at the generator."""


class Ripple(Model):
    """A step arrives as 1 + share exp(-t / decay_s) cos(2 pi frequency_hz t)."""

    share: float = Field(gt=-1, lt=1)
    decay_s: float = Field(gt=0, le=1e-5)
    frequency_hz: NonNegativeFloat = 0.0


class Defect(Model):
    """A lossy two-level system. It takes a transmon's energy while a flux pulse holds the two in resonance."""

    frequency_hz: PositiveFloat
    linewidth_hz: PositiveFloat
    decay_hz: NonNegativeFloat
    """The transmon's extra decay rate on resonance."""


class Transmon(Model):
    sweet_spot_hz: PositiveFloat
    anharmonicity_hz: float = Field(lt=0)
    t1_s: PositiveFloat
    t2_star_s: PositiveFloat
    slow_noise_share: float = Field(0.9, ge=0, le=1)
    """The part of the pure dephasing at T2* that is constant within a shot."""
    thermal_population: float = Field(ge=0, lt=0.5)
    rabi_hz_per_v: float
    flux_per_v: float
    """In flux quanta."""
    flux_offset: float = 0.0
    flux_delay_s: float = Field(0.0, ge=0, le=1e-6)
    """How much later than an XY pulse a flux pulse arrives."""
    flux_ripple: list[Ripple] = Field(default_factory=list)
    flux_crosstalk: dict[str, float] = Field(default_factory=dict)
    """The share of other qubits' flux voltage that this one feels."""
    defects: list[Defect] = Field(default_factory=list)
    resonator: Resonator

    @model_validator(mode="after")
    def _dephasing_is_possible(self) -> Self:
        if self.t2_star_s > 2 * self.t1_s:
            raise ValueError("t2_star_s can't exceed twice t1_s")
        return self

    def frequency_hz(self, volts: NDArray[Any]) -> NDArray[Any]:
        """The bare 0-1 frequency of a symmetric SQUID transmon."""
        flux = self.flux_offset + self.flux_per_v * volts
        plasma_hz = self.sweet_spot_hz - self.anharmonicity_hz
        return np.asarray(plasma_hz * np.sqrt(np.abs(np.cos(np.pi * flux))) + self.anharmonicity_hz)

    @property
    def _dephasing_exponent(self) -> float:
        return 1 - self.t2_star_s / (2 * self.t1_s)

    @property
    def white_dephasing_hz(self) -> float:
        """The rate at which white noise alone takes the 0-1 coherence."""
        return (1 - self.slow_noise_share) * self._dephasing_exponent / self.t2_star_s

    @property
    def slow_noise_hz(self) -> float:
        """The frequency's standard deviation between shots; coherence goes as exp(-(2 pi sigma t)^2 / 2)."""
        return math.sqrt(2 * self.slow_noise_share * self._dephasing_exponent) / (
            2 * math.pi * self.t2_star_s
        )


class Amplifier(Model):
    """A current-pumped JPA and the chain after it. Without a pump, only the last three fields count."""

    top_frequency_hz: PositiveFloat = 7.6e9
    flux_per_v: float = 0.15
    flux_offset: float = 0.0
    linewidth_hz: PositiveFloat = 400e6
    critical_power_dbm: float = 2.0
    bandwidth_hz: PositiveFloat = 260e6
    following_noise_quanta: NonNegativeFloat
    """What the later amplifiers add, beside the one quantum at the JPA's input."""
    quantum_v_per_root_hz: NonNegativeFloat
    """The noise of one quantum at the digitizer, with the JPA off."""
    signal_v_per_root_mw: PositiveFloat
    """From the generator's output to the digitizer, with the JPA off."""


class Line(Model):
    """The flaws of a line. All but the delay are those of its mixer."""

    delay_s: float = Field(0.0, ge=0, le=1e-5)
    """To the device; for the readout line, from the device to the digitizer."""
    leakage_v: tuple[float, float] = (0.0, 0.0)
    """The oscillator gets through as if I and Q had these offsets."""
    gain: PositiveFloat = 1.0
    """Of Q, against I."""
    skew_rad: float = Field(0.0, gt=-1, lt=1)
    """How far the angle between I and Q exceeds a right one."""
    conversion: PositiveFloat = 0.5
    """Volts out for each volt in, of an external mixer."""


class Device(Model):
    cables: Cables
    lines: dict[str, Line] = Field(default_factory=dict)
    qubits: dict[str, Transmon] = Field(min_length=1, max_length=6)
    couplings_hz: dict[str, float] | list[float]
    """By pair, such as Q1-Q2; or a list along the chain."""
    amplifier: Amplifier
    trajectories: int = Field(1024, ge=1, le=65536)
    """The size of the ensemble that stands for the mixed state."""

    @model_validator(mode="before")
    @classmethod
    def _migrated(cls, values: Any) -> Any:
        cables = values.get("cables") if isinstance(values, dict) else None
        return from_format_1(values) if isinstance(cables, dict) and "xy_awg" in cables else values

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if isinstance(self.couplings_hz, list):
            if len(self.couplings_hz) != len(self.qubits) - 1:
                raise ValueError(
                    f"couplings_hz needs {len(self.qubits) - 1} values, one for each pair of neighbours"
                )
        elif strangers := self.couplings_hz.keys() - self._sites_by_pair().keys():
            raise ValueError(f"couplings_hz names {strangers.pop()}, which is no pair of qubits")
        if uncabled := self.qubits.keys() - self.cables.qubits.keys():
            raise ValueError(f"cables.qubits has no {uncabled.pop()}")
        if strangers := self.lines.keys() - self.cables.lines.keys():
            raise ValueError(f"lines names {strangers.pop()}, which is not among cables.lines")
        for name, transmon in self.qubits.items():
            if strangers := set(transmon.flux_crosstalk) - (set(self.qubits) - {name}):
                raise ValueError(
                    f"qubits.{name}.flux_crosstalk names {strangers.pop()}, which is no other qubit"
                )
        return self

    def couplings_by_site(self) -> dict[tuple[int, int], float]:
        if isinstance(self.couplings_hz, list):
            return dict(zip(pairwise(range(len(self.qubits))), self.couplings_hz, strict=True))
        return {self._sites_by_pair()[pair]: hz for pair, hz in self.couplings_hz.items()}

    def _sites_by_pair(self) -> dict[str, tuple[int, int]]:
        return {f"{a}-{b}": (i, j) for (i, a), (j, b) in permutations(enumerate(self.qubits), 2)}
