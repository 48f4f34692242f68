"""Tektronix AWG5208 and AWG70002A as waveform players."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from qcodes.instrument_drivers.tektronix import TektronixAWG5208, TektronixAWG70002A
from qcodes.validators import Enum, Ints, Numbers

from tomolab.drivers._awg_lists import AWGLists
from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._roles import TRIGGER_HIGH_V, TRIGGER_LEVEL_V, PlayerLimits, PlayerUse, Settings

_BIAS_STEP_V = 0.005
_TOP_VPP_WITHOUT_DC_OPTION = 0.75


class SequencingAWG(AWGLists):
    """What both models share."""

    _design: ClassVar[PlayerLimits]
    _bits: ClassVar[int]
    _top_rates_hz: ClassVar[dict[str, float]]
    """By option."""
    _uncoupled: ClassVar[str]

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        self._add_setting("trigger_source", "TRIGger:SOURce", Enum("INT", "EXT"), parser=None)
        self._add_setting("trigger_interval", "TRIGger:INTerval", Numbers(1e-6, 10), "s")
        self._add_setting(
            "trigger_level", "TRIGger:LEVel", Numbers(-5, 5), "V", set_cmd="TRIGger:LEVel {},ATRigger"
        )
        for number in range(1, self.num_channels + 1):
            channel = self.submodules[f"ch{number}"]
            for parameter_name, parameter in channel.parameters.items():
                # Only the function generator mode has these; in AWG mode they would each time out.
                parameter.snapshot_exclude = parameter_name.startswith("fgen_")
        self._playing_channel = 1
        """One that has the loaded sequence."""

    @classmethod
    def design_limits(cls) -> PlayerLimits:
        return cls._design

    @classmethod
    def settings(cls, use: PlayerUse) -> Settings:
        values: Settings = {"clock_source": "Internal, 10 MHZ ref.", "sample_rate": use.rate_hz}
        if use.period_s is None:
            values |= {"trigger_source": "EXT", "trigger_level": TRIGGER_LEVEL_V}
        else:
            values |= {"trigger_source": "INT", "trigger_interval": use.period_s}
        for channel in use.channels:
            markers = [marker for on_channel, marker in use.markers if on_channel == channel]
            values[f"ch{channel}.awg_amplitude"] = use.amplitude_vpp
            values[f"ch{channel}.resolution"] = cls._bits - max(markers, default=0)
            for marker in markers:
                values[f"ch{channel}.marker{marker}_low"] = 0.0
                values[f"ch{channel}.marker{marker}_high"] = TRIGGER_HIGH_V
        return values

    def limits(self) -> PlayerLimits:
        lowest_hz, top_hz = self._design.rate_hz
        tops_hz = [min(hz, top_hz) for option, hz in self._top_rates_hz.items() if option in self._options]
        return replace(
            self._design,
            rate_hz=(lowest_hz, max(tops_hz, default=top_hz)),
            shortest_waveform=self.shortest_waveform,
            granularity=self.granularity,
            most_steps=self.most_steps,
        )

    def take_over(self, use: PlayerUse) -> None:
        self.stop()
        self.write(f"INSTrument:COUPle:SOURce {self._uncoupled}")
        if self.mode() != "AWG" or self.all_output_off():
            # Undoing either would bring the channels' offsets back in one jump.
            for channel in range(1, self.num_channels + 1):
                self._cut(channel)
            self.mode("AWG")
            self.all_output_off(False)
        commands = ["CLOCk:JITTer OFF", "TRIGger:SLOPe POSitive,ATRigger", "TRIGger:IMPedance 50,ATRigger"]
        commands.append("TRIGger:MODE SYNChronous,ATRigger")
        for channel in range(1, self.num_channels + 1):
            if channel in use.channels:
                commands += [f"SOURce{channel}:SKEW 0", f"OUTPut{channel}:WVALue:ANALog:STATe ZERO"]
                commands.append(f"OUTPut{channel}:SVALue:ANALog:STATe ZERO")
            else:
                commands.append(f"SOURce{channel}:CASSet:CLEAR")
        for channel, marker in use.markers:
            commands += [
                f"SOURce{channel}:MARKer{marker}:DELay 0",
                f"OUTPut{channel}:WVALue:MARKer{marker} LOW",
            ]
        self.write(";:".join(commands))

    def _cut(self, channel: int) -> None:
        """Switch off a channel whose offset doesn't reach its output, and so needs no ramp."""
        self.write(f"OUTPut{channel}:STATe 0")
        self.submodules[f"ch{channel}"].state.cache.set(0)

    def set_bias(self, channel: int, volts: float) -> None:
        """This model has no offset, so the level must be zero. The channel is switched on."""
        if volts:
            raise InstrumentError(f"{self.name} has no offset, so it can't carry a bias of {volts:g} V.")
        self.submodules[f"ch{channel}"].state(1)

    def load_sequence(self, name: str, channels: Iterable[int]) -> None:
        """Give a sequence's tracks, in order, to some channels."""
        channels = list(channels)
        self.write(";".join(f':SOUR{ch}:CASS:SEQ "{name}",{track}' for track, ch in enumerate(channels, 1)))
        self.wait_for_operation_to_complete()
        self._playing_channel = channels[0]

    def set_event_jump(self, sequence_name: str, current_step: int, next_step: int) -> None:
        super().set_event_jump('"' + sequence_name.strip('"') + '"', current_step, next_step)

    def play(self, wait_for_running: bool = True, timeout: float = 10) -> None:
        """Start. A short sequence may be over before its state is read, so this waits on *OPC? instead."""
        self.write("AWGControl:STOP;:AWGControl:RUN")  # a sequence that has reached its end has not stopped
        if wait_for_running:
            with self.timeout.set_to(timeout):
                self.wait_for_operation_to_complete()
            self.check_errors("AWGControl:RUN")

    def has_finished(self) -> bool:
        """The manual doesn't say which state the unit reports at a sequence's end, so the step is asked too."""
        state, step = self.ask(f"AWGControl:RSTate?;:SOURce{self._playing_channel}:SCSTep?").split(";")
        return state == "0" or step.strip('"').upper() == "END"

    def wait_until_stopped(self, timeout_s: float) -> None:
        """Wait for the sequence's end and then stop, which the unit doesn't do by itself."""
        self._wait_until(self.has_finished, timeout_s, "finish its sequence")
        self.stop()


