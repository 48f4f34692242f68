"""What a twin needs of a mock digitizer."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._instrument import Instrument


class TriggerInput(NamedTuple):
    level_v: float
    rising: bool


@dataclass(frozen=True)
class Window:
    """When a frame's samples are taken, counted from its trigger."""

    start_s: float
    rate_hz: float
    points: int

    def times_s(self) -> NDArray[Any]:
        return self.start_s + np.arange(self.points) / self.rate_hz

    def on_its_clock(self, trigger_s: float) -> "Window":
        """A trigger that falls between two ticks of the sample clock counts from the later one."""
        tick = math.ceil(round(trigger_s * self.rate_hz, 3))
        return replace(self, start_s=round(self.start_s + tick / self.rate_hz - trigger_s, 13))


class Digitizer(Instrument, ABC):
    input_gain = 1.0
    """Above 1 under the fault overload."""
    frames_taken: int

    @property
    @abstractmethod
    def frames_wanted(self) -> int:
        """How many more triggers it would take."""

    @property
    @abstractmethod
    def listening(self) -> TriggerInput | None:
        """What its external trigger input waits for, if that triggers it."""

    @abstractmethod
    def window(self) -> Window: ...

    @abstractmethod
    def digitize(self, channel: int, volts: NDArray[Any]) -> tuple[NDArray[np.int16], bool]:
        """12-bit codes in the top of 16, and whether any was clipped. Overwrites `volts`."""

    @abstractmethod
    def record(self, channel: int, codes: NDArray[np.int16], clipped: bool) -> None:
        """Take triggered frames, (frames, points), as far as there is room."""


def quantized(levels: NDArray[Any]) -> tuple[NDArray[np.int16], bool]:
    """What `digitize` gives, for a signal in steps of the converter. Overwrites it."""
    np.rint(levels, out=levels)
    clipped = bool(levels.size and (levels.min() < -2048 or levels.max() > 2047))
    codes = np.clip(levels, -2048, 2047, out=levels).astype(np.int16)
    codes <<= 4
    return codes, clipped
