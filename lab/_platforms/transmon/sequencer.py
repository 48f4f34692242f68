"""Plays bursts of shots on the rack."""

from dataclasses import dataclass, field
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import (
    AWG5208,
    AWG70002A,
    GS200,
    LPD64,
    SGS100A,
    InstrumentError,
    JPAReadout,
    MissedTrigger,
)
from tomolab.drivers._awg import SequencingAWG
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.waveforms import Step, Waveform
from tomolab.lab._platforms.transmon.wiring import Wiring
from tomolab.lab._station import Rack

_LAST_FRAME_TIMEOUT_S = 0.2


@dataclass(frozen=True, eq=False)
class Burst:
    setup: Setup
    steps: list[Step]
    order: Array
    """Which step each shot plays."""
    frames: int
    """Readouts in each shot."""
    passes: int = field(default=1, kw_only=True)
    """How often the tables are played. A short one played many times is quicker to upload."""


class _Table:
    """One AWG's waveforms and sequence tables."""

    def __init__(
        self, awg: SequencingAWG, channels: list[int], wait: Literal["ATRigger", "ITRigger"]
    ) -> None:
        self.awg = awg
        self._channels = channels
        self._wait = wait
        self._names: WeakKeyDictionary[Waveform, str] = WeakKeyDictionary()
        self._loaded: str | None = None

    def forget(self) -> None:
        self._names.clear()
        self._loaded = None

    def upload(self, tracks: list[tuple[Waveform, ...]], order: Array) -> str:
        named = {}
        for index in set(order.tolist()):
            for waveform in tracks[index]:
                if waveform not in self._names:
                    self._names[waveform] = self.awg.upload_waveform(waveform.samples, waveform.markers)
            named[index] = [self._names[waveform] for waveform in tracks[index]]
        return self.awg.upload_sequence([named[index] for index in order.tolist()], self._wait)

    def load(self, sequence: str) -> None:
        if sequence != self._loaded:
            self.awg.load_sequence(sequence, self._channels)
            self._loaded = sequence

    def tidy(self) -> None:
        """Free the memory of every table but the loaded one, and of waveforms that no plan holds any more."""
        self.awg.discard_sequences({str(self._loaded)})
        self.awg.discard_waveforms(set(self._names.values()))


