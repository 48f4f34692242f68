"""The rack's instruments behind the controller protocol. It knows each by its role alone."""

from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from qcodes.instrument import Instrument

from tomolab.analysis._core import Array
from tomolab.drivers import Frames, InstrumentError, PlayerLimits
from tomolab.drivers._demodulation import Demodulator
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.controller import Burst, Playlist
from tomolab.lab._platforms.transmon.rack.clock import ShotClock
from tomolab.lab._platforms.transmon.rack.levels import (
    Levels,
    digitizer_use,
    drive_channels,
    flux_channels,
    player_uses,
)
from tomolab.lab._platforms.transmon.rack.sequencer import Sequencer
from tomolab.lab._platforms.transmon.rack.together import together
from tomolab.lab._platforms.transmon.rack.waveforms import Renderer, Step
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring
from tomolab.lab._station import Rack, Station, driver_class


def _unit(rack: Rack, name: str) -> Any:
    """The platform has checked that it fills its role."""
    return rack.instrument(name, Instrument)


def _demodulator(setup: Setup) -> Demodulator:
    digitizer = setup.wiring.digitizer
    tones = [setup.calibration.qubits[name].readout for name in setup.wiring.qubits]
    times = np.linspace(0, 1, digitizer.points)
    weights = [np.interp(times, np.linspace(0, 1, len(tone.weights)), tone.weights) for tone in tones]
    sidebands_hz = [tone.frequency_hz - setup.calibration.readout.carrier_hz for tone in tones]
    return Demodulator(digitizer.rate_hz, sidebands_hz, np.array(weights))


