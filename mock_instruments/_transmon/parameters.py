"""The true device and its cables: the `simulation.transmon` section of a station file."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from tomolab.mock_instruments._model import Model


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
    xy_channel: PositiveInt
    flux_channel: PositiveInt | None = None
    bias_source: str | None = None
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
    """A current-pumped JPA and the chain after it."""

    top_frequency_hz: PositiveFloat
    flux_per_v: float
    flux_offset: float = 0.0
    linewidth_hz: PositiveFloat
    critical_power_dbm: float
    bandwidth_hz: PositiveFloat
    following_noise_quanta: NonNegativeFloat
    """What the later amplifiers add, beside the one quantum at the JPA's input."""
    quantum_v_per_root_hz: NonNegativeFloat
    """The noise of one quantum at the digitizer, with the JPA off."""
    signal_v_per_root_mw: PositiveFloat
    """From the generator's output to the digitizer, with the JPA off."""


class Marker(Model):
    channel: PositiveInt
    marker: PositiveInt


class Cables(Model):
    xy_awg: str
    control_awg: str
    carrier: str
    pump: str
    jpa_bias: str
    digitizer: str
    readout_i_channel: PositiveInt
    readout_q_channel: PositiveInt
    digitizer_channel: PositiveInt
    xy_trigger: Marker
    digitizer_trigger: Marker


class Device(Model):
    cables: Cables
    qubits: dict[str, Transmon] = Field(min_length=1, max_length=6)
    """In the order of the chain."""
    couplings_hz: list[float]
    amplifier: Amplifier
    trajectories: int = Field(1024, ge=1, le=65536)
    """The size of the ensemble that stands for the mixed state."""

    @model_validator(mode="after")
    def _is_a_chain(self) -> Self:
        if len(self.couplings_hz) != len(self.qubits) - 1:
            raise ValueError(
                f"couplings_hz needs {len(self.qubits) - 1} values, one for each pair of neighbours"
            )
        for name, transmon in self.qubits.items():
            if strangers := set(transmon.flux_crosstalk) - (set(self.qubits) - {name}):
                raise ValueError(
                    f"qubits.{name}.flux_crosstalk names {strangers.pop()}, which is no other qubit"
                )
        return self
