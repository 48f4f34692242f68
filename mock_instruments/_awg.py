"""Mock Tektronix AWG5208 and AWG70002A."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._awg_assets import Step
from tomolab.mock_instruments._awg_lists import MAX_STEPS, MIN_POINTS, AssetLists
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._playback import Playback, Segment, Unrolled, unroll
from tomolab.mock_instruments._scpi import Argument, ScpiError
from tomolab.mock_instruments._values import boolean, choice, integer, number, string

Range = tuple[float, float]


@dataclass(frozen=True)
class AwgModel:
    name: str
    firmware: str
    options: str
    channels: int
    markers: int
    bits: int
    rate_hz: Range
    amplitude_vpp: Range
    offset_v: Range
    marker_high_v: Range
    marker_low_v: Range
    paths: tuple[str, ...]


AWG5208 = AwgModel(
    name="AWG5208",
    firmware="FV:6.0.0242.0",
    options="25,DC,SEQ",
    channels=8,
    markers=4,
    bits=16,
    rate_hz=(298, 2.5e9),
    amplitude_vpp=(0.025, 1.5),
    offset_v=(-2, 2),
    marker_high_v=(-0.5, 1.75),
    marker_low_v=(-0.3, 1.55),
    paths=("DCHB", "DCHV", "ACDirect", "ACAMplified"),
)
AWG70002A = AwgModel(
    name="AWG70002A",
    firmware="FV:5.3.0128.0",
    options="225,SEQ",
    channels=2,
    markers=2,
    bits=10,
    rate_hz=(1490, 25e9),
    amplitude_vpp=(0.125, 0.5),
    offset_v=(0, 0),
    marker_high_v=(-1.4, 1.4),
    marker_low_v=(-1.4, 1.4),
    paths=("DIRect", "DCAMplified", "AC"),
)


@dataclass(frozen=True)
class Output:
    """A channel's analogue settings at one moment. An output that is off has no swing and no offset."""

    channel: int
    rate_hz: float
    peak_v: float
    offset_v: float
    bits: int

    def volts(self, segment: Segment) -> NDArray[Any]:
        """The segment as the converter renders it, without the offset."""
        samples = segment.samples(self.channel)
        top = 2 ** (self.bits - 1) - 1
        # Adding zero turns -0.0 into 0.0, so that equal signals have equal bytes.
        return np.asarray(np.rint(np.clip(samples, -1, 1) * top) * np.float64(self.peak_v / top) + 0.0)