class RackController:
    _rack: Rack
    _sequencer: Sequencer
    """Both are there once it is open."""

    def __init__(self, station: Station, wiring: Wiring, acquisition: TransmonAcquisition) -> None:
        self._wiring = wiring
        self._acquisition = acquisition
        self._setup = partial(Setup, station, wiring, acquisition, self)
        self._drivers: dict[str, Any] = {
            role.instrument: driver_class(station, role.instrument) for role in wiring.roles()
        }
        self._designs: dict[str, PlayerLimits] = {
            name: self._drivers[name].design_limits() for name in wiring.players
        }
        self._require_possible(station, acquisition)
        self.drives: dict[str, Any] = {
            f"{player}.ch{number}.state": 0 for player, number in drive_channels(wiring)
        }
        self.playing_s = 0.0
        self._rendered: WeakKeyDictionary[Playlist, list[Step]] = WeakKeyDictionary()
        self._levels: Levels | None = None

    def _require_possible(self, station: Station, acquisition: TransmonAcquisition) -> None:
        wiring = self._wiring
        for name, use in player_uses(wiring, acquisition.shot_period_s).items():
            for text in self._designs[name].objections(use):
                raise station.complaint(f"wiring.players.{name}", text)
        for text in (
            self._drivers[wiring.digitizer.instrument].design_limits().objections(digitizer_use(wiring))
        ):
            raise station.complaint("wiring.digitizer", text)
        for qubit, (player, _) in flux_channels(wiring).items():
            if not (self._designs[player].has_offset or wiring.qubits[qubit].bias):
                raise station.complaint(
                    f"wiring.qubits.{qubit}", f"{player} has no offset, so give a bias source"
                )
        for name, line in wiring.lines.items():
            if line.has_external_mixer and not self._designs[line.player].has_offset:
                raise station.complaint(
                    f"wiring.lines.{name}",
                    f"{line.player} has no offset, which a mixer needs against its leakage",
                )

    def start_ns(self, calibration: Calibration, herald: bool) -> int:
        return self._clock(calibration, herald).origin_ns

    def lead_s(self, playlist: Playlist, line: str) -> float:
        return self._clock(playlist.calibration, playlist.herald).lead_s(line)

    def violations(self, playlist: Playlist) -> list[str]:
        return list(
            Levels(self._setup(playlist.calibration), self._drivers).violations(
                playlist, self._steps(playlist)
            )
        )

    def memory(self, playlist: Playlist, shots: int) -> dict[str, dict[str, int]]:
        memory = {}
        for player in self._wiring.players:
            waveforms = {waveform for step in self._steps(playlist) for waveform in step[player]}
            samples = sum(len(waveform.samples) for waveform in waveforms)
            memory[player] = {"waveforms": len(waveforms), "samples": samples, "sequence_steps": shots}
        return memory

    def open(self, rack: Rack) -> None:
        self._rack = rack
        players = {name: _unit(rack, name) for name in self._wiring.players}
        digitizer = _unit(rack, self._wiring.digitizer.instrument)
        self._sequencer = Sequencer(self._wiring, self._acquisition, players, digitizer, self._steps)
        self.forget()

    def objections(self, calibration: Calibration) -> list[str]:
        levels = Levels(self._setup(calibration), self._drivers)
        return [
            f"{name}: {text}."
            for name in (*self._wiring.players, *levels.sources)
            for text in _unit(self._rack, name).limits().objections(levels.uses[name])
        ]

    def forget(self) -> None:
        self._levels = None

    def adjust(self, calibration: Calibration, probe_only: bool = False) -> None:
        """Set what differs from the last calibration; everything, and the outputs on, if there was none."""
        last = self._levels
        if last is not None and last.setup.calibration is calibration:
            return
        levels = Levels(self._setup(calibration), self._drivers, probe_only)
        self._levels = None  # so that everything is set again if an instrument fails halfway
        if last is None:
            if objections := self.objections(calibration):
                raise InstrumentError("\n".join(objections))
            self._sequencer.reset()

        def adjust(name: str) -> None:
            unit = _unit(self._rack, name)
            if last is None and name in levels.uses:
                unit.take_over(levels.uses[name])
            self._set(name, levels, last)
            if name in levels.bias_sources_v:
                unit.on()

        together(adjust, [name for name in levels.settings if last is None or _differs(name, levels, last)])
        if last is None:
            self._switch_on(levels)
        self._demodulator = _demodulator(levels.setup)
        self._levels = levels

    def rest(self, calibration: Calibration) -> None:
        self.forget()
        levels = Levels(self._setup(calibration), self._drivers)
        together(lambda name: self._set(name, levels, None), levels.settings)

    def expect(self, burst: Burst) -> None:
        self._sequencer.expected = burst

    def play(self, burst: Burst, upcoming: Burst | None = None) -> Array:
        return self._demodulator.iq(self._take(burst, upcoming))

    def mean_trace(self, burst: Burst) -> Array:
        frames = self._take(burst)
        return np.asarray(frames.codes.mean(0) * frames.volts_per_code + frames.zero_v)

    def make_safe(self, rack: Rack) -> None:
        """Try every instrument, and only then say which failed. The leader is first, since it triggers the others."""
        wiring = self._wiring
        sources = [line.oscillator for line in wiring.lines.values()] + [wiring.readout.pump]
        failures = []
        for name in dict.fromkeys([wiring.leader, *wiring.players, *filter(None, sources)]):
            try:
                unit = _unit(rack, name)
                if name in wiring.players:
                    unit.stop()
                else:
                    unit.off()
                for player, channel in drive_channels(wiring):
                    if player == name:
                        unit.submodules[f"ch{channel}"].state(0)
            except InstrumentError as error:
                failures.append(str(error))
        if failures:
            raise InstrumentError("Not every drive could be turned off. " + " ".join(failures))

    def _take(self, burst: Burst, upcoming: Burst | None = None) -> Frames:
        frames = self._sequencer.take(burst, upcoming)
        self.playing_s += len(burst.order) * burst.passes * self._acquisition.shot_period_s
        return frames

    def _set(self, name: str, levels: Levels, last: Levels | None) -> None:
        unit = _unit(self._rack, name)
        if name in levels.bias_sources_v:
            unit.make_room(levels.bias_sources_v[name])
        for path, value in levels.settings[name].items():
            if last is None or last.settings[name].get(path) != value:
                self._rack.set(path, value)
        for channel, volts in levels.flux_offsets_v.items():
            if channel[0] == name and (last is None or last.flux_offsets_v.get(channel) != volts):
                unit.set_bias(channel[1], volts)

    def _switch_on(self, levels: Levels) -> None:
        wiring = self._wiring
        for name in (wiring.digitizer.instrument, *levels.sources):
            if not _unit(self._rack, name).is_locked():
                raise InstrumentError(f"{name} is not locked to the 10 MHz reference. Check its cable.")
        for path in self.drives:
            self._rack.set(path, 1)
        for trigger in wiring.triggers:  # a flux channel's marker needs it on, even if no bias is asked for
            if not self._rack.get(f"{wiring.leader}.ch{trigger.channel}.state"):
                _unit(self._rack, wiring.leader).set_bias(trigger.channel, 0.0)
        for name in levels.sources:
            _unit(self._rack, name).on()

    def _clock(self, calibration: Calibration, herald: bool) -> ShotClock:
        wiring = self._wiring
        lag_s = self._designs[wiring.leader].marker_lag_s
        cables = [(wiring.digitizer.instrument, wiring.digitizer.trigger, lag_s)]
        for name, player in wiring.players.items():
            if player.trigger:
                cables.append((name, player.trigger, lag_s + self._designs[name].trigger_latency_s))
        delays_s = {
            name: typical_s if cable.delay_s is None else cable.delay_s for name, cable, typical_s in cables
        }
        return ShotClock(self._setup(calibration), delays_s, herald)

    def _steps(self, playlist: Playlist) -> list[Step]:
        if playlist not in self._rendered:
            clock = self._clock(playlist.calibration, playlist.herald)
            self._rendered[playlist] = Renderer(
                self._setup(playlist.calibration), playlist, clock, self._designs
            ).steps()
        return self._rendered[playlist]


def _differs(name: str, levels: Levels, last: Levels) -> bool:
    moved = levels.flux_offsets_v.items() - last.flux_offsets_v.items()
    return levels.settings[name] != last.settings[name] or any(player == name for (player, _), _ in moved)
