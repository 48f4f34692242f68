"""What a running AWG puts out: its sequence unrolled into one segment for each trigger."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._awg_assets import Sequence, Step, Waveform


@dataclass(frozen=True, eq=False)
class Segment:
    """What plays from one trigger to the next wait. Equal segments of a playback are one object."""

    wait: str
    channels: dict[int, tuple[tuple[Waveform, int], ...]]
    """For each channel, its waveforms and how often each repeats."""

    def content(self, channel: int) -> tuple[tuple[bytes, int], ...]:
        return tuple((waveform.digest, repeats) for waveform, repeats in self.channels.get(channel, ()))

    def points(self) -> int:
        return max(sum(len(w.samples) * repeats for w, repeats in parts) for parts in self.channels.values())

    def samples(self, channel: int) -> NDArray[Any]:
        parts = [np.tile(waveform.samples, repeats) for waveform, repeats in self.channels.get(channel, ())]
        return np.concatenate(parts) if parts else np.zeros(0, np.float32)

    def edges(self, channel: int, marker: int, rising: bool, rests_high: bool) -> list[int]:
        """The samples at which a marker goes high, or low."""
        parts = [np.tile(waveform.markers, repeats) for waveform, repeats in self.channels.get(channel, ())]
        rest = np.full(1, 0xFF * rests_high, np.uint8)
        high = np.concatenate([rest, *parts, rest]) & (1 << marker - 1) > 0
        return [int(sample) for sample in np.flatnonzero((high[1:] != high[:-1]) & (high[1:] == rising))]


@dataclass(frozen=True)
class Unrolled:
    segments: list[Segment]
    loop_from: int | None
    """The segment to go back to after the last, if the sequence never ends."""
    steps: list[int]
    """The number of the step with which each segment begins."""

    @cached_property
    def extremes(self) -> dict[int, tuple[float, float]]:
        """Each channel's lowest and highest sample."""
        played: dict[int, set[Waveform]] = {}
        for segment in set(self.segments):
            for channel, parts in segment.channels.items():
                played.setdefault(channel, set()).update(waveform for waveform, _ in parts)
        return {
            channel: (
                max(-1.0, min(float(each.samples.min()) for each in waveforms)),
                min(1.0, max(float(each.samples.max()) for each in waveforms)),
            )
            for channel, waveforms in played.items()
        }


def _parts(step: Step, sequences: dict[str, Sequence]) -> tuple[tuple[Any, ...], ...]:
    """A step's waveforms by track, followed by their repeats. A subsequence's own waits and jumps don't count."""
    repeats = 1 if isinstance(step.repeats, str) else step.repeats
    if not step.subsequence:
        return ((*step.waveforms, repeats),)
    return tuple(part for inner in sequences[step.subsequence].steps for part in _parts(inner, {})) * repeats


def unroll(
    steps: list[Step],
    tracks: dict[int, int],
    waveforms: dict[str, Waveform],
    sequences: dict[str, Sequence],
    first: int = 0,
) -> Unrolled:
    """Follow a table's repeats and go-tos. `tracks` maps each channel to its track, counted from 0."""
    groups: list[tuple[Any, ...]] = []
    numbers: list[int] = []
    group_of: dict[int, int] = {}
    index = first
    while 0 <= index < len(steps) and index not in group_of:
        step = steps[index]
        forever, goto = step.repeats == "INF", step.goto
        if step.wait != "OFF" or forever or not groups:
            groups.append((step.wait,))
            numbers.append(index + 1)
        groups[-1] += _parts(step, sequences)
        group_of[index] = len(groups) - 1
        if forever:
            break
        if goto == "NEXT":
            index += 1
        else:
            index = (
                goto - 1 if isinstance(goto, int) else {"FIRS": 0, "LAST": len(steps) - 1, "END": -1}[goto]
            )
    known = {
        group: Segment(
            group[0],
            {
                channel: tuple((waveforms[part[track]], part[-1]) for part in group[1:])
                for channel, track in tracks.items()
            },
        )
        for group in set(groups)
    }
    segments = [known[group] for group in groups]
    return Unrolled(segments, group_of.get(index), numbers)


class Playback:
    """A position in an unrolled sequence."""

    def __init__(self, unrolled: Unrolled) -> None:
        self.unrolled = unrolled
        self._position = 0

    @property
    def endless(self) -> bool:
        return self.unrolled.loop_from is not None

    @property
    def next(self) -> Segment | None:
        segments = self.unrolled.segments
        return segments[self._position] if self._position < len(segments) else None

    @property
    def step(self) -> int | None:
        """The number of the step that plays next. None after the end."""
        return None if self.next is None else self.unrolled.steps[self._position]

    def take(self, *triggers: str) -> Segment | None:
        """Play the next segment, if it is waiting for one of these triggers."""
        segment = self.next
        if segment is None or segment.wait not in triggers:
            return None
        self._position += 1
        if self.next is None and self.unrolled.loop_from is not None:
            self._position = self.unrolled.loop_from
        return segment
