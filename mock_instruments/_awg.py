"""Mock Tektronix AWG5208 and AWG70002A."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._awg_assets import Step
from tomolab.mock_instruments._awg_lists import MAX_STEPS, MIN_POINTS, AssetLists
from tomolab.mock_instruments._awg_models import AWG5208, AwgModel, add_settings, leftovers, marker_lag_s
from tomolab.mock_instruments._digitizer import TriggerInput
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._logbook import Gauge
from tomolab.mock_instruments._playback import Playback, Segment, Unrolled, unroll
from tomolab.mock_instruments._scpi import Argument, ScpiError
from tomolab.mock_instruments._undocumented import Undocumented, Unit
from tomolab.mock_instruments._values import choice, integer, number, string

_COUPLED_SETTINGS = ("amplitude_vpp", "offset_v", "bits")
_RUN_STATES = {"stopped": 0, "waiting": 1, "running": 2}
_DAC_MODE_GAINS = {"NRZ": 1.0, "RZ": 0.5, "MIX": 0.0}
"""Well below half the sample rate."""
_inputs = choice("ATRigger", "BTRigger")


@dataclass(frozen=True)
class Output:
    """A channel's analogue settings at one moment. An output that is off has no swing and no offset."""

    channel: int
    rate_hz: float
    peak_v: float
    offset_v: float
    bits: int
    skew_s: float = 0.0

    def volts(self, segment: Segment) -> NDArray[Any]:
        """The segment as the converter renders it, without the offset."""
        samples = segment.samples(self.channel)
        top = 2 ** (self.bits - 1) - 1
        # Adding zero turns -0.0 into 0.0, so that equal signals have equal bytes.
        return np.asarray(np.rint(np.clip(samples, -1, 1) * top) * np.float64(self.peak_v / top) + 0.0)