class AWG5208(SequencingAWG, TektronixAWG5208):
    """Its offsets may bias a device, so they ramp, also when a channel is switched on or off."""

    _model = "AWG5208"
    _design = PlayerLimits(
        channels=8,
        markers=4,
        rate_hz=(1490, 2.5e9),
        amplitude_vpp=(0.25, 1.5),
        has_offset=True,
        shortest_waveform=2400,
        granularity=1,
        most_steps=16383,
        marker_lag_s=74e-9,
        trigger_latency_s=1.82e-6,
    )
    _bits = 16
    _top_rates_hz: ClassVar[dict[str, float]] = {"25": 2.5e9, "50": 5e9}
    _uncoupled = "NONE"

    def __init__(self, name: str, address: str, bias_ramp_v_per_s: float = 0.5, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for number in range(1, self.num_channels + 1):
            channel = self.submodules[f"ch{number}"]
            channel.offset.step = _BIAS_STEP_V
            channel.offset.inter_delay = _BIAS_STEP_V / bias_ramp_v_per_s
            channel.remove_parameter("state")
            channel.add_parameter(
                "state",
                get_cmd=f"OUTPut{number}:STATe?",
                set_cmd=partial(self._switch, number),
                vals=Ints(0, 1),
                get_parser=int,
            )

    def limits(self) -> PlayerLimits:
        limits = super().limits()
        if "DC" in self._options:
            return limits
        return replace(limits, amplitude_vpp=(limits.amplitude_vpp[0], _TOP_VPP_WITHOUT_DC_OPTION))

    def take_over(self, use: PlayerUse) -> None:
        super().take_over(use)
        for channel in use.channels:
            if not self.ask(f"OUTPut{channel}:PATH?").startswith("DC"):
                self._cut(channel)
                self.write(f"OUTPut{channel}:PATH DCHB")
            self.submodules[f"ch{channel}"].offset.get()  # a ramp starts from the cached value
        self.write(";:".join(f"SOURce{channel}:DMODe NRZ" for channel in use.channels))

    def set_bias(self, channel: int, volts: float) -> None:
        """Ramp a channel's offset to a level. A channel that is off is switched on at zero first."""
        output = self.submodules[f"ch{channel}"]
        output.offset.validate(volts)
        if output.state():
            output.offset.get()  # the ramp starts from the cached value
            output.offset(volts)
        else:
            self._switch_on(channel, volts)
            output.state.cache.set(1)

    def _switch_on(self, channel: int, volts: float) -> None:
        offset = self.submodules[f"ch{channel}"].offset
        offset.validate(volts)
        self.write(f"SOURce{channel}:VOLTage:LEVel:IMMediate:OFFSet 0")
        self.write(f"OUTPut{channel}:SVALue:ANALog:STATe ZERO")  # keep the offset between bursts
        self.write(f"OUTPut{channel}:STATe 1")
        offset.cache.set(0.0)
        offset(volts)

    def _switch(self, channel: int, on: int) -> None:
        output = self.submodules[f"ch{channel}"]
        volts = output.offset.get()
        if volts and on and not output.state.get():
            self._switch_on(channel, volts)
            return
        if volts and not on and output.state.get():
            output.offset(0.0)
        self.write(f"OUTPut{channel}:STATe {on}")


class AWG70002A(SequencingAWG, TektronixAWG70002A):
    _model = "AWG70002A"
    _design = PlayerLimits(
        channels=2,
        markers=2,
        rate_hz=(1490, 25e9),
        amplitude_vpp=(0.25, 0.5),
        has_offset=False,
        shortest_waveform=2400,
        granularity=1,
        most_steps=16383,
        trigger_latency_s=1.1e-6,
    )
    _bits = 10
    _top_rates_hz: ClassVar[dict[str, float]] = {"208": 8e9, "216": 16e9, "225": 25e9}
    _uncoupled = "OFF"

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        for number in (1, 2):
            self.submodules[f"ch{number}"].offset.snapshot_exclude = True  # the direct path has none