class AWG(Instrument):
    def __init__(self, model: AwgModel, serial: str) -> None:
        super().__init__(f"TEKTRONIX,{model.name},{serial},{model.firmware}", model.options)
        self.model = model
        self.lists = AssetLists(self, self._unload)
        self.playback: Playback | None = None
        self.busy = False
        """Held by whatever listens to the outputs until it has caught up with the playback."""
        self.on_trigger: Callable[[str], None] | None = None
        """Called on a run and on a forced trigger. Whoever sets it moves the playback on."""
        self._assets: dict[int, tuple[str, int | None]] = {}
        self._unrolled: tuple[object, Unrolled] | None = None
        self.add_error_queries()
        self._add_settings()
        self.command("SOURce#:CASSet:WAVeform", lambda channel, name: self._assign(channel, name, None))
        self.command("SOURce#:CASSet:SEQuence", self._assign)
        self.command("SOURce#:CASSet:CLEAR", self._clear)
        self.command("SOURce#:CASSet?", self._assigned)
        self.command("SOURce#:JUMP:FORCe", self._force_jump)
        self.command("AWGControl:RUN[:IMMediate]", self._run)
        self.command("AWGControl:STOP[:IMMediate]", self._stop)
        self.command("AWGControl:RSTate?", self._run_state)
        self.command("TRIGger[:IMMediate]", self._force_trigger)
        self.command("*TRG", self._force_trigger)

    def _add_settings(self) -> None:
        model = self.model
        channels, markers = (model.channels,), (model.channels, model.markers)
        level = "[:SOURce#]:VOLTage[:LEVel][:IMMediate]"
        marker = "[:SOURce#]:MARKer#:VOLTage[:LEVel][:IMMediate]"
        self.setting("mode", "INSTrument:MODE", choice("AWG", "FGEN"), "AWG")
        self.setting("rate_hz", "CLOCk:SRATe", number(*model.rate_hz), model.rate_hz[1])
        clocks = choice("INTernal", "EFIXed", "EVARiable", "EXTernal")
        self.setting("clock", "CLOCk:SOURce", clocks, "INT")
        self.setting("clock_hz", "CLOCk:ECLock:FREQuency", number(2.5e9, 12.5e9), 6.25e9)
        self.setting("all_off", "OUTPut:OFF", boolean, 0)
        self.setting("output", "OUTPut#[:STATe]", boolean, 0, channels)
        self.setting("amplitude_vpp", level + "[:AMPLitude]", number(*model.amplitude_vpp), 0.5, channels)
        self.setting("offset_v", level + ":OFFSet", number(*model.offset_v), 0.0, channels)
        resolutions = integer(model.bits - model.markers, model.bits)
        self.setting("bits", "[:SOURce#]:DAC:RESolution", resolutions, model.bits, channels)
        self.setting("marker_high_v", marker + ":HIGH", number(*model.marker_high_v), 1.0, markers)
        self.setting("marker_low_v", marker + ":LOW", number(*model.marker_low_v), 0.0, markers)
        self.setting("trigger_source", "TRIGger:SOURce", choice("EXTernal", "INTernal"), "EXT")
        self.setting("interval_s", "TRIGger:INTerval", number(1e-6, 10), 1e-4)
        self.setting("level_v", "TRIGger:LEVel", number(-5, 5), 1.4)
        self.command("TRIGger:LEVel", self._set_trigger_level)
        modes = choice("CONTinuous", "TRIGgered", "TCONtinuous", "GATed")
        self.setting("run_mode", "[:SOURce#]:RMODe", modes, "CONT", channels)
        inputs = choice("ATRigger", "BTRigger", "ITRigger")
        self.setting("trigger_input", "[:SOURce#]:TINPut", inputs, "ATR", channels)
        # These are kept and answered, but don't reach the physics.
        path = choice(*model.paths)
        shapes = choice(
            "SINE", "SQUare", "TRIangle", "NOISe", "DC", "GAUSSian", "EXPRise", "EXPDecay", "NONE"
        )
        for notation, parse, default, counts in [
            ("OUTPut#:PATH", path, path(model.paths[0]), channels),
            ("OUTPut#:WVALue[:ANALog][:STATe]", choice("FIRSt", "ZERO"), "ZERO", channels),
            ("OUTPut#:SVALue[:ANALog][:STATe]", choice("OFF", "ZERO"), "ZERO", channels),
            ("OUTPut#:WVALue:MARKer#", choice("FIRSt", "LOW", "HIGH"), "LOW", markers),
            ("OUTPut#:SVALue:MARKer#", choice("OFF", "LOW"), "LOW", markers),
            ("FGEN:CHANnel#:AMPLitude", number(0, model.amplitude_vpp[1]), 0.5, channels),
            ("FGEN:CHANnel#:OFFSet", number(-0.25, 0.25), 0.0, channels),
            ("FGEN:CHANnel#:DCLevel", number(-0.25, 0.25), 0.0, channels),
            ("FGEN:CHANnel#:FREQuency", number(1, 12.5e9), 1.2e6, channels),
            ("FGEN:CHANnel#:PHASe", number(-180, 180), 0.0, channels),
            ("FGEN:CHANnel#:SYMMetry", number(0, 100), 100.0, channels),
            ("FGEN:CHANnel#:PATH", path, path(model.paths[0]), channels),
            ("FGEN:CHANnel#:TYPE", shapes, "SINE", channels),
        ]:
            self.setting(notation, notation, parse, default, counts)
        self.command(
            "FGEN:CHANnel#:PERiod?", lambda channel: 1 / self.get("FGEN:CHANnel#:FREQuency", channel)
        )

    def power_cycle(self) -> None:
        super().power_cycle()
        self.lists.sequences.clear()
        self.lists.waveforms.clear()

    def reset(self) -> None:
        super().reset()
        self._assets.clear()
        self.playback = None

    def output(self, channel: int) -> Output:
        on = self._is_on(channel)
        peak_v, offset_v = self.get("amplitude_vpp", channel) / 2, self.get("offset_v", channel)
        return Output(channel, self.get("rate_hz"), peak_v * on, offset_v * on, self.get("bits", channel))

    def marker_crosses(self, channel: int, marker: int, level_v: float | None) -> bool:
        """Whether a marker's edge would trigger an input. Each marker needs a bit of the converter."""
        if (
            level_v is None
            or not self._is_on(channel)
            or self.get("bits", channel) > self.model.bits - marker
        ):
            return False
        low_v, high_v = (self.get(name, channel, marker) for name in ("marker_low_v", "marker_high_v"))
        return bool(low_v < level_v < high_v)

    def _is_on(self, channel: int) -> bool:
        return bool(self.get("output", channel)) and not self.get("all_off")

    def _set_trigger_level(self, level: Argument, which: Argument = "ATR") -> None:
        level_v = number(-5, 5)(level)
        if choice("ATRigger", "BTRigger")(which) == "ATR":
            self.set("level_v", level_v)

    def _assign(self, channel: int, asset: Argument, track: Argument | None) -> None:
        if not 1 <= channel <= self.model.channels:
            raise ScpiError(-114, "Header suffix out of range")
        name = string(asset)
        if track is None:
            self.lists.waveform(name)
            self._assets[channel] = name, None
        else:
            self._assets[channel] = name, integer(1, self.lists.sequence(name).tracks)(track)

    def _clear(self, channel: int) -> None:
        self._assets.pop(channel, None)

    def _assigned(self, channel: int) -> str:
        name, track = self._assets.get(channel, ("", None))
        return f'"{name}"' if track is None else f'"{name},{track}"'

    def _unload(self, name: str) -> None:
        """Deleting what a channel has loaded stops play and turns that channel off."""
        for channel, (asset, track) in list(self._assets.items()):
            steps = [] if track is None else self.lists.sequences[asset].steps
            is_waveform = name in self.lists.waveforms
            if asset == name or (
                is_waveform and track and any(s.waveforms[track - 1] == name for s in steps)
            ):
                del self._assets[channel]
                self.set("output", 0, channel)
                self._stop()

    def _table(self) -> tuple[list[Step], dict[int, int]]:
        """The steps to play, and each channel's track in them."""
        sequences = {name for name, track in self._assets.values() if track is not None}
        if not self._assets or self.get("mode") != "AWG":
            raise ScpiError(-221, "Settings conflict: no waveform or sequence is assigned")
        if not sequences:
            first = min(self._assets)
            mode = self.get("run_mode", first)
            wait = "OFF" if mode == "CONT" else self.get("trigger_input", first)
            step = Step([name for name, _ in self._assets.values()], wait, goto="FIRS")
            return [step], {channel: index for index, channel in enumerate(self._assets)}
        if len({name for name, _ in self._assets.values()}) > 1:
            raise ScpiError(-221, "Settings conflict: the mock plays one sequence on all channels")
        tracks = {channel: (track or 1) - 1 for channel, (_, track) in self._assets.items()}
        return self.lists.played(sequences.pop()).steps, tracks

    def _unroll(self) -> Unrolled:
        steps, tracks = self._table()
        try:
            unrolled = unroll(steps, tracks, self.lists.waveforms)
        except KeyError:
            raise ScpiError(-221, "Settings conflict: a sequence step has no waveform") from None
        for segment in set(unrolled.segments):
            for parts in zip(*segment.channels.values(), strict=True):
                lengths = {len(waveform.samples) for waveform, _ in parts}
                if min(lengths) < MIN_POINTS:
                    raise ScpiError(-221, f"Settings conflict: a waveform is under {MIN_POINTS} points")
                if len(lengths) > 1:
                    raise ScpiError(-221, "Settings conflict: the waveforms of a step differ in length")
        return unrolled

    def _run(self) -> None:
        modes = [
            (self.get("run_mode", channel), self.get("trigger_input", channel)) for channel in self._assets
        ]
        state = (self.lists.edits, dict(self._assets), modes, self.get("mode"))
        if self._unrolled is None or self._unrolled[0] != state:
            self._unrolled = state, self._unroll()
        self.playback = Playback(self._unrolled[1])
        self._trigger("OFF")

    def _force_trigger(self, which: Argument = "ATR") -> None:
        self._trigger(choice("ATRigger", "BTRigger")(which))

    def _trigger(self, which: str) -> None:
        if self.on_trigger is not None:
            self.on_trigger(which)
        elif self.playback is not None:
            self.playback.take(which)

    def _force_jump(self, _channel: int, target: Argument) -> None:
        index = integer(1, MAX_STEPS)(target) - 1
        steps, tracks = self._table()
        if self.playback is None or index >= len(steps):
            raise ScpiError(-221, "Settings conflict")
        self.playback = Playback(unroll(steps, tracks, self.lists.waveforms, first=index))
        self._trigger("OFF")

    def _stop(self) -> None:
        self.playback, self.busy = None, False

    def _run_state(self) -> int:
        segment = self.playback.next if self.playback else None
        if self.busy or (segment is not None and segment.wait in ("OFF", "ITR")):
            return 2
        return 0 if segment is None else 1
