"""Mock Tektronix LPD64 digitizer in FastFrame mode."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._digitizer import Digitizer, TriggerInput, Window, quantized
from tomolab.mock_instruments._scpi import Argument, ScpiError, block_header
from tomolab.mock_instruments._undocumented import Undocumented
from tomolab.mock_instruments._values import boolean, choice, integer, number

MEMORY_POINTS = 125_000_000
_CODES_PER_DIVISION = 6400
_RATES_HZ = [25e9, 12.5e9, 6.25e9, 3.125e9, 1.25e9] + [
    rate / 10**decade for decade in range(6) for rate in (625e6, 312.5e6, 250e6, 125e6)
]
_ENCODINGS = {"RIB": ">i", "SRI": "<i", "RPB": ">u", "SRP": "<u"}
_TOP_BANDWIDTH_HZ = 8e9


def _bandwidth(argument: Argument) -> float:
    return (
        _TOP_BANDWIDTH_HZ
        if argument.upper() in ("FUL", "FULL")
        else number(20e6, _TOP_BANDWIDTH_HZ)(argument)
    )


class LPD64(Digitizer):
    def __init__(self, serial: str, undocumented: Undocumented | None = None) -> None:
        super().__init__(f"TEKTRONIX,LPD64,{serial},CF:91.1CT FV:1.41.55.993")
        self.reset()
        self._undocumented = undocumented or Undocumented()
        self.on_arm: Callable[[], None] = lambda: None
        channels, channel = (4,), choice("CH1", "CH2", "CH3", "CH4")
        self.setting("header", "HEADer", boolean, 0)
        self.setting("verbose", "VERBose", boolean, 1)
        self.setting("reference", "ROSc:SOUrce", choice("INTERnal", "EXTernal"), "INTER")
        self.setting("shown", "DISplay:GLObal:CH#:STATE", boolean, 0, channels)
        self.command("DISplay:GLObal:CH#:STATE", self._show)
        self.command("SELect:CH#", self._select)
        self.command("SELect:CH#?", lambda channel: self.get("shown", channel))
        self.setting("inverted", "CH#:INVert", boolean, 0, channels)
        self.setting("deskew_s", "CH#:DESKew", number(-125e-9, 125e-9), 0.0, channels)
        self.setting("attenuation", "CH#:PROBEFunc:EXTAtten", number(1e-10, 1e10), 1.0, channels)
        self.setting("scale_v", "CH#:SCAle", number(1e-3, 1), 0.1, channels)
        self.setting("offset_v", "CH#:OFFSet", number(-10, 10), 0.0, channels)
        self.setting("position", "CH#:POSition", number(-5, 5), 0.0, channels)
        self.setting("termination", "CH#:TERmination", number(50, 50), 50.0, channels)
        self.setting("coupling", "CH#:COUPling", choice("DC"), "DC", channels)
        self.setting("bandwidth_hz", "CH#:BANdwidth", _bandwidth, _TOP_BANDWIDTH_HZ, channels)
        self.setting("mode", "HORizontal:MODe", choice("AUTO", "MANual"), "AUTO")
        self.setting("rate_hz", "HORizontal[:MODe]:SAMPLERate", self._parse_rate, 6.25e9)
        self.setting("points", "HORizontal[:MODe]:RECOrdlength", self._parse_length, 1250)
        self.setting("pretrigger", "HORizontal:POSition", number(0, 100), 50.0)
        self.command("HORizontal:POSition?", self._position)
        self.setting("delayed", "HORizontal:DELay:MODe", boolean, 0)
        self.setting("delay_s", "HORizontal:DELay:TIMe", number(-1, 1), 0.0)
        self.setting("fastframe", "HORizontal:FASTframe:STATE", boolean, 0)
        self.setting("frames", "HORizontal:FASTframe:COUNt", self._parse_frames, 2)
        self.setting("summary", "HORizontal:FASTframe:SUMFrame:STATE", boolean, 0)
        self.setting("trigger_type", "TRIGger:A:TYPe", choice("EDGE"), "EDGE")
        sources = choice("CH1", "CH2", "CH3", "CH4", "AUXiliary")
        self.setting("trigger_source", "TRIGger:A:EDGE:SOUrce", sources, "CH1")
        self.setting("slope", "TRIGger:A:EDGE:SLOpe", choice("RISe", "FALL"), "RIS")
        self.setting("level_v", "TRIGger:A:LEVel:CH#", number(-5, 5), 0.0, channels)
        self.setting("aux_level_v", "TRIGger:AUXLevel", number(-5, 5), 0.0)
        self.setting("trigger_mode", "TRIGger:A:MODe", choice("AUTO", "NORMal"), "AUTO")
        self.setting("second_trigger", "TRIGger:B:STATE", boolean, 0)
        self.setting("holdoff_by", "TRIGger:A:HOLDoff:BY", choice("TIMe", "RANDom"), "TIM")
        self.setting("holdoff_s", "TRIGger:A:HOLDoff:TIMe", number(0, 10), 0.0)
        modes = choice("SAMple", "HIRes", "PEAKdetect", "AVErage", "ENVelope")
        self.setting("acquire_mode", "ACQuire:MODe", modes, "SAM")
        self.setting("fast_acquisition", "ACQuire:FASTAcq:STATE", boolean, 0)
        self.setting("sequences", "ACQuire:SEQuence:NUMSEQuence", integer(1, 2**31), 1)
        self.setting("resample", "DATa:RESample", integer(1, MEMORY_POINTS), 1)
        self.setting("event_filter", "DESE", integer(0, 255), 255)
        self.command("ROSc:STATE?", self._lock_state)
        self.setting("stop_after", "ACQuire:STOPAfter", choice("RUNSTop", "SEQuence"), "RUNST")
        self.setting("source", "DATa:SOUrce", channel, "CH1")
        encodings = choice("RIBinary", "SRIbinary", "RPBinary", "SRPbinary")
        self.setting("encoding", "DATa:ENCdg", encodings, "RIB")
        self.setting("width", "DATa:WIDth", integer(1, 2), 1)
        self.setting("start", "DATa:STARt", integer(1, MEMORY_POINTS), 1)
        self.setting("stop", "DATa:STOP", integer(1, MEMORY_POINTS), 1250)
        self.setting("first_frame", "DATa:FRAMESTARt", integer(1, MEMORY_POINTS), 1)
        self.setting("last_frame", "DATa:FRAMESTOP", integer(1, MEMORY_POINTS), 1)
        self.command("HORizontal:FASTframe:MAXFRames?", self._max_frames)
        self.command("ACQuire:STATE", self._set_state)
        self.command("ACQuire:STATE?", lambda: int(self._armed))
        self.command("ACQuire:NUMFRAMESACQuired?", lambda: self.frames_taken)
        self.command("TRIGger:STATE?", lambda: "READY" if self._armed else "SAVE")
        self.command("CH#:CLIPping?", lambda channel: int(channel in self._clipped))
        self.command("CURVe?", self._curve)
        self.command("WFMOutpre:YMUlt?", self._volts_per_code)
        self.command("WFMOutpre:YZEro?", lambda: self._centre_v(self._source()))
        self.command("WFMOutpre:YOFf?", lambda: 0)
        self.command("WFMOutpre:XINcr?", lambda: 1 / self.get("rate_hz"))
        self.command("WFMOutpre:XZEro?", lambda: self.window().start_s)
        self.command("WFMOutpre:PT_Off?", lambda: 0)
        self.command("WFMOutpre:NR_Pt?", lambda: len(range(self.get("points"))[self._span()]))
        self.command("WFMOutpre:BYT_Nr?", lambda: self.get("width"))
        self.command("WFMOutpre:BN_Fmt?", lambda: "RI" if "I" in self.get("encoding") else "RP")
        self.command("WFMOutpre:BYT_Or?", lambda: "LSB" if self.get("encoding")[0] == "S" else "MSB")
        self.command("ALLEv?", self._all_events)

    def reset(self) -> None:
        super().reset()
        self._armed = False
        self._added = {1}
        self._clear_memory()

    @property
    def frames_wanted(self) -> int:
        total = self.get("frames") if self.get("fastframe") else 1
        return int(total - self.frames_taken) if self._armed else 0

    @property
    def listening(self) -> TriggerInput | None:
        """The mock takes no frames in the modes that it doesn't model."""
        is_plain = (
            self.get("acquire_mode") in ("SAM", "HIR")
            and not (self.get("second_trigger") or self.get("fast_acquisition"))
            and self.get("sequences") == 1
            and (self.get("holdoff_by"), self.get("holdoff_s")) == ("TIM", 0)
        )
        if not is_plain or self.get("trigger_source") != "AUX":
            return None
        return TriggerInput(self.get("aux_level_v"), self.get("slope") == "RIS")

    def window(self) -> Window:
        rate_hz, points = self.get("rate_hz"), self.get("points")
        delay_s = self.get("delay_s") if self.get("delayed") else 0.0
        delay_s += self.get("deskew_s", self._source())
        return Window(delay_s - self._position() / 100 * points / rate_hz, rate_hz, points)

    def digitize(self, channel: int, volts: NDArray[Any]) -> tuple[NDArray[np.int16], bool]:
        gain = (
            self.input_gain * self.get("attenuation", channel) * (-1 if self.get("inverted", channel) else 1)
        )
        volts -= self._centre_v(channel) / gain
        volts *= gain * _CODES_PER_DIVISION / 16 / self.get("scale_v", channel)
        return quantized(volts)

    def record(self, channel: int, codes: NDArray[np.int16], clipped: bool) -> None:
        codes = codes[: self.frames_wanted]
        if not len(codes) or codes.shape[1] != self.get("points"):
            return
        self._memory.setdefault(channel, []).append(codes)
        self.frames_taken += len(codes)
        if clipped:
            self._clipped.add(channel)
        self._armed = self.frames_wanted > 0

    def _leftovers(self, rng: np.random.Generator) -> Iterator[str]:
        for channel in range(1, 5):
            yield f"SEL:CH{channel} {rng.integers(2)}"
            yield f"CH{channel}:INV ON;OFFS 0.3;POS 2;BAN 20E6"
            yield f"CH{channel}:DESK 60E-9;PROBEF:EXTA 10"
        yield from ("HOR:DEL:MOD ON;TIM 1E-5", "HOR:FAST:SUMF:STATE ON", "ACQ:MOD AVE", "ACQ:FASTA:STATE ON")
        yield from ("ACQ:SEQ:NUMSEQ 5", "TRIG:B:STATE ON", "TRIG:A:HOLD:TIM 1E-3", "TRIG:A:EDGE:SLO FALL")
        yield from ("DAT:RES 4", "DAT:ENC RPB", "DESE 0", "VERB OFF", "HEAD ON", "ACQ:STATE RUN")

    def _headed(self, header: str, reply: bytes) -> bytes:
        if not self.get("header") or header.startswith("*"):
            return reply
        return f":{header.strip(':?').upper()} ".encode() + reply

    def _queue(self, error: ScpiError) -> None:
        if self.get("event_filter"):
            super()._queue(error)

    def _select(self, channel: int, state: Argument) -> None:
        self._added.add(channel)
        self._show(channel, state)

    def _show(self, channel: int, state: Argument) -> None:
        if channel not in self._added:
            raise ScpiError(-221, "Settings conflict: the channel has not been added")
        self.set("shown", boolean(state), channel)

    def _position(self) -> float:
        return 50.0 if self.get("delayed") else float(self.get("pretrigger"))

    def _lock_state(self) -> str:
        return "LOCKED" if self.has_reference or self.get("reference") != "EXT" else "UNLOCKED"

    def _clear_memory(self) -> None:
        self._memory: dict[int, list[NDArray[np.int16]]] = {}
        self._clipped: set[int] = set()
        self.frames_taken = 0

    def _set_state(self, state: Argument) -> None:
        self._armed = choice("RUN", "STOP", "ON", "OFF", "1", "0")(state) in ("RUN", "ON", "1")
        if self._armed:
            self._clear_memory()
            self.on_arm()

    def _parse_rate(self, argument: Argument) -> float:
        """Like the real unit, take the nearest rate there is without a word."""
        wanted = number(1, 1e12)(argument)
        return min(_RATES_HZ, key=lambda rate: abs(rate - wanted))

    def _parse_length(self, argument: Argument) -> int:
        if self.get("mode") != "MAN":
            raise ScpiError(-221, "Settings conflict")
        self._clear_memory()
        return max(1000, integer(1, MEMORY_POINTS)(argument))

    def _max_frames(self) -> int:
        return int(MEMORY_POINTS // self.get("points"))

    def _parse_frames(self, argument: Argument) -> int:
        return min(integer(1, 2**31)(argument), self._max_frames())

    def _source(self) -> int:
        return int(self.get("source")[2:])

    def _centre_v(self, channel: int) -> float:
        position_v = self.get("position", channel) * self.get("scale_v", channel)
        return float(self.get("offset_v", channel) - position_v)

    def _volts_per_code(self) -> float:
        codes = _CODES_PER_DIVISION if self.get("width") == 2 else 25
        return float(self.get("scale_v", self._source()) / codes)

    def _span(self) -> slice:
        return slice(self.get("start") - 1, self.get("stop"), self.get("resample"))

    def _curve(self) -> bytes:
        channel, width = self._source(), self.get("width")
        if not self.get("shown", channel) or not self.frames_taken:
            raise ScpiError(-244, "Source waveform is not active")
        parts = self._memory.get(channel) or [np.zeros((self.frames_taken, self.get("points")), np.int16)]
        codes = parts[0] if len(parts) == 1 else np.concatenate(parts)
        codes = codes[self.get("first_frame") - 1 : self.get("last_frame"), self._span()]
        if not codes.size:
            raise ScpiError(-222, "Data out of range")
        kind = _ENCODINGS[self.get("encoding")]
        values = codes if width == 2 else codes >> 8
        if kind[1] == "u":
            values = values.astype(np.int32) + (1 << 8 * width - 1)
        payload = np.ascontiguousarray(values, f"{kind}{width}").view(np.uint8)
        if self._undocumented.curve_blocks == "one":
            payload = payload.reshape(1, -1)
        header = np.frombuffer(block_header(payload.shape[1]), np.uint8)
        reply = np.empty((len(payload), len(header) + payload.shape[1] + 1), np.uint8)
        reply[:, : len(header)], reply[:, len(header) : -1], reply[:, -1] = header, payload, ord(";")
        return reply.ravel()[:-1].tobytes()

    def _all_events(self) -> str:
        events = [f'{-error.code},"{error.message}"' for error in self.errors]
        self.errors.clear()
        return ",".join(events) or '0,"No events to report - queue empty"'
