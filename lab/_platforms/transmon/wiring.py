"""The `wiring` and `acquisition` sections of a transmon station file."""

from functools import cached_property
from itertools import combinations, pairwise
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from tomolab.analysis._core import Model


class QubitLines(Model):
    xy_channel: int = Field(ge=1, le=2)
    flux_channel: int | None = Field(None, ge=1, le=8)
    """Of the control AWG. Its offset is the bias, unless there is a `bias_source`."""
    bias_source: str | None = None


class Marker(Model):
    channel: int = Field(ge=1, le=8)
    marker: int = Field(ge=1, le=4)


class Wiring(Model):
    xy_awg: str
    control_awg: str
    carrier: str
    pump: str
    jpa_bias: str
    digitizer: str
    readout_i_channel: int = Field(ge=1, le=8)
    readout_q_channel: int = Field(ge=1, le=8)
    digitizer_channel: int = Field(ge=1, le=4)
    xy_trigger: Marker
    digitizer_trigger: Marker
    qubits: dict[str, QubitLines] = Field(min_length=1, max_length=8)
    """In the order of the chain."""
    preferred_qubits: tuple[str, ...] = ()
    """A run that names no qubits takes the first of these."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if unknown := set(self.preferred_qubits) - set(self.qubits):
            raise ValueError(f"preferred_qubits names {unknown.pop()}, which is not among the qubits")
        channels = [*self.flux_channels.values(), self.readout_i_channel, self.readout_q_channel]
        if len(set(channels)) < len(channels):
            raise ValueError("two lines share one channel of the control AWG")
        return self

    @property
    def flux_channels(self) -> dict[str, int]:
        return {name: lines.flux_channel for name, lines in self.qubits.items() if lines.flux_channel}

    @property
    def xy_channels(self) -> list[int]:
        return sorted({lines.xy_channel for lines in self.qubits.values()})

    @property
    def control_channels(self) -> list[int]:
        readout = self.readout_i_channel, self.readout_q_channel
        triggers = self.xy_trigger.channel, self.digitizer_trigger.channel
        return sorted({*self.flux_channels.values(), *readout, *triggers})

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return list(pairwise(self.qubits))

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Every two and every three qubits, by names such as Q1-Q2-Q3."""
        return {"-".join(group): group for size in (2, 3) for group in combinations(self.qubits, size)}

    def column(self, qubit: str) -> int:
        """A qubit's place in the chain, and so in the readings."""
        return list(self.qubits).index(qubit)


class TransmonAcquisition(Model):
    shot_period_s: float = Field(ge=1e-6, le=10)
    burst_shots: int = Field(ge=1, le=12_000)
    """Data shots in one sequence table, and so in one batch."""
    data_per_reference: int = Field(ge=3, le=1000)
    herald_wait_s: float = Field(0.8e-6, ge=0.1e-6, le=1e-3)
    """From the end of a herald's readout to the first pulse, for the resonators to ring down."""
    timeout_s: PositiveFloat
    """How long a burst may take beyond its own duration."""
    xy_rate_hz: float = Field(gt=0, le=25e9)
    xy_amplitude_vpp: float = Field(ge=0.25, le=0.5)
    control_rate_hz: float = Field(gt=0, le=2.5e9)
    control_amplitude_vpp: float = Field(ge=0.25, le=1.5)
    digitizer_rate_hz: PositiveFloat
    digitizer_points: int = Field(ge=1000)
    digitizer_scale_v: float = Field(ge=1e-3, le=1)
