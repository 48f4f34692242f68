"""Joins the mock instruments to the transmons: plays the control AWG's shots and fills the digitizer."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._faults import Faults
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument, cabled
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._playback import Playback, Segment
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._transmon.bench import Bench, Shot
from tomolab.mock_instruments._transmon.chip import Chip
from tomolab.mock_instruments._transmon.flux import crosstalk
from tomolab.mock_instruments._transmon.parameters import Device, Marker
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
    ) -> None:
        self._device, self._lock, self._faults, self._paced = device, lock, faults, paced
        self._transmons = list(device.qubits.values())
        cables = device.cables
        self._xy, self._control = (
            cabled(instruments, cables.xy_awg, AWG),
            cabled(instruments, cables.control_awg, AWG),
        )
        self._carrier, self._pump = (
            cabled(instruments, cables.carrier, SGS100A),
            cabled(instruments, cables.pump, SGS100A),
        )
        self._jpa_bias, self._digitizer = (
            cabled(instruments, cables.jpa_bias, GS200),
            cabled(instruments, cables.digitizer, LPD64),
        )
        self._biases = [
            cabled(instruments, q.bias_source, GS200) if q.bias_source else None for q in self._transmons
        ]
        self._chip = Chip(device, seed)
        self._physics = ThreadPoolExecutor(1, "physics")
        self._closed = threading.Event()
        self._control.on_trigger = self._start_burst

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
            "levels": chip.levels,
            "populations": chip.populations,
            "qubits": chip.qubits,
            "reseed": chip.reseed,
            "turn_readout": chip.turn_readout,
        }
        return {name: queued(query) for name, query in queries.items()}

    def _bench(self) -> Bench:
        cables = self._device.cables
        flux = tuple(
            self._control.output(q.flux_channel) if q.flux_channel else None for q in self._transmons
        )
        bias_v = np.array(
            [
                (output.offset_v if output else 0.0) + (source.volts if source else 0.0)
                for output, source in zip(flux, self._biases, strict=True)
            ]
        )
        return Bench(
            xy=tuple(self._xy.output(transmon.xy_channel) for transmon in self._transmons),
            flux=flux,
            idle_v=tuple((crosstalk(self._device.qubits) @ bias_v).tolist()),
            probe_i=self._control.output(cables.readout_i_channel),
            probe_q=self._control.output(cables.readout_q_channel),
            carrier_hz=self._carrier.get("frequency_hz"),
            carrier_mw=self._carrier.power_mw,
            modulated=bool(self._carrier.get("iq")),
            pump=Pump(self._pump.get("frequency_hz"), self._pump.power_mw, self._jpa_bias.volts),
            window=self._digitizer.window(),
        )

    def _start_burst(self, trigger: str) -> None:
        """Called, with the lock held, when the control AWG is run or triggered."""
        playback = self._control.playback
        if playback is None or self._closed.is_set():
            return
        started_s = time.monotonic()
        shots = self._play(playback, trigger)
        interval_s, rate_hz = self._control.get("interval_s"), self._control.get("rate_hz")
        lengths_s = {segment: segment.points() / rate_hz for segment in {shot.control for shot in shots}}
        duration_s = sum(
            max(lengths_s[shot.control], interval_s * (shot.control.wait == "ITR")) for shot in shots
        )
        seen = [shot for shot in shots if shot.triggers_s][: self._digitizer.frames_wanted]
        fresh = 0 if self._digitizer.frames_taken else self._digitizer.frames_wanted
        self._control.busy = True
        self._physics.submit(self._finish_burst, playback, self._bench(), seen, fresh, started_s + duration_s)

    def _play(self, playback: Playback, trigger: str) -> list[Shot]:
        """Step both AWGs on for as long as the control AWG gets triggers."""
        cables, control = self._device.cables, self._control

        def edges_s(segment: Segment, cable: Marker, level_v: float | None) -> tuple[float, ...]:
            crosses = control.marker_crosses(cable.channel, cable.marker, level_v)
            found = segment.edges(cable.channel, cable.marker) if crosses else ()
            return tuple(edge / float(control.get("rate_hz")) for edge in found)

        xy_level_v = self._xy.get("level_v") if self._xy.get("trigger_source") == "EXT" else None
        automatic = ("OFF", "ITR") if control.get("trigger_source") == "INT" else ("OFF",)
        edges: dict[Segment, tuple[tuple[float, ...], tuple[float, ...]]] = {}
        wanted = self._digitizer.frames_wanted
        shots: list[Shot] = []
        while segment := playback.take(*automatic, *(() if shots else (trigger,))):
            if segment not in edges:
                edges[segment] = (
                    edges_s(segment, cables.xy_trigger, xy_level_v),
                    edges_s(segment, cables.digitizer_trigger, self._digitizer.aux_level_v),
                )
            xy_s, triggers_s = edges[segment]
            xy = None
            if xy_s and self._xy.playback and not self._faults.misses_trigger(cables.xy_awg):
                xy = self._xy.playback.take("ATR")
            if triggers_s and self._faults.misses_trigger(cables.digitizer):
                triggers_s = triggers_s[1:]
            shots.append(Shot(segment, xy, xy_s[0] if xy_s else 0.0, triggers_s))
            if playback.endless and len(shots) >= wanted:
                break
        return shots

    def _finish_burst(
        self, playback: Playback, bench: Bench, shots: list[Shot], fresh: int, ends_s: float
    ) -> None:
        channel = self._device.cables.digitizer_channel
        frames = None
        try:
            if shots:
                frames = self._digitizer.digitize(channel, self._chip.measure(bench, shots, fresh))
            if self._paced:
                self._closed.wait(ends_s - time.monotonic())
        finally:
            with self._lock:
                if self._control.playback is playback:
                    self._control.busy = False
                    if frames:
                        self._digitizer.record(channel, *frames)
