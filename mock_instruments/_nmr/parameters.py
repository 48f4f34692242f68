"""The `simulation.nmr` section: the sample and the console as they really are."""

from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from tomolab.mock_instruments._model import Model


class Nucleus(Model):
    shift_hz: float
    """From the base frequency."""
    t1_s: PositiveFloat
    t2_s: PositiveFloat


class Sample(Model):
    base_frequency_hz: PositiveFloat
    nuclei: dict[str, Nucleus] = Field(min_length=1, max_length=6)
    couplings_hz: dict[str, float]
    """By pairs, as in C1-C2."""
    broadening_hz: NonNegativeFloat
    """What an uneven field adds to each line's full width."""
    rf_hz_per_root_w: PositiveFloat
    rf_spread: float = Field(ge=0, le=0.2)
    """The RF amplitude's relative standard deviation over the sample."""
    gradient_hz_per_percent: PositiveFloat
    """The standard deviation of the frequency over the sample under a gradient."""
    noise: NonNegativeFloat
    """In each part of a point of one scan, where a spin's whole thermal signal is 1."""
    receiver_phase_rad: float
    dead_time_s: NonNegativeFloat
    """From the last pulse to the first point, with the standard DE of 6.5 us. A longer DE adds to it."""
    group_delay: float = Field(ge=0, le=200)
    """In points."""

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        for pair in self.couplings_hz:
            if len(set(pair.split("-")) & set(self.nuclei)) != 2 or pair.count("-") != 1:
                raise ValueError(f"couplings_hz: {pair} must name two of {', '.join(self.nuclei)}")
        if short := [name for name, nucleus in self.nuclei.items() if nucleus.t2_s > 2 * nucleus.t1_s]:
            raise ValueError(f"nuclei.{short[0]}: t2_s can't be more than twice t1_s")
        return self
