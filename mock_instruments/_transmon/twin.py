"""Joins the mock instruments to the transmons: plays the leading AWG's shots and fills the digitizer."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._digitizer import Digitizer
from tomolab.mock_instruments._faults import Faults
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument, cabled
from tomolab.mock_instruments._playback import Playback, Segment
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._transmon.bench import Bench, Shot
from tomolab.mock_instruments._transmon.chip import Chip
from tomolab.mock_instruments._transmon.feed import Feed, mixer_of
from tomolab.mock_instruments._transmon.flux import crosstalk
from tomolab.mock_instruments._transmon.parameters import Device, Line
from tomolab.mock_instruments._transmon.readout import Pump


class TransmonTwin:
    """Each shot starts from the thermal state. `lock` guards the instruments."""

    def __init__(
        self,
        device: Device,
        instruments: dict[str, Instrument],
        lock: threading.RLock,
        faults: Faults,
        seed: int,
        paced: bool,
        latency: bool = False,
    ) -> None:
        self._device, self._lock, self._faults = device, lock, faults
        self._paced, self._latency = paced, latency
        self._cables = cables = device.cables
        self._qubits = [cables.qubits[name] for name in device.qubits]
        self._players = {name: cabled(instruments, name, AWG) for name in cables.players}
        self._leader = self._players[cables.leader]
        self._digitizer = cabled(instruments, cables.digitizer.instrument, Digitizer)  # type: ignore[type-abstract]
        sources = [cables.readout.pump, *(line.oscillator for line in cables.lines.values())]
        self._sources = {name: cabled(instruments, name, SGS100A) for name in sources if name}
        biases = [cables.readout.jpa_bias, *(qubit.bias for qubit in self._qubits)]
        self._biases = {name: cabled(instruments, name, GS200) for name in biases if name}
        self._chip = Chip(device, seed)
        self._physics = ThreadPoolExecutor(1, "physics")
        self._closed = threading.Event()
        self._leader.on_trigger = self._start_burst

    def close(self) -> None:
        self._closed.set()
        self._physics.shutdown(cancel_futures=True)

    def queries(self) -> dict[str, Callable[..., Any]]:
        """What the control port may ask. Each waits its turn behind the bursts."""

        def queued(query: Callable[..., Any]) -> Callable[..., Any]:
            return lambda **arguments: self._physics.submit(query, **arguments).result()

        chip = self._chip
        queries: dict[str, Callable[..., Any]] = {
            "state": chip.state,
            "arrivals": chip.arrivals,
            "levels": chip.levels,
            "populations": chip.populations,
            "qubits": chip.qubits,
            "reseed": chip.reseed,
            "turn_readout": chip.turn_readout,
        }
        return {name: queued(query) for name, query in queries.items()}

    def _feed(self, name: str) -> Feed:
        cables, flaws = self._cables.lines[name], self._device.lines.get(name, Line())
        outputs = tuple(map(self._players[cables.player].output, cables.channels))
        mixer = None
        if cables.oscillator:
            mixer = mixer_of(flaws, self._sources[cables.oscillator], cables.mixer == "built_in", *outputs)
        return Feed(list(self._players).index(cables.player), outputs, flaws.delay_s, mixer)

    def _bias_v(self, name: str | None) -> float:
        return self._biases[name].volts if name else 0.0

    def _bench(self) -> Bench:
        readout = self._cables.readout
        flux = tuple(self._feed(qubit.flux) if qubit.flux else None for qubit in self._qubits)
        bias_v = [
            (feed.outputs[0].offset_v if feed else 0.0) + self._bias_v(qubit.bias)
            for feed, qubit in zip(flux, self._qubits, strict=True)
        ]
        pump = Pump(0.0, 0.0, 0.0)
        if readout.pump:
            source = self._sources[readout.pump]
            pump = Pump(source.get("frequency_hz"), source.steady_power_mw, self._bias_v(readout.jpa_bias))
        probe = self._feed(readout.line)
        return Bench(
            drives=tuple(self._feed(qubit.drive) for qubit in self._qubits),
            flux=flux,
            idle_v=tuple((crosstalk(self._device.qubits) @ np.array(bias_v)).tolist()),
            probe=probe._replace(delay_s=0.0),
            flight_s=probe.delay_s,
            pump=pump,
            window=self._digitizer.window(),
            latency=self._latency,
        )

    def _start_burst(self, trigger: str) -> None:
        """Called, with the lock held, when the leading AWG is run or triggered."""
        playback = self._leader.playback
        if playback is None or self._closed.is_set():
            return
        started_s = time.monotonic()
        shots, duration_s = self._play(playback, trigger)
        seen = [shot for shot in shots if shot.triggers_s][: self._digitizer.frames_wanted]
        fresh = 0 if self._digitizer.frames_taken else self._digitizer.frames_wanted
        self._leader.busy = True
        self._physics.submit(self._finish_burst, playback, self._bench(), seen, fresh, started_s + duration_s)

    def _play(self, playback: Playback, trigger: str) -> tuple[list[Shot], float]:
        """Step all AWGs on for as long as the leading one gets triggers. Also gives how long that takes."""
        leader, digitizer = self._leader, self._cables.digitizer

        @cache
        def starts_s(segment: Segment, name: str) -> tuple[float, ...]:
            cable, player = self._cables.players[name].trigger, self._players[name]
            edges_s = (
                leader.triggers_s(segment, cable.channel, cable.marker, player.listening) if cable else ()
            )
            return tuple(edge_s + player.trigger_latency_s for edge_s in edges_s)

        @cache
        def frames_s(segment: Segment) -> tuple[float, ...]:
            cable = digitizer.trigger
            return leader.triggers_s(segment, cable.channel, cable.marker, self._digitizer.listening)

        @cache
        def length_s(segment: Segment) -> float:
            interval_s = leader.get("interval_s") * (segment.wait == "ITR")
            return float(max(segment.points() / leader.get("rate_hz"), interval_s))

        def played(segment: Segment, name: str) -> tuple[Segment | None, float]:
            player = self._players[name]
            if player is leader:
                return segment, 0.0
            if starts_s(segment, name) and player.playback and not self._faults.misses_trigger(name):
                return player.playback.take("ATR"), starts_s(segment, name)[0]
            return None, 0.0

        automatic = ("OFF", "ITR") if leader.get("trigger_source") == "INT" else ("OFF",)
        wanted = self._digitizer.frames_wanted
        shots: list[Shot] = []
        duration_s = 0.0
        while segment := playback.take(*automatic, *(() if shots else (trigger,))):
            segments, starts = zip(*(played(segment, name) for name in self._players), strict=True)
            triggers_s = frames_s(segment)
            if triggers_s and self._faults.misses_trigger(digitizer.instrument):
                triggers_s = triggers_s[1:]
            shots.append(Shot(segments, starts, triggers_s))
            duration_s += length_s(segment)
            if playback.endless and len(shots) >= wanted:
                break
        return shots, duration_s

    def _finish_burst(
        self, playback: Playback, bench: Bench, shots: list[Shot], fresh: int, ends_s: float
    ) -> None:
        channel = self._cables.digitizer.channel
        frames = None
        try:
            if shots:
                frames = self._digitizer.digitize(channel, self._chip.measure(bench, shots, fresh))
            if self._paced:
                self._closed.wait(ends_s - time.monotonic())
        finally:
            with self._lock:
                if self._leader.playback is playback:
                    self._leader.busy = False
                    if frames:
                        self._digitizer.record(channel, *frames)
