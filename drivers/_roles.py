"""The roles that instruments fill in a transmon rack. Any QCoDeS driver that has a role's methods can fill it.

`design_limits` holds for the model with all its options, and needs no instrument. `limits` holds for this unit.
`settings` gives parameters by their path within the instrument, in the order in which to set them, and none of
them switches an output on. `take_over` comes before that, and undoes whatever else an earlier user has left.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Range = tuple[float, float]
Settings = dict[str, float | str]
TRIGGER_HIGH_V = 1.0
TRIGGER_LEVEL_V = 0.5


def _outside(what: str, value: float, allowed: Range, unit: str) -> Iterator[str]:
    if not allowed[0] <= value <= allowed[1]:
        yield f"{what} of {value:g} {unit} is outside its range, {allowed[0]:g} to {allowed[1]:g}"


@dataclass(frozen=True)
class PlayerUse:
    rate_hz: float
    amplitude_vpp: float
    channels: tuple[int, ...]
    markers: tuple[tuple[int, int], ...]
    """The channel and the marker of each trigger that it gives."""
    period_s: float | None
    """The leading player starts each shot by its own clock. The others have None, and wait for a trigger."""


@dataclass(frozen=True)
class PlayerLimits:
    channels: int
    markers: int
    rate_hz: Range
    amplitude_vpp: Range
    has_offset: bool
    shortest_waveform: int
    granularity: int
    most_steps: int
    marker_lag_s: float = 0.0
    trigger_latency_s: float = 0.0
    """Both delays are typical values, for a station file that gives none. Calibration finds the rest."""

    def objections(self, use: PlayerUse) -> Iterator[str]:
        yield from _outside("the rate", use.rate_hz, self.rate_hz, "Hz")
        yield from _outside("the amplitude", use.amplitude_vpp, self.amplitude_vpp, "Vpp")
        if (channel := max(use.channels, default=0)) > self.channels:
            yield f"it has {self.channels} channels, so no channel {channel}"
        if (marker := max((marker for _, marker in use.markers), default=0)) > self.markers:
            yield f"its channels have {self.markers} markers, so no marker {marker}"
        if not self.most_steps:
            yield "it lacks the option for sequences"


@runtime_checkable
class WaveformPlayer(Protocol):
    """It also has the parameters `chN.state` and, if its limits say so, `chN.offset`."""

    @classmethod
    def design_limits(cls) -> PlayerLimits: ...

    @classmethod
    def settings(cls, use: PlayerUse) -> Settings: ...

    def limits(self) -> PlayerLimits: ...

    def take_over(self, use: PlayerUse) -> None: ...

    def set_bias(self, channel: int, volts: float) -> None:
        """Ramp a channel's offset to a level, and have the channel on."""

    def upload_waveform(self, samples: NDArray[Any], markers: NDArray[Any] | None = None) -> str: ...

    def upload_sequence(
        self, steps: Sequence[Sequence[str]], wait: Literal["ATRigger", "BTRigger", "ITRigger"]
    ) -> str:
        """Both uploads give a name, and cost nothing for content that is there already."""

    def load_sequence(self, name: str, channels: Iterable[int]) -> None: ...

    def discard_sequences(self, keep: Collection[str]) -> None: ...

    def discard_waveforms(self, keep: Collection[str]) -> None: ...

    def play(self) -> None: ...

    def has_finished(self) -> bool: ...

    def wait_until_stopped(self, timeout_s: float) -> None:
        """Wait for the sequence's end, and leave the player stopped."""

    def stop(self) -> None: ...


@dataclass(frozen=True)
class Frames:
    codes: NDArray[np.int16]
    """(frames, points)"""
    volts_per_code: float
    zero_v: float

    def volts(self) -> NDArray[Any]:
        return self.codes * self.volts_per_code + self.zero_v


@dataclass(frozen=True)
class DigitizerUse:
    channel: int
    rate_hz: float
    points: int
    scale_v: float
    """Volts per division, of ten. A digitizer with one range ignores it."""


@dataclass(frozen=True)
class DigitizerLimits:
    channels: int
    rate_hz: Range
    scale_v: Range
    shortest_frame: int
    granularity: int

    def objections(self, use: DigitizerUse) -> Iterator[str]:
        yield from _outside("the rate", use.rate_hz, self.rate_hz, "Hz")
        yield from _outside("the scale", use.scale_v, self.scale_v, "V")
        if use.channel > self.channels:
            yield f"it has {self.channels} channels, so no channel {use.channel}"
        if use.points < self.shortest_frame:
            yield f"a frame needs at least {self.shortest_frame} points, not {use.points}"
        if use.points % self.granularity:
            yield f"a frame's points must be a multiple of {self.granularity}, which {use.points} is not"


@runtime_checkable
class Digitizer(Protocol):
    """It takes a frame for each external trigger, with its clock on the rack's reference."""

    @classmethod
    def design_limits(cls) -> DigitizerLimits: ...

    @classmethod
    def settings(cls, use: DigitizerUse) -> Settings: ...

    def take_over(self, use: DigitizerUse) -> None: ...

    def is_locked(self) -> bool: ...

    def arm(self, frames: int) -> None: ...

    def disarm(self) -> None: ...

    def wait(self, timeout_s: float) -> None:
        """Raise MissedTrigger if frames are still missing by then."""

    def require_unclipped(self, cure: str) -> None: ...

    def fetch(self) -> Frames: ...


@dataclass(frozen=True)
class SourceUse:
    frequency_hz: float
    power_dbm: float
    modulated: bool
    """Its own IQ modulator is the line's mixer."""


@dataclass(frozen=True)
class SourceLimits:
    frequency_hz: Range
    power_dbm: Range
    has_modulator: bool

    def objections(self, use: SourceUse) -> Iterator[str]:
        yield from _outside("the frequency", use.frequency_hz, self.frequency_hz, "Hz")
        yield from _outside("the power", use.power_dbm, self.power_dbm, "dBm")
        if use.modulated and not self.has_modulator:
            yield "it lacks the option for IQ modulation"


@runtime_checkable
class Source(Protocol):
    """A microwave generator: a local oscillator, a carrier or a pump. It also has the parameter `status`."""

    @classmethod
    def design_limits(cls) -> SourceLimits: ...

    @classmethod
    def settings(cls, use: SourceUse) -> Settings: ...

    def limits(self) -> SourceLimits: ...

    def take_over(self, use: SourceUse) -> None: ...

    def is_locked(self) -> bool: ...

    def on(self) -> None: ...

    def off(self) -> None: ...


@runtime_checkable
class BiasSource(Protocol):
    """A DC source. It also has the parameter `voltage`, and never jumps."""

    def make_room(self, volts: float) -> None:
        """Be a voltage source whose range has this level."""

    def on(self) -> None: ...
