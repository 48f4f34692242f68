"""What a running AWG puts out: its sequence unrolled into one segment for each trigger."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._awg_assets import Step, Waveform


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

    def first_edge(self, channel: int, marker: int) -> int | None:
        """The sample at which a marker first goes high."""
        start = 0
        for waveform, repeats in self.channels.get(channel, ()):
            high = np.flatnonzero(waveform.markers & (1 << marker - 1))
            if len(high):
                return start + int(high[0])
            start += len(waveform.markers) * repeats
        return None


@dataclass(frozen=True)
class Unrolled:
    segments: list[Segment]
    loop_from: int | None
    """The segment to go back to after the last, if the sequence never ends."""


def unroll(
    steps: list[Step], tracks: dict[int, int], waveforms: dict[str, Waveform], first: int = 0
) -> Unrolled:
    """Follow a table's repeats and go-tos. `tracks` maps each channel to its track, counted from 0."""
    groups: list[tuple[str, list[tuple[tuple[str, ...], int]]]] = []
    group_of: dict[int, int] = {}
    index = first
    while 0 <= index < len(steps) and index not in group_of:
        step = steps[index]
        if step.wait != "OFF" or step.repeats == "INF" or not groups:
            groups.append((step.wait, []))
        group_of[index] = len(groups) - 1
        groups[-1][1].append((tuple(step.waveforms), step.repeats if isinstance(step.repeats, int) else 1))
        if step.repeats == "INF":
            break
        if isinstance(step.goto, int):
            index = step.goto - 1
        else:
            index = {"NEXT": index + 1, "FIRS": 0, "LAST": len(steps) - 1, "END": -1}[step.goto]
    known: dict[object, Segment] = {}
    segments = []
    for wait, parts in groups:
        key = (wait, *parts)
        if key not in known:
            channels = {
                channel: tuple((waveforms[names[track]], repeats) for names, repeats in parts)
                for channel, track in tracks.items()
            }
            known[key] = Segment(wait, channels)
        segments.append(known[key])
    return Unrolled(segments, group_of.get(index))


class Playback:
    """A position in an unrolled sequence."""

    def __init__(self, unrolled: Unrolled) -> None:
        self._unrolled = unrolled
        self._position = 0

    @property
    def endless(self) -> bool:
        return self._unrolled.loop_from is not None

    @property
    def next(self) -> Segment | None:
        segments = self._unrolled.segments
        return segments[self._position] if self._position < len(segments) else None

    def take(self, *triggers: str) -> Segment | None:
        """Play the next segment, if it is waiting for one of these triggers."""
        segment = self.next
        if segment is None or segment.wait not in triggers:
            return None
        self._position += 1
        if self.next is None and self._unrolled.loop_from is not None:
            self._position = self._unrolled.loop_from
        return segment