class AWG(Instrument):
    """With `latency`, its markers lag and its triggers take time."""

    drives = ("run_state",)

    def __init__(
        self,
        model: AwgModel,
        serial: str,
        unit: Unit | None = None,
        undocumented: Undocumented | None = None,
        latency: bool = False,
    ) -> None:
        unit = unit or Unit()
        firmware = unit.firmware or model.firmware
        super().__init__(f"TEKTRONIX,{model.name},{serial},FV:{firmware}", unit.options or model.options)
        self.model = model
        self.trigger_latency_s = model.trigger_latency_s * latency
        self._marker_lag_s = marker_lag_s(model, firmware) * latency
        self._undocumented = undocumented or Undocumented()
        self.lists = AssetLists(self, self._unload, self._require_editable, self._undocumented.granularity)
        self.playback: Playback | None = None
        self.busy = False
        """Held by whatever listens to the outputs until it has caught up with the playback."""
        self.on_trigger: Callable[[str], None] | None = None
        """Called on a run and on a forced trigger. Whoever sets it moves the playback on."""
        self._assets: dict[int, tuple[str, int | None]] = {}
        self._unrolled: tuple[object, Unrolled] | None = None
        self.add_error_queries()
        add_settings(self, model)
        self._add_trigger_inputs()
        self.command("SOURce#:CASSet:WAVeform", lambda channel, name: self._assign(channel, name, None))
        self.command("SOURce#:CASSet:SEQuence", self._assign)
        self.command("SOURce#:CASSet:CLEAR", self._clear)
        self.command("SOURce#:CASSet?", self._assigned)
        self.command("SOURce#:SCSTep?", self._current_step)
        self.command("SOURce#:JUMP:FORCe", self._force_jump)
        self.command("AWGControl:RUN[:IMMediate]", self._run)
        self.command("AWGControl:STOP[:IMMediate]", self._stop)
        self.command("AWGControl:RSTate?", self._run_state)
        self.command("TRIGger[:IMMediate]", self._force_trigger)
        self.command("*TRG", self._force_trigger)

    def _add_trigger_inputs(self) -> None:
        """Their settings take the input as a last argument. Only A is cabled."""

        def add(name: str, notation: str, parse: Callable[[Argument], Any], default: Any) -> None:
            def write(value: Argument, which: Argument = "ATR") -> None:
                parsed = parse(value)
                if _inputs(which) == "ATR":
                    self.set(name, parsed)

            self.setting(name, notation, parse, default)
            self.command(notation, write)

        add("level_v", "TRIGger:LEVel", number(-5, 5), 1.4)
        add("slope", "TRIGger:SLOPe", choice("POSitive", "NEGative"), "POS")
        add("impedance", "TRIGger:IMPedance", integer(50, 1000), 50)
        modes = ("SYNChronous",) if self.model is AWG5208 else ("SYNChronous", "ASYNchronous")
        add("timing", "TRIGger:MODE", choice(*modes), choice(*modes)(modes[-1]))

    def set(self, name: str, value: Any, *suffixes: int) -> None:
        """Coupled channels take each other's levels."""
        if name == "clock" and value != "INT" and not self.has_reference:
            self._queue(ScpiError(-240, "Hardware error: the clock is not locked to its reference"))
        channels: Iterable[int] = suffixes[:1]
        if name in _COUPLED_SETTINGS and self.get("coupled") in ("ALL", 1):
            channels = range(1, self.model.channels + 1)
        elif name in _COUPLED_SETTINGS and self.get("coupled") == "PAIR":
            channels = [(suffixes[0] - 1) // 2 * 2 + place for place in (1, 2)]
        super().set(name, value, *suffixes)
        for channel in channels:
            super().set(name, value, channel, *suffixes[1:])

    def gauges(self) -> dict[str, Gauge]:
        gauges = {"sample_rate": self._gauge("rate_hz"), "run_state": lambda: [self._has_more_to_play()]}
        settings = {"state": "output", "offset": "offset_v", "awg_amplitude": "amplitude_vpp"}
        for channel in range(1, self.model.channels + 1):
            gauges |= {
                f"ch{channel}.{name}": self._gauge(setting, channel) for name, setting in settings.items()
            }
            gauges[f"ch{channel}.peak"] = partial(self._peaks_v, channel)
            for marker in range(1, self.model.markers + 1):
                for level in ("low", "high"):
                    gauges[f"ch{channel}.marker{marker}_{level}"] = self._gauge(
                        f"marker_{level}_v", channel, marker
                    )
        return gauges

    def _has_more_to_play(self) -> bool:
        """A sequence that has reached its end drives nothing, though the unit hasn't stopped."""
        is_armed = self.playback is not None and self.playback.next is not None
        return is_armed and any(map(self._is_on, self._assets))

    def _peaks_v(self, channel: int) -> list[float]:
        if self.playback is None:
            return []
        output = self.output(channel)
        extremes = self.playback.unrolled.extremes.get(channel, (0.0,))
        return [output.offset_v + output.peak_v * sample for sample in extremes]

    def _leftovers(self, rng: np.random.Generator) -> Iterable[str]:
        return leftovers(self.model, rng)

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
        keeps_offset = self._undocumented.offset_when_stopped and self.get("stopped", channel) == "ZERO"
        offset_v *= self.playback is not None or keeps_offset
        if self.model is AWG5208:
            peak_v *= _DAC_MODE_GAINS[self.get("dac_mode", channel)]
            offset_v *= self.get("path", channel).startswith("DC")
        rate_hz, bits, skew_s = self.get("rate_hz"), self.get("bits", channel), self.get("skew_s", channel)
        return Output(channel, rate_hz, peak_v * on, offset_v * on, bits, skew_s)

    @property
    def listening(self) -> TriggerInput | None:
        """What input A waits for. At 1 kilohm, a source of 50 ohm gives it twice its voltage."""
        if self.get("trigger_source") != "EXT":
            return None
        level_v = self.get("level_v") / (1 if self.get("impedance") == 50 else 2)
        return TriggerInput(level_v, self.get("slope") == "POS")

    def triggers_s(
        self, segment: Segment, channel: int, marker: int, listening: TriggerInput | None
    ) -> tuple[float, ...]:
        """When a marker triggers an input, from the segment's first sample. It needs a bit of the converter."""
        if (
            listening is None
            or not self._is_on(channel)
            or self.get("bits", channel) > self.model.bits - marker
        ):
            return ()
        low_v, high_v = (self.get(name, channel, marker) for name in ("marker_low_v", "marker_high_v"))
        if not low_v < listening.level_v < high_v:
            return ()
        edges = segment.edges(
            channel, marker, listening.rising, self.get("marker_waits", channel, marker) == "HIGH"
        )
        lag_s = self._marker_lag_s + self.get("marker_delay_s", channel, marker)
        return tuple(edge / self.get("rate_hz") + lag_s for edge in edges)

    def _is_on(self, channel: int) -> bool:
        return bool(self.get("output", channel)) and not self.get("all_off")

    def _require_editable(self) -> None:
        if self._run_state() and not self._undocumented.edits_while_playing:
            raise ScpiError(-221, "Settings conflict: the unit is playing")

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
            if asset == name or (track and name in self.lists.parts_of(asset, track)):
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
            unrolled = unroll(steps, tracks, self.lists.waveforms, self.lists.sequences)
        except KeyError:
            raise ScpiError(-221, "Settings conflict: a sequence step has no waveform") from None
        for segment in set(unrolled.segments):
            for parts in zip(*segment.channels.values(), strict=True):
                lengths = {len(waveform.samples) for waveform, _ in parts}
                if min(lengths) < MIN_POINTS:
                    raise ScpiError(-221, f"Settings conflict: a waveform is under {MIN_POINTS} points")
                if min(lengths) % self._undocumented.granularity:
                    raise ScpiError(-221, "Settings conflict: a waveform doesn't meet the granularity")
                if len(lengths) > 1:
                    raise ScpiError(-221, "Settings conflict: the waveforms of a step differ in length")
        return unrolled

    def _run(self) -> None:
        if self._run_state():  # also after END, which doesn't stop the unit
            return
        modes = [
            (self.get("run_mode", channel), self.get("trigger_input", channel)) for channel in self._assets
        ]
        state = (self.lists.edits, dict(self._assets), modes, self.get("mode"))
        if self._unrolled is None or self._unrolled[0] != state:
            self._unrolled = state, self._unroll()
        self.playback = Playback(self._unrolled[1])
        self._trigger("OFF")

    def _force_trigger(self, which: Argument = "ATR") -> None:
        self._trigger(_inputs(which))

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
        self.playback = Playback(
            unroll(steps, tracks, self.lists.waveforms, self.lists.sequences, first=index)
        )
        self._trigger("OFF")

    def _stop(self) -> None:
        self.playback, self.busy = None, False

    def _current_step(self, _channel: int) -> str:
        if self.playback is None:
            return '""'
        return f'"{self.playback.step or (1 if self.busy else "END")}"'

    def _run_state(self) -> int:
        if self.playback is None:
            return _RUN_STATES["stopped"]
        segment = self.playback.next
        if self.busy or (segment is not None and segment.wait in ("OFF", "ITR")):
            return _RUN_STATES["running"]
        return _RUN_STATES[self._undocumented.state_after_end if segment is None else "waiting"]
