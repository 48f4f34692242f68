"""Tektronix LPD64 digitizer in FastFrame mode."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.validators import Enum, Ints, Numbers

from tomolab.drivers._errors import InstrumentError, MissedTrigger
from tomolab.drivers._link import CheckedInstrument
from tomolab.drivers._roles import TRIGGER_LEVEL_V, DigitizerLimits, DigitizerUse, Frames, Settings

_PLAIN_REPLIES = "HEADer OFF;:VERBose ON;:DESE 255"
_CHUNK_BYTES = 1 << 18
_ERROR_BITS = 0b111100
"""The query, device, execution and command errors in the event status register of IEEE 488.2."""


class LPD64(CheckedInstrument):
    """Records one channel, a frame for each trigger on the auxiliary input: `configure`, `arm`, `fetch`."""

    _model = "LPD64"
    default_timeout = 10

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        self._add_setting("sample_rate", "HORizontal:SAMPLERate", Numbers(1, 25e9), "Sa/s")
        self._add_setting("record_length", "HORizontal:RECOrdlength", Ints(1000), parser=int)
        self._add_setting("frame_count", "HORizontal:FASTframe:COUNt", Ints(1), parser=int)
        self._add_setting("trigger_level", "TRIGger:AUXLevel", Numbers(-5, 5), "V")
        self._add_setting("reference_clock", "ROSc:SOUrce", Enum("INTERNAL", "EXTERNAL"), parser=str)
        self.parameters["reference_clock"].get_parser = lambda reply: reply[:3].upper() + "ERNAL"
        for channel in range(1, 5):
            self._add_setting(f"ch{channel}_scale", f"CH{channel}:SCAle", Numbers(1e-3, 1), "V/div")
            self._add_setting(f"ch{channel}_offset", f"CH{channel}:OFFSet", Numbers(-10, 10), "V")
        self.write(_PLAIN_REPLIES)
        self._channel = self._points = self._frames = 0

    @classmethod
    def design_limits(cls) -> DigitizerLimits:
        return DigitizerLimits(4, (1, 25e9), (1e-3, 1), shortest_frame=1000, granularity=1)

    @classmethod
    def settings(cls, use: DigitizerUse) -> Settings:
        channel = f"ch{use.channel}"
        return {f"{channel}_scale": use.scale_v, f"{channel}_offset": 0.0, "trigger_level": TRIGGER_LEVEL_V}

    def take_over(self, use: DigitizerUse) -> None:
        self.configure(use.channel, use.rate_hz, use.points)

    def is_locked(self) -> bool:
        return self.ask("ROSc:STATE?") == "LOCKED"

    def _read_errors(self) -> list[str]:
        status = self._query("*ESR?").split()[-1]  # the header may still be on
        return [self._query("ALLEv?")] if int(status) & _ERROR_BITS else []

    def configure(self, channel: int, sample_rate_hz: float, points: int, delay_s: float = 0.0) -> None:
        """Set up frames that start `delay_s` after their trigger.

        The clock is locked to the rack's reference: a free one would turn each tone's phase by the
        trigger's offset within a sample.
        """
        # In delay mode the position is always 50 %, so the delay is that of the frame's middle.
        middle_s = delay_s + points / 2 / sample_rate_hz
        placing = f"ON;:HORizontal:DELay:TIMe {middle_s}" if delay_s else "OFF;:HORizontal:POSition 0"
        self.write(
            f"{_PLAIN_REPLIES};:ACQuire:STATE STOP;:ROSc:SOUrce EXTernal;:SELect:CH{channel} ON;"
            f":CH{channel}:TERmination 50;COUPling DC;POSition 0;INVert OFF;DESKew 0;BANdwidth FULl;"
            f":CH{channel}:PROBEFunc:EXTAtten 1;:HORizontal:MODe MANual;:HORizontal:DELay:MODe {placing};"
            ":ACQuire:FASTAcq:STATE OFF;:ACQuire:MODe SAMple;:ACQuire:STOPAfter SEQuence;"
            ":ACQuire:SEQuence:NUMSEQuence 1;:DATa:RESample 1;"
            ":HORizontal:FASTframe:STATE ON;:HORizontal:FASTframe:SUMFrame:STATE OFF;"
            ":TRIGger:A:TYPe EDGE;:TRIGger:A:EDGE:SOUrce AUXiliary;:TRIGger:A:EDGE:SLOpe RISe;"
            ":TRIGger:A:MODe NORMal;:TRIGger:A:HOLDoff:BY TIMe;:TRIGger:A:HOLDoff:TIMe 0;:TRIGger:B:STATE OFF"
        )
        self._set_exactly("sample_rate", sample_rate_hz)
        self._set_exactly("record_length", points)
        self._channel = channel
        self._points = points

    def _set_exactly(self, name: str, value: float) -> None:
        """The unit rounds to what it can do without a word."""
        self.parameters[name].set(value)
        if not math.isclose(actual := self.parameters[name].get(), value):
            raise InstrumentError(
                f"{self.name} can't take {name} = {value:g}; the nearest it offers is {actual:g}."
            )

    def arm(self, frames: int, confirm: bool = True) -> None:
        """Return once the first trigger would be caught. Triggers that come by themselves leave nothing to `confirm`."""
        if not self._channel:
            raise InstrumentError(f"{self.name} must be configured before it is armed.")
        self.write("ACQuire:STATE STOP")
        self._set_exactly("frame_count", frames)
        self._frames = frames
        self.write("ACQuire:STATE RUN")
        if confirm:
            self._wait_until(
                lambda: self.ask("TRIGger:STATE?") == "READY", self.timeout() or 10.0, "get ready"
            )

    def disarm(self) -> None:
        self.write("ACQuire:STATE STOP")

    def wait(self, timeout_s: float) -> None:
        """Wait for the last frame, by polling: *OPC? could not be cancelled if a trigger never came."""
        try:
            self._wait_until(lambda: self.ask("ACQuire:STATE?") == "0", timeout_s, "fill its frames")
        except InstrumentError:
            if self._stale:
                raise
            self.disarm()
        if (caught := int(self.ask("ACQuire:NUMFRAMESACQuired?"))) != self._frames:
            raise MissedTrigger(f"{self.name} caught {caught} of {self._frames} triggers.")

    def clipped(self) -> bool:
        return self.ask(f"CH{self._channel}:CLIPping?") == "1"

    def require_unclipped(self, cure: str) -> None:
        if self.clipped():
            raise InstrumentError(f"{self.name} clipped. {cure}")

    def fetch(self) -> Frames:
        """All frames of the finished burst."""
        codes = np.empty((self._frames, self._points), np.int16)
        row = 0
        for part in self.stream():
            codes[row : row + len(part.codes)] = part.codes
            row += len(part.codes)
        return Frames(codes, part.volts_per_code, part.zero_v)

    def stream(self) -> Iterator[Frames]:
        """The finished burst, a few frames at a time. Each part's memory is reused for the next."""
        scaling = self.ask(
            f"DATa:SOUrce CH{self._channel};:DATa:ENCdg SRIbinary;:DATa:WIDth 2;:DATa:STARt 1;"
            f":DATa:STOP {self._points};:DATa:FRAMESTARt 1;:DATa:FRAMESTOP {self._frames};"
            ":WFMOutpre:YMUlt?;:WFMOutpre:YZEro?;:WFMOutpre:YOFf?"
        )
        self.check_errors("the set-up of a transfer")
        volts_per_code, zero_v, offset = map(float, scaling.split(";"))
        with self._guard("CURVe?"):
            self.visa_handle.write("CURVe?")
            for codes in self._read_curve():
                yield Frames(codes, volts_per_code, zero_v - offset * volts_per_code)

    def _read_exactly(self, count: int) -> bytes:
        buffer = bytearray(count)
        self._read_into(memoryview(buffer))
        return bytes(buffer)

    def _read_curve(self) -> Iterator[NDArray[np.int16]]:
        """Read a block for each frame, joined by semicolons, or one block for them all."""
        frame_bytes = 2 * self._points
        header = self._read_exactly(2)
        if header[:1] == b"#" and header[1:].isdigit():
            header += self._read_exactly(int(header[1:]))
        if not header[2:].isdigit() or int(header[2:]) not in (frame_bytes, frame_bytes * self._frames):
            raise InstrumentError(
                f"{self.name} began its curve with {header!r}, not a frame of {frame_bytes} bytes."
            )
        separator = np.frombuffer(b";" + header if int(header[2:]) == frame_bytes else b"", np.uint8)
        stride = frame_bytes + len(separator)
        rows = np.empty((max(1, _CHUNK_BYTES // stride), stride), np.uint8)
        for first in range(0, self._frames, len(rows)):
            part = rows[: self._frames - first]
            is_last = first + len(part) == self._frames
            separated = part[:-1] if is_last else part  # no separator follows the last frame
            self._read_into(
                part.reshape(-1).data[: len(part) * frame_bytes + len(separated) * len(separator)]
            )
            if (separated[:, frame_bytes:] != separator).any():
                raise InstrumentError(f"{self.name} sent frames of unequal length.")
            yield part[:, :frame_bytes].view("<i2")
        if self._read_exactly(1) != b"\n":
            raise InstrumentError(
                f"{self.name} sent more than the {self._frames} frames that were asked for."
            )
