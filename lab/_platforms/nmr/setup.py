"""The NMR station's sections of the station file."""

from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tomolab.analysis._core import MAX_SPINS, Array, Model


class NmrWiring(Model):
    spectrometer: str
    data_folder: str | None = None
    """Where TopSpin writes the data sets. By default in the store."""


class Design(Model):
    """Of one kind of shaped pulse."""

    length_s: float = Field(gt=0, le=0.2)
    step_s: float = Field(ge=1e-6)
    most_hz: PositiveFloat
    goal: float = Field(gt=0.5, lt=1)
    """The mean fidelity at which the search stops."""

    @property
    def steps(self) -> int:
        return round(self.length_s / self.step_s)

    @model_validator(mode="after")
    def _has_whole_steps(self) -> Self:
        if not 2 <= self.steps <= 10_000 or abs(self.steps * self.step_s / self.length_s - 1) > 1e-6:
            raise ValueError("length_s must be 2 to 10,000 whole steps")
        return self


class Crusher(Model):
    percents: tuple[float, ...] = Field(min_length=1, max_length=6)
    """One after each pulse of the pseudo-pure state. They differ, so that none undoes another."""
    length_s: PositiveFloat
    recovery_s: PositiveFloat


class NmrAcquisition(Model):
    scans: int = Field(ge=1)
    relaxation_s: PositiveFloat
    width_hz: PositiveFloat
    points: int = Field(ge=512, le=2**18)
    rf_error: float = Field(ge=0, le=0.2)
    offset_error_hz: NonNegativeFloat
    """Pulses are made to work with these two errors, of either sign."""
    pseudo_pure: Design
    gradients: Crusher
    preparation: Design
    readout: Design


class NmrCalibration(Model):
    instruments: dict[str, str]
    carrier_hz: float
    pulse_90_s: PositiveFloat
    pulse_90_power_w: PositiveFloat
    receiver_gain: PositiveFloat
    decoupling_w: PositiveFloat
    shifts_hz: dict[str, float] = Field(min_length=1, max_length=MAX_SPINS)
    couplings_hz: dict[str, float]

    @model_validator(mode="after")
    def _couples_its_spins(self) -> Self:
        for pair in self.couplings_hz:
            names = pair.split("-")
            if len(names) != 2 or len(set(names) & set(self.shifts_hz)) != 2:
                raise ValueError(f"couplings_hz: {pair} must name two of {', '.join(self.shifts_hz)}")
        return self

    @property
    def offsets_hz(self) -> Array:
        return np.asarray(np.array(list(self.shifts_hz.values())) - self.carrier_hz)

    @property
    def coupling_matrix_hz(self) -> Array:
        names = list(self.shifts_hz)
        matrix = np.zeros((len(names), len(names)))
        for pair, value in self.couplings_hz.items():
            first, second = map(names.index, pair.split("-"))
            matrix[first, second] = matrix[second, first] = value
        return matrix

    def power_w(self, field_hz: float) -> float:
        """The amplifier is taken to be linear."""
        return self.pulse_90_power_w * (4 * self.pulse_90_s * field_hz) ** 2
