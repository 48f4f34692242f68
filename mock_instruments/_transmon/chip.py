"""The device behind the cables: from the shots of a burst to the digitizer's input, and the truth about them."""

import cmath
from typing import Any

import numpy as np
from cachetools import LRUCache

from tomolab.mock_instruments._transmon.bench import Bench, Shot
from tomolab.mock_instruments._transmon.chain import Array, Chain
from tomolab.mock_instruments._transmon.ensemble import Ensemble
from tomolab.mock_instruments._transmon.evolution import Batch, Evolution
from tomolab.mock_instruments._transmon.parameters import Device
from tomolab.mock_instruments._transmon.readout import Response
from tomolab.mock_instruments._transmon.slices import Signal

_MEMBER_SLICES_PER_SHOT = 10
"""The work that a sweep's evolution may take, about as much as making its traces."""
_FEWEST_MEMBERS = 24
_ODDS_BYTES = 60_000_000


class Chip:
    """Each shot starts from the thermal state."""

    def __init__(self, device: Device, seed: int) -> None:
        self._device, self._seed = device, seed
        self._transmons = list(device.qubits.values())
        self._rng = np.random.default_rng(seed)
        self._sweeping, self._frames = False, 0
        self._drawn: Evolution | None = None
        self._readout_turn = 1 + 0j
        self._chains: LRUCache[object, Chain] = LRUCache(maxsize=2)
        self._evolutions: LRUCache[object, Evolution] = LRUCache(maxsize=2)
        self._odds: LRUCache[object, Array] = LRUCache(_ODDS_BYTES, lambda odds: odds.nbytes + 1000)
        self._probes: LRUCache[object, list[Signal]] = LRUCache(maxsize=256)
        self._responses: LRUCache[object, Response] = LRUCache(maxsize=64)
        self._last: tuple[Bench, list[Shot], Array] | None = None

    def reseed(self, entropy: list[int], sweeping: bool = False) -> None:
        """Restart the shots' randomness, so that a run repeats whatever came before it.

        A sweep plays each waveform for one acquisition only. So while `sweeping`, each draws a smaller ensemble.
        """
        if self._sweeping or sweeping:
            self._odds.clear()
        self._rng, self._sweeping = np.random.default_rng([self._seed, *entropy]), sweeping

    def turn_readout(self, phase_rad: float) -> None:
        """A drift of the readout line's phase."""
        self._readout_turn *= cmath.exp(1j * phase_rad)
        self._responses.clear()

    def measure(self, bench: Bench, shots: list[Shot], fresh: int) -> Array:
        """Volts, (frames, points). `fresh` is the number of frames to come, if the digitizer has just been armed."""
        if fresh and self._sweeping:
            self._odds.clear()
            self._drawn, self._frames = None, fresh
        indices = {shot: index for index, shot in enumerate(dict.fromkeys(shots))}
        kinds, kind_of = list(indices), np.array([indices[shot] for shot in shots])
        counts = np.array([len(shot.triggers_s) for shot in kinds])[kind_of]
        ends, chain = np.cumsum(counts), self._chain(bench)
        volts = np.empty((ends[-1], bench.window.points), np.float32)

        def read(rows: Array, levels: Array, back: int) -> Array:
            """Fill some shots' frames, counted back from their last."""
            responses = {
                kind: self._response(bench, kinds[kind], back) for kind in set(kind_of[rows].tolist())
            }
            for response in dict.fromkeys(responses[kind] for kind in sorted(responses)):
                alike = np.isin(kind_of[rows], [kind for kind, each in responses.items() if each is response])
                volts[ends[rows[alike]] - back], levels[alike] = response.traces(levels[alike], self._rng)
            return levels

        starts, odds = self._level_odds(bench, kinds)
        group = np.zeros(len(shots), int)
        if len(heralded := np.flatnonzero(counts > 1)):
            thermal = np.array([transmon.thermal_population for transmon in chain.transmons])
            found = (self._rng.random((len(shots), chain.sites)) < thermal).astype(int)
            for back in range(counts.max(), 1, -1):
                rows = np.flatnonzero(counts >= back)
                found[rows] = read(rows, found[rows], back)
            # The rare pattern that no member starts in goes on as the nearest that one does.
            group[heralded] = 1 + np.abs(found[heralded, None] - chain.levels.T[starts]).sum(2).argmin(1)
        firsts = np.cumsum([0, *map(len, odds)])
        cumulative = np.cumsum(np.concatenate(odds), axis=1)[firsts[kind_of] + group, :-1]
        levels = chain.levels.T[(cumulative < self._rng.random((len(shots), 1))).sum(1)]
        self._last = bench, shots, levels.copy()
        read(np.arange(len(shots)), levels, 1)
        return volts

    def _chain(self, bench: Bench) -> Chain:
        if (key := (bench.idle_v, bench.leaks)) not in self._chains:
            self._chains[key] = Chain(self._transmons, self._device.couplings_by_site(), *key)
        return self._chains[key]

    def _evolution(self, bench: Bench) -> Evolution:
        if (key := (bench.idle_v, bench.leaks)) not in self._evolutions:
            rng = np.random.default_rng(0)  # the ensemble is part of the device, whatever the seed
            self._evolutions[key] = Evolution(Ensemble(self._chain(bench), self._device.trajectories, rng))
        return self._evolutions[key]

    def _probes_of(self, bench: Bench, shot: Shot) -> list[Signal]:
        if (key := (shot.content(bench.probe), shot.triggers_s)) not in self._probes:
            self._probes[key] = bench.probes(shot)
        return self._probes[key]

    def _batch(self, bench: Bench, shots: list[Shot], end_s: float | None = None) -> Batch:
        """From the end of any earlier readout to the start of the last."""
        spans_s = []
        for shot in shots:
            *earlier, last = self._probes_of(bench, shot)
            start_s = earlier[-1].start_s + len(earlier[-1].volts) / last.rate_hz if earlier else 0.0
            spans_s.append((start_s, last.start_s if end_s is None else end_s))
        return Batch(self._chain(bench), bench.controls(self._device.qubits, shots, spans_s))

    def _level_odds(self, bench: Bench, shots: list[Shot]) -> tuple[Array, list[Array]]:
        """The states that members start in, and for each shot the probabilities of all levels at its readout.

        A shot's first row is for the thermal state. One with an earlier readout has a row for each start after it.
        """
        settings = repr(bench)
        keys = [(settings, bench.state_key(shot)) for shot in shots]
        odds = {key: self._odds[key] for key in keys if key in self._odds}
        new = list({key: shot for key, shot in zip(keys, shots, strict=True) if key not in odds}.items())
        batch = self._batch(bench, [shot for _, shot in new])
        if self._sweeping and (self._drawn is None or self._drawn.chain is not self._chain(bench)):
            size = max(_FEWEST_MEMBERS, _MEMBER_SLICES_PER_SHOT * self._frames // max(1, batch.work) // 8 * 8)
            size = min(size, self._device.trajectories)
            self._drawn = Evolution(Ensemble(self._chain(bench), size, self._rng, jitter=True))
        evolution = self._drawn if self._sweeping and self._drawn else self._evolution(bench)
        ensemble = evolution.ensemble
        starts = np.unique(ensemble.starts)
        groups = np.column_stack([np.ones(ensemble.size, bool), ensemble.starts[:, None] == starts])
        for index, members in evolution.run(batch):
            key, shot = new[index]
            chosen = groups if len(shot.triggers_s) > 1 else groups[:, :1]
            odds[key] = self._odds[key] = members.populations(chosen)
        return starts, [odds[key] for key in keys]

    def _response(self, bench: Bench, shot: Shot, back: int) -> Response:
        probes = self._probes_of(bench, shot)
        probe = probes[-min(back, len(probes))]
        trigger_s, carrier = shot.triggers_s[-back], bench.carrier
        start_s = round(probe.start_s + bench.flight_s - trigger_s, 13)
        window = bench.window.on_its_clock(trigger_s) if bench.latency else bench.window
        key = probe.volts.tobytes(), probe.rate_hz, start_s, bench.pump, carrier, window
        if key not in self._responses:
            turn = self._readout_turn * cmath.exp(-2j * np.pi * carrier.frequency_hz * bench.flight_s)
            self._responses[key] = Response(
                self._transmons,
                self._device.amplifier,
                bench.pump,
                carrier.frequency_hz,
                Signal(probe.volts * turn, probe.rate_hz, start_s),
                window,
                carrier.leakage * turn,
            )
        return self._responses[key]

    def _last_burst(self) -> tuple[Bench, list[Shot], Array]:
        if self._last is None:
            raise ValueError("no shot has been recorded yet")
        return self._last

    def state(self, qubits: list[str], shot: int = -1, time_s: float | None = None) -> dict[str, Any]:
        """The lab-frame density matrix of some qubits during a shot of the last burst. Leakage is left out.

        After an earlier readout, it is that of the members whose qubits in question start in the ground state.
        """
        bench, shots, _ = self._last_burst()
        evolution, sites = self._evolution(bench), [list(self._device.qubits).index(name) for name in qubits]
        ((_, members),) = evolution.run(self._batch(bench, [shots[shot]], time_s))
        vectors = members.normalised().astype(complex)
        if len(shots[shot].triggers_s) > 1:
            vectors = vectors[:, ~evolution.chain.levels[sites][:, evolution.ensemble.starts].any(0)]
        moved = np.moveaxis(vectors.reshape((3,) * len(self._transmons) + (-1,)), sites, range(len(sites)))
        kept = moved[(slice(2),) * len(sites)].reshape(2 ** len(sites), -1)
        rho = kept @ kept.conj().T / vectors.shape[1]
        return {"real": rho.real.tolist(), "imag": rho.imag.tolist()}

    def arrivals(self, shot: int = -1) -> dict[str, float]:
        """When the first sample of each transmon's drive reached it, in a shot of the last burst."""
        bench, shots, _ = self._last_burst()
        return dict(zip(self._device.qubits, map(shots[shot].arrival_s, bench.drives), strict=True))

    def levels(self) -> Any:
        """The level of each transmon, (shots, sites), as each shot's last readout in the last burst began."""
        return self._last_burst()[2].tolist()

    def populations(self, shots: list[int]) -> Any:
        """The exact probabilities, (shots, states), that some shots' levels were drawn from."""
        bench, played, _ = self._last_burst()
        return [odds[0].tolist() for odds in self._level_odds(bench, [played[i] for i in shots])[1]]

    def qubits(self) -> dict[str, dict[str, float]]:
        """Each transmon at the bias of the last burst, with its neighbours in the ground state."""
        chain = self._chain(self._last_burst()[0])
        return {
            name: {
                "frequency_hz": float(chain.ladder_hz(site)[1]),
                "anharmonicity_hz": float(np.diff(chain.ladder_hz(site), 2)[0]),
                **transmon.model_dump(include={"t1_s", "t2_star_s", "thermal_population", "flux_delay_s"}),
            }
            for site, (name, transmon) in enumerate(zip(self._device.qubits, chain.transmons, strict=True))
        }