class Sequencer:
    """The control AWG's clock starts each shot, and its markers trigger the XY AWG and the digitizer."""

    def __init__(self, rack: Rack, wiring: Wiring) -> None:
        self._rack = rack
        self._wiring = wiring
        self._xy = _Table(rack.instrument(wiring.xy_awg, AWG70002A), wiring.xy_channels, "ATRigger")
        self._control = _Table(
            rack.instrument(wiring.control_awg, AWG5208), wiring.control_channels, "ITRigger"
        )
        carrier = rack.instrument(wiring.carrier, SGS100A)
        pump = rack.instrument(wiring.pump, SGS100A)
        bias = rack.instrument(wiring.jpa_bias, GS200)
        self.readout = JPAReadout(
            "jpa_readout", carrier, pump, bias, rack.instrument(wiring.digitizer, LPD64)
        )
        self._uploaded: tuple[Burst, str, str] | None = None
        self._setup: Setup | None = None

    def close(self) -> None:
        self.readout.close()

    def forget(self) -> None:
        """Someone else may have set the instruments since."""
        self._setup = self._uploaded = None

    def adjust(self, setup: Setup) -> None:
        """Set what differs from the last setup; everything, and the outputs on, if there was none."""
        last = self._setup
        self._setup = None  # so that everything is set again if an instrument fails halfway
        if last is None:
            for table in (self._control, self._xy):
                table.awg.stop()
                table.forget()
        self.set_levels(setup, last)
        if last is None or last.calibration != setup.calibration:
            self._configure_readout(setup)
        if last is None:
            self._switch_on()
        self._setup = setup

    def set_levels(self, setup: Setup, last: Setup | None = None) -> None:
        """The settings and the bias. No drive is switched on."""
        settings = last.settings() if last else {}
        offsets_v = last.offsets_v() if last else {}
        for path, value in setup.settings().items():
            if settings.get(path) != value:
                self._rack.set(path, value)
        for channel, volts in setup.offsets_v().items():
            if offsets_v.get(channel) != volts:
                self._rack.instrument(self._wiring.control_awg, AWG5208).set_bias(channel, volts)

    def play(self, burst: Burst, upcoming: Burst | None = None) -> Array:
        """The IQ of each readout, (readouts, qubits). The upcoming burst is uploaded while this one plays."""
        xy, control = self._xy, self._control
        acquisition = burst.setup.acquisition
        deadline_s = len(burst.order) * acquisition.shot_period_s + acquisition.timeout_s
        xy_table, control_table = self._upload(burst)
        xy.load(xy_table)
        control.load(control_table)
        self.readout.arm(len(burst.order) * burst.frames * burst.passes)
        for number in range(burst.passes):
            xy.awg.play()
            control.awg.play()
            if number == 0:
                xy.tidy()
                control.tidy()
                if upcoming is not None:
                    self._upload(upcoming)
            control.awg.wait_until_stopped(deadline_s)
            if xy.awg.run_state() != "Stopped":
                xy.awg.stop()
                raise MissedTrigger(f"{xy.awg.name} was still waiting for a trigger at the end of the burst.")
        return self.readout.fetch_iq(_LAST_FRAME_TIMEOUT_S)

    def _configure_readout(self, setup: Setup) -> None:
        tones = [setup.calibration.qubits[name].readout for name in self._wiring.qubits]
        times = np.linspace(0, 1, setup.acquisition.digitizer_points)
        weights = [np.interp(times, np.linspace(0, 1, len(tone.weights)), tone.weights) for tone in tones]
        self.readout.configure(
            self._wiring.digitizer_channel,
            setup.acquisition.digitizer_rate_hz,
            setup.acquisition.digitizer_points,
            [tone.frequency_hz - setup.calibration.readout.carrier_hz for tone in tones],
            [[complex(*centre) for centre in tone.centres_v] for tone in tones],
            np.array(weights),
        )

    def _switch_on(self) -> None:
        for lines in self._wiring.qubits.values():
            if lines.bias_source:
                self._rack.instrument(lines.bias_source, GS200).on()
        self.readout.on()
        for path in drives(self._wiring):
            self._rack.set(path, 1)

    def _upload(self, burst: Burst) -> tuple[str, str]:
        """The names of the burst's two tables."""
        if self._uploaded is None or self._uploaded[0] is not burst:
            xy = self._xy.upload([step.xy for step in burst.steps], burst.order)
            control = self._control.upload([step.control for step in burst.steps], burst.order)
            self._uploaded = burst, xy, control
        return self._uploaded[1:]


def _drive_channels(wiring: Wiring) -> list[tuple[str, list[int]]]:
    """Each AWG, with its channels that carry no bias."""
    control = [channel for channel in wiring.control_channels if channel not in wiring.flux_channels.values()]
    return [(wiring.xy_awg, wiring.xy_channels), (wiring.control_awg, control)]


def drives(wiring: Wiring) -> dict[str, int]:
    """The AWG channels that `off` may switch off."""
    return {
        f"{awg}.ch{channel}.state": 0 for awg, channels in _drive_channels(wiring) for channel in channels
    }


def make_safe(rack: Rack, wiring: Wiring) -> None:
    """Try every instrument, and only then say which failed. The control AWG is first, since it triggers the other."""
    failures = []
    for name, channels in reversed(_drive_channels(wiring)):
        try:
            awg = rack.instrument(name, SequencingAWG)
            awg.stop()
            for channel in channels:
                awg.submodules[f"ch{channel}"].state(0)
        except InstrumentError as error:
            failures.append(str(error))
    for name in (wiring.carrier, wiring.pump):
        try:
            rack.instrument(name, SGS100A).off()
        except InstrumentError as error:
            failures.append(str(error))
    if failures:
        raise InstrumentError("Not every drive could be turned off. " + " ".join(failures))
