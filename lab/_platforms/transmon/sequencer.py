"""Plays bursts of shots on the rack."""

from dataclasses import dataclass, field, replace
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
    Readings,
)
from tomolab.drivers._awg import SequencingAWG
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.waveforms import Step, Waveform
from tomolab.lab._platforms.transmon.wiring import Wiring
from tomolab.lab._station import Rack

_LAST_FRAME_S = 0.2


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
        self.awg, self._channels, self._wait = awg, channels, wait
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
        self._rack, self._wiring = rack, wiring
        self._xy = _Table(rack.instrument(wiring.xy_awg, AWG70002A), wiring.xy_channels, "ATRigger")
        self._control = _Table(
            rack.instrument(wiring.control_awg, AWG5208), wiring.control_channels, "ITRigger"
        )
        carrier, pump = rack.instrument(wiring.carrier, SGS100A), rack.instrument(wiring.pump, SGS100A)
        self.readout = JPAReadout(
            "jpa_readout",
            carrier,
            pump,
            rack.instrument(wiring.jpa_bias, GS200),
            rack.instrument(wiring.digitizer, LPD64),
        )
        self._uploaded: tuple[Burst, str, str] | None = None
        self._setup: Setup | None = None

    def close(self) -> None:
        self.readout.close()

    def forget(self) -> None:
        """Someone else may have set the instruments since."""
        self._setup = self._uploaded = None

    def prepare(self, setup: Setup) -> None:
        self.forget()
        self.adjust(setup)

    def adjust(self, setup: Setup) -> None:
        """Set what differs from the last setup; everything, and the outputs on, if there was none."""
        wiring, acquisition, calibration = self._wiring, setup.acquisition, setup.calibration
        last, self._setup = self._setup, None
        if last is None:
            for table in (self._control, self._xy):
                table.awg.stop()
                table.forget()
        self.set_levels(setup, last)
        tones = [calibration.qubits[name].readout for name in wiring.qubits]
        if last is None or last.calibration != calibration:
            times = np.linspace(0, 1, acquisition.digitizer_points)
            self.readout.configure(
                wiring.digitizer_channel,
                acquisition.digitizer_rate_hz,
                acquisition.digitizer_points,
                [tone.frequency_hz - calibration.readout.carrier_hz for tone in tones],
                [[complex(*centre) for centre in tone.centres_v] for tone in tones],
                np.array(
                    [np.interp(times, np.linspace(0, 1, len(tone.weights)), tone.weights) for tone in tones]
                ),
            )
        if last is None:
            for lines in wiring.qubits.values():
                if lines.bias_source:
                    self._rack.instrument(lines.bias_source, GS200).on()
            self.readout.on()
            for awg, channel in _drive_channels(wiring):
                self._rack.set(f"{awg}.ch{channel}.state", 1)
        self._setup = setup

    def set_levels(self, setup: Setup, last: Setup | None = None) -> None:
        """The settings and the bias. No drive is switched on."""
        settings, offsets_v = (last.settings(), last.offsets_v()) if last else ({}, {})
        for path, value in setup.settings().items():
            if settings.get(path) != value:
                self._rack.set(path, value)
        for channel, volts in setup.offsets_v().items():
            if offsets_v.get(channel) != volts:
                self._rack.instrument(self._wiring.control_awg, AWG5208).set_bias(channel, volts)

    def play(self, burst: Burst, upcoming: Burst | None = None) -> Readings:
        acquisition, xy, control = burst.setup.acquisition, self._xy, self._control
        xy_table, control_table = self._upload(burst)
        xy.load(xy_table)
        control.load(control_table)
        self.readout.arm(len(burst.order) * burst.frames * burst.passes)
        for number in range(burst.passes):
            xy.awg.play()
            control.awg.play()
            if not number:
                xy.tidy()
                control.tidy()
                if upcoming is not None:
                    self._upload(upcoming)
            control.awg.wait_until_stopped(
                len(burst.order) * acquisition.shot_period_s + acquisition.timeout_s
            )
            if xy.awg.run_state() != "Stopped":
                xy.awg.stop()
                raise MissedTrigger(f"{xy.awg.name} was still waiting for a trigger at the end of the burst.")
        readings, tunings = self.readout.fetch(_LAST_FRAME_S), burst.setup.calibration.qubits
        levels = [
            tunings[name].readout.discriminator().classify(iq)
            for name, iq in zip(self._wiring.qubits, readings.iq.T, strict=True)
        ]
        return replace(readings, levels=np.column_stack(levels))

    def _upload(self, burst: Burst) -> tuple[str, str]:
        if self._uploaded is None or self._uploaded[0] is not burst:
            xy = self._xy.upload([step.xy for step in burst.steps], burst.order)
            self._uploaded = (
                burst,
                xy,
                self._control.upload([step.control for step in burst.steps], burst.order),
            )
        return self._uploaded[1:]


def _drive_channels(wiring: Wiring) -> list[tuple[str, int]]:
    """The AWG channels that carry no bias."""
    control = [channel for channel in wiring.control_channels if channel not in wiring.flux_channels.values()]
    return [(wiring.xy_awg, channel) for channel in wiring.xy_channels] + [
        (wiring.control_awg, channel) for channel in control
    ]


def make_safe(rack: Rack, wiring: Wiring) -> None:
    """Try every instrument, and only then say which failed."""

    def silence(name: str) -> None:
        awg = rack.instrument(name, SequencingAWG)
        awg.stop()
        for owner, channel in _drive_channels(wiring):
            if owner == name:
                awg.submodules[f"ch{channel}"].state(0)

    def switch_off(name: str) -> None:
        rack.instrument(name, SGS100A).off()

    failures = []
    for action, name in (
        (silence, wiring.control_awg),
        (silence, wiring.xy_awg),
        (switch_off, wiring.carrier),
        (switch_off, wiring.pump),
    ):
        try:
            action(name)
        except InstrumentError as error:
            failures.append(str(error))
    if failures:
        raise InstrumentError("Not every drive could be turned off. " + " ".join(failures))
