"""What a setup asks of each instrument, and whether the models and the station's limits allow it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tomolab.drivers import DigitizerUse, PlayerUse, SourceUse
from tomolab.lab._platforms.transmon.controller import Playlist
from tomolab.lab._platforms.transmon.rack.waveforms import Step
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.wiring import Wiring

Channel = tuple[str, int]
"""Of a player."""


def player_uses(wiring: Wiring, period_s: float) -> dict[str, PlayerUse]:
    markers = tuple((trigger.channel, trigger.marker) for trigger in wiring.triggers)
    return {
        name: PlayerUse(
            player.rate_hz,
            player.amplitude_vpp,
            tuple(wiring.channels(name)),
            () if player.trigger else markers,
            None if player.trigger else period_s,
        )
        for name, player in wiring.players.items()
    }


def digitizer_use(wiring: Wiring) -> DigitizerUse:
    digitizer = wiring.digitizer
    return DigitizerUse(digitizer.channel, digitizer.rate_hz, digitizer.points, digitizer.scale_v)


def flux_channels(wiring: Wiring) -> dict[str, Channel]:
    """By qubit."""
    lines = {qubit: wiring.lines[name] for qubit, name in wiring.flux_lines.items()}
    return {qubit: (line.player, line.channels[0]) for qubit, line in lines.items()}


def drive_channels(wiring: Wiring) -> list[Channel]:
    """Those that carry no bias, and so may be switched off."""
    used = [(player, channel) for player in wiring.players for channel in wiring.channels(player)]
    return [channel for channel in used if channel not in flux_channels(wiring).values()]


@dataclass(frozen=True)
class Levels:
    """`drivers` has each instrument's class. With `probe_only`, it leaves out all that reaches a qubit or the JPA."""

    setup: Setup
    drivers: dict[str, Any]
    probe_only: bool = False

    @cached_property
    def sources(self) -> dict[str, SourceUse]:
        """In the order in which to switch them on."""
        wiring = self.setup.wiring
        readout = self.setup.calibration.readout
        uses = {}
        if wiring.readout.pump and readout.pump_hz and readout.pump_dbm is not None and not self.probe_only:
            uses[wiring.readout.pump] = SourceUse(readout.pump_hz, readout.pump_dbm, modulated=False)
        for name, line in wiring.lines.items():
            if line.oscillator and (name == wiring.readout.line or not self.probe_only):
                tuning = self.setup.oscillator(line.oscillator)
                uses[line.oscillator] = SourceUse(
                    tuning.frequency_hz, tuning.power_dbm, line.mixer == "built_in"
                )
        return uses

    @cached_property
    def uses(self) -> dict[str, Any]:
        wiring = self.setup.wiring
        players = player_uses(wiring, self.setup.acquisition.shot_period_s)
        return {**players, wiring.digitizer.instrument: digitizer_use(wiring), **self.sources}

    @cached_property
    def bias_sources_v(self) -> dict[str, float]:
        wiring = self.setup.wiring
        calibration = self.setup.calibration
        volts = {
            lines.bias: calibration.qubits[name].bias_v for name, lines in wiring.qubits.items() if lines.bias
        }
        if wiring.readout.jpa_bias:
            volts[wiring.readout.jpa_bias] = calibration.readout.jpa_bias_v or 0.0
        return {} if self.probe_only else volts

    @cached_property
    def flux_offsets_v(self) -> dict[Channel, float]:
        wiring = self.setup.wiring
        volts = {
            channel: 0.0 if wiring.qubits[name].bias else self.setup.calibration.qubits[name].bias_v
            for name, channel in flux_channels(wiring).items()
        }
        return {} if self.probe_only else volts

    @cached_property
    def settings(self) -> dict[str, dict[str, Any]]:
        """Each instrument's parameters by their whole path, in the order in which to set them."""
        wiring = self.setup.wiring
        values = {name: self.drivers[name].settings(use) for name, use in self.uses.items()}
        values |= {name: {"voltage": volts} for name, volts in self.bias_sources_v.items()}
        offsets_v = dict.fromkeys(drive_channels(wiring), 0.0)
        for name, line in wiring.lines.items():
            if line.i and line.q:
                tuning = self.setup.calibration.line(name)
                offsets_v |= {
                    (line.player, line.i): tuning.offset_i_v,
                    (line.player, line.q): tuning.offset_q_v,
                }
        for (player, channel), volts in offsets_v.items():
            if self.drivers[player].design_limits().has_offset:
                values[player][f"ch{channel}.offset"] = volts
        return {
            name: {f"{name}.{path}": value for path, value in own.items()} for name, own in values.items()
        }

    def violations(self, playlist: Playlist, steps: list[Step]) -> Iterator[str]:
        station = self.setup.station
        values = {path: value for own in self.settings.values() for path, value in own.items()}
        values |= {
            f"{player}.ch{channel}.offset": volts for (player, channel), volts in self.flux_offsets_v.items()
        }
        yield from station.violations(values)
        for name, use in self.sources.items():
            yield from (f"{name}: {text}." for text in self.drivers[name].design_limits().objections(use))
        yield from self._aliased(playlist)
        for player, wired in self.setup.wiring.players.items():
            by_channel = zip(*(step[player] for step in steps), strict=True)
            for channel, waveforms in zip(self.setup.wiring.channels(player), by_channel, strict=False):
                path = f"{player}.ch{channel}"
                ends = np.array(
                    [(waveform.samples.min(), waveform.samples.max()) for waveform in set(waveforms)]
                )
                if not np.abs(ends).max() <= 1:
                    needed_vpp = np.abs(ends).max() * wired.amplitude_vpp
                    yield f"{path} would need {needed_vpp:.3g} Vpp, and has {wired.amplitude_vpp:g}."
                for end in (ends.min(), ends.max()):
                    peak_v = values.get(f"{path}.offset", 0) + float(end) * wired.amplitude_vpp / 2
                    yield from station.violations({f"{path}.peak": peak_v})

    def _aliased(self, playlist: Playlist) -> Iterator[str]:
        """A mixer's sidebands must lie below half the sample rate. A direct drive may use the first image."""
        wiring = self.setup.wiring
        tunings = self.setup.calibration.qubits
        pulses = {(pulse.qubit, pulse.detuning_hz) for each in playlist.schedules for pulse in each.pulses}
        for qubit, lines in wiring.qubits.items():
            line = wiring.lines[lines.drive]
            detunings_hz = np.array([0.0, *(detuning_hz for name, detuning_hz in pulses if name == qubit)])
            needed_hz = np.abs(
                tunings[qubit].frequency_hz + detunings_hz - self.setup.oscillator_hz(lines.drive)
            ).max()
            rate_hz = wiring.players[line.player].rate_hz
            if needed_hz >= (rate_hz / 2 if line.oscillator else rate_hz):
                cure = f"Move {line.oscillator} nearer to it" if line.oscillator else "Its line needs a mixer"
                yield f"{qubit} needs {needed_hz / 1e6:.0f} MHz from {line.player}, too much for its rate. {cure}."
            rate_hz = min(
                wiring.digitizer.rate_hz, wiring.players[wiring.lines[wiring.readout.line].player].rate_hz
            )
            sideband_hz = abs(tunings[qubit].readout.frequency_hz - self.setup.calibration.readout.carrier_hz)
            if sideband_hz >= rate_hz / 2:
                yield (
                    f"The readout tone of {qubit} is {sideband_hz / 1e6:.0f} MHz from the carrier, over half the "
                    f"sample rate of {rate_hz:g} Hz."
                )
