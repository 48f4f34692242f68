"""One player's waveforms and sequence tables."""

from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from tomolab.drivers import WaveformPlayer
from tomolab.lab._platforms.transmon.controller import Burst
from tomolab.lab._platforms.transmon.rack.waveforms import Waveform


class Tables:
    def __init__(self, player: WaveformPlayer, channels: list[int], leads: bool) -> None:
        self.player = player
        self._channels = channels
        self._wait: Literal["ITRigger", "ATRigger"] = "ITRigger" if leads else "ATRigger"
        self._names: WeakKeyDictionary[Waveform, str] = WeakKeyDictionary()
        self._recurring: WeakKeyDictionary[object, dict[bytes, str]] = WeakKeyDictionary()
        """For each playlist, the tables that will be played again, by their order."""
        self._loaded: str | None = None

    def forget(self) -> None:
        self._names.clear()
        self._recurring.clear()
        self._loaded = None

    def upload(self, burst: Burst, tracks: list[tuple[Waveform, ...]]) -> str:
        """`tracks` has this player's waveforms for each schedule. Gives the table's name."""
        recurring = self._recurring.setdefault(burst.playlist, {})
        if name := recurring.get(burst.order.tobytes()):
            return name
        order = burst.order.tolist()
        named = {index: [self._name(waveform) for waveform in tracks[index]] for index in sorted(set(order))}
        name = self.player.upload_sequence([named[index] for index in order], self._wait)
        if burst.recurs:
            recurring[burst.order.tobytes()] = name
        return name

    def load(self, name: str) -> None:
        """It also frees the memory of the tables that are done with, and of waveforms that no plan holds any more."""
        if name != self._loaded:
            self.player.load_sequence(name, self._channels)
            self._loaded = name
            recurring = (each for tables in self._recurring.values() for each in tables.values())
            self.player.discard_sequences({name, *recurring})
            self.player.discard_waveforms(set(self._names.values()))

    def _name(self, waveform: Waveform) -> str:
        if waveform not in self._names:
            limits = self.player.limits()
            points = max(len(waveform.samples), limits.shortest_waveform)
            padding = (0, points + -points % limits.granularity - len(waveform.samples))
            markers = None if waveform.markers is None else np.pad(waveform.markers, padding)
            self._names[waveform] = self.player.upload_waveform(np.pad(waveform.samples, padding), markers)
        return self._names[waveform]
