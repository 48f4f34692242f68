"""Joins the mock instruments to the transmons: plays the control AWG's shots and fills the digitizer."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._faults import Faults
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._playback import Playback, Segment
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._transmon.bench import Bench, Shot
from tomolab.mock_instruments._transmon.chain import Array, Chain
from tomolab.mock_instruments._transmon.evolution import Evolution
from tomolab.mock_instruments._transmon.parameters import Device, Marker
from tomolab.mock_instruments._transmon.readout import Pump, Response

_Kind = TypeVar("_Kind", bound=Instrument)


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
        def cabled(name: str, kind: type[_Kind]) -> _Kind:
            instrument = instruments.get(name)
            if not isinstance(instrument, kind):
                raise ValueError(f"simulation.transmon: {name!r} must name a simulated {kind.__name__}")
            return instrument

        self._device, self._lock, self._faults, self._seed, self._paced = device, lock, faults, seed, paced
        self._transmons = list(device.qubits.values())
        cables = device.cables
        self._xy, self._control = cabled(cables.xy_awg, AWG), cabled(cables.control_awg, AWG)
        self._carrier, self._pump = cabled(cables.carrier, SGS100A), cabled(cables.pump, SGS100A)
        self._jpa_bias, self._digitizer = cabled(cables.jpa_bias, GS200), cabled(cables.digitizer, LPD64)
        self._biases = [cabled(q.bias_source, GS200) if q.bias_source else None for q in self._transmons]
        self._rng = np.random.default_rng(seed)
        self._evolutions: LRUCache[tuple[float, ...], Evolution] = LRUCache(maxsize=2)
        self._populations: LRUCache[object, Array] = LRUCache(maxsize=20_000)
        self._responses: LRUCache[object, Response] = LRUCache(maxsize=64)
        self._last: tuple[Bench, list[Shot], Array] | None = None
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

        queries: dict[str, Callable[..., Any]] = {
            "state": self._state,
            "levels": self._levels,
            "populations": self._odds,
            "reseed": self._reseed,
        }
        return {name: queued(query) for name, query in queries.items()}

    def _reseed(self, entropy: list[int]) -> None:
        """Restart the shots' randomness, so that a run repeats whatever came before it."""
        self._rng = np.random.default_rng([self._seed, *entropy])

    def _bench(self) -> Bench:
        cables = self._device.cables
        flux = tuple(
            self._control.output(q.flux_channel) if q.flux_channel else None for q in self._transmons
        )
        idle_v = tuple(
            (output.offset_v if output else 0.0) + (source.volts if source else 0.0)
            for output, source in zip(flux, self._biases, strict=True)
        )
        return Bench(
            xy=tuple(self._xy.output(transmon.xy_channel) for transmon in self._transmons),
            flux=flux,
            idle_v=idle_v,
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
        seen = [shot for shot in shots if shot.trigger_s is not None][: self._digitizer.frames_wanted]
        self._control.busy = True
        self._physics.submit(self._finish_burst, playback, self._bench(), seen, started_s + duration_s)

    def _play(self, playback: Playback, trigger: str) -> list[Shot]:
        """Step both AWGs on for as long as the control AWG gets triggers."""
        cables, control = self._device.cables, self._control

        def edge_s(segment: Segment, cable: Marker, level_v: float | None) -> float | None:
            crosses = control.marker_crosses(cable.channel, cable.marker, level_v)
            edge = segment.first_edge(cable.channel, cable.marker) if crosses else None
            return None if edge is None else edge / float(control.get("rate_hz"))

        xy_level_v = self._xy.get("level_v") if self._xy.get("trigger_source") == "EXT" else None
        automatic = ("OFF", "ITR") if control.get("trigger_source") == "INT" else ("OFF",)
        edges: dict[Segment, tuple[float | None, float | None]] = {}
        wanted = self._digitizer.frames_wanted
        shots: list[Shot] = []
        while segment := playback.take(*automatic, *(() if shots else (trigger,))):
            if segment not in edges:
                edges[segment] = (
                    edge_s(segment, cables.xy_trigger, xy_level_v),
                    edge_s(segment, cables.digitizer_trigger, self._digitizer.aux_level_v),
                )
            xy_s, trigger_s = edges[segment]
            xy = None
            if xy_s is not None and self._xy.playback and not self._faults.misses_trigger(cables.xy_awg):
                xy = self._xy.playback.take("ATR")
            if trigger_s is not None and self._faults.misses_trigger(cables.digitizer):
                trigger_s = None
            shots.append(Shot(segment, xy, xy_s or 0.0, trigger_s))
            if playback.endless and len(shots) >= wanted:
                break
        return shots

    def _finish_burst(self, playback: Playback, bench: Bench, shots: list[Shot], ends_s: float) -> None:
        channel = self._device.cables.digitizer_channel
        frames = None
        try:
            if shots:
                frames = self._digitizer.digitize(channel, self._measure(bench, shots))
            if self._paced:
                self._closed.wait(ends_s - time.monotonic())
        finally:
            with self._lock:
                if self._control.playback is playback:
                    self._control.busy = False
                    if frames:
                        self._digitizer.record(channel, *frames)

    def _measure(self, bench: Bench, shots: list[Shot]) -> Array:
        kinds = {shot: index for index, shot in enumerate(dict.fromkeys(shots))}
        kind_of = np.array([kinds[shot] for shot in shots])
        cumulative = np.cumsum(self._level_odds(bench, list(kinds)), axis=1)
        states = (cumulative[kind_of, :-1] < self._rng.random((len(shots), 1))).sum(1)
        levels = self._evolution(bench).chain.levels.T[states]
        self._last = bench, shots, levels
        readouts: dict[tuple[Segment, float | None], list[int]] = {}
        for index, shot in enumerate(shots):
            readouts.setdefault((shot.control, shot.trigger_s), []).append(index)
        volts = np.empty((len(shots), bench.window.points), np.float32)
        for rows in readouts.values():
            volts[rows] = self._response(bench, shots[rows[0]]).traces(levels[rows], self._rng)
        return volts

    def _evolution(self, bench: Bench) -> Evolution:
        if bench.idle_v not in self._evolutions:
            chain = Chain(self._transmons, self._device.couplings_hz, bench.idle_v)
            rng = np.random.default_rng(0)  # the ensemble is part of the device, whatever the seed
            self._evolutions[bench.idle_v] = Evolution(chain, self._device.trajectories, rng)
        return self._evolutions[bench.idle_v]

    def _level_odds(self, bench: Bench, shots: list[Shot]) -> Array:
        """The probabilities of all levels, (shots, states), as each shot's readout pulse starts."""
        settings = repr(bench)
        keys = [(settings, bench.state_key(shot)) for shot in shots]
        odds = {key: self._populations[key] for key in keys if key in self._populations}
        new = list({key: shot for key, shot in zip(keys, shots, strict=True) if key not in odds}.items())
        starts_s = {segment: bench.probe(segment).start_s for segment in {shot.control for _, shot in new}}
        controls = bench.controls([shot for _, shot in new], [starts_s[shot.control] for _, shot in new])
        for index, members in self._evolution(bench).run(controls):
            odds[new[index][0]] = self._populations[new[index][0]] = members.populations()
        return np.array([odds[key] for key in keys])

    def _response(self, bench: Bench, shot: Shot) -> Response:
        key = bench, bench.control_key(shot), shot.trigger_s
        if key not in self._responses:
            probe = bench.probe(shot.control)
            probe = replace(probe, start_s=probe.start_s - (shot.trigger_s or 0.0))
            self._responses[key] = Response(
                self._transmons, self._device.amplifier, bench.pump, bench.carrier_hz, probe, bench.window
            )
        return self._responses[key]

    def _last_burst(self) -> tuple[Bench, list[Shot], Array]:
        if self._last is None:
            raise ValueError("no shot has been recorded yet")
        return self._last

    def _state(self, qubits: list[str], shot: int = -1, time_s: float | None = None) -> dict[str, Any]:
        """The lab-frame density matrix of some qubits during a frame of the last burst. Leakage is left out."""
        bench, shots, _ = self._last_burst()
        if time_s is None:
            time_s = bench.probe(shots[shot].control).start_s
        ((_, members),) = self._evolution(bench).run(bench.controls([shots[shot]], [time_s]))
        sites = [list(self._device.qubits).index(name) for name in qubits]
        vectors = members.normalised().astype(complex).reshape((3,) * len(self._transmons) + (-1,))
        kept = np.moveaxis(vectors, sites, range(len(sites)))[(slice(2),) * len(sites)].reshape(
            2 ** len(sites), -1
        )
        rho = kept @ kept.conj().T / self._device.trajectories
        return {"real": rho.real.tolist(), "imag": rho.imag.tolist()}

    def _levels(self) -> Any:
        """The level of each transmon, (frames, sites), as each readout of the last burst began."""
        return self._last_burst()[2].tolist()

    def _odds(self, shots: list[int]) -> Any:
        """The exact probabilities, (shots, states), that some frames' levels were drawn from."""
        bench, played, _ = self._last_burst()
        return self._level_odds(bench, [played[index] for index in shots]).tolist()
