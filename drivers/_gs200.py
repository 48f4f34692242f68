"""Yokogawa GS200 DC source."""

import math
from typing import Any

from qcodes.instrument_drivers.yokogawa import YokogawaGS200
from qcodes.validators import Enum

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._link import CheckedInstrument

_END_OF_PROGRAM = 128
_LONGEST_SLOPE_S = 3600.0
_USUAL_RANGE_V = 10
_TOP_RANGE_V = 30


class GS200(CheckedInstrument, YokogawaGS200):
    """A bias source whose terminals never jump: every change, also on and off, is a ramp at `ramp_rate`."""

    _model = "YOKOGAWA,GS2"

    def __init__(self, name: str, address: str, ramp_rate: float | None = None, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        if ramp_rate is not None:
            self.ramp_rate(ramp_rate)
        self.ramp_mode("HARDWARE")
        self.ramp_mode.vals = Enum("HARDWARE", "SOFTWARE")
        # Reading these clears them, so a snapshot would swallow errors and the end of a ramp.
        for parameter in (self.system_errors, self.standard_event_register, self.extended_event_register):
            parameter.snapshot_exclude = True

    def make_room(self, volts: float) -> None:
        """Be a voltage source whose range has this level. To change its function or range, it ramps to zero."""
        is_voltage_source = self.source_mode.get() == "VOLT"
        if is_voltage_source and abs(volts) <= self.voltage_range.get():
            return
        self.off()
        if not is_voltage_source:
            self.source_mode("VOLT")
        self._set_output(0.0)
        self.voltage_range(_USUAL_RANGE_V if abs(volts) <= _USUAL_RANGE_V else _TOP_RANGE_V)

    def on(self) -> None:
        if not self.state():
            level = self._level()
            self._check(level)
            self._set_output(0.0)
            super().on()
            self._slope(level)

    def off(self) -> None:
        if self.state():
            self._slope(0.0)
            super().off()

    def _level(self) -> float:
        return float(self.ask(":SOUR:LEV?"))

    def _check(self, level: float) -> None:
        if not math.isfinite(level):
            raise ValueError(f"{self.name} can't be set to {level}.")
        self.parameters["voltage" if self.source_mode.get_latest() == "VOLT" else "current"].validate(level)
        if abs(level) > (limit := self.range()):
            raise ValueError(
                f"{self.name}: {level:g} is beyond the range of {limit:g}. Choose a wider range."
            )

    def _ramp_source(self, ramp_to: float) -> None:
        """Both of the stock ramp modes end here, and both use the source's own slope."""
        self._check(ramp_to)
        if self.state():
            self._slope(ramp_to)
        else:
            self._set_output(ramp_to)

    def _slope(self, level: float) -> None:
        start = self._level()
        if abs(level - start) <= self.range() * 5e-6:  # half a step of the converter
            return
        total_s = abs(level - start) / self.ramp_rate()
        parts = math.ceil(total_s / _LONGEST_SLOPE_S)
        slope_s = math.ceil(total_s / parts * 10) / 10
        for part in range(1, parts + 1):
            self.write(
                f"*CLS;:PROG:REP 0;:PROG:INT {slope_s:.1f};:PROG:SLOP {slope_s:.1f};:PROG:EDIT:STAR;"
                f":SOUR:LEV {start + (level - start) * part / parts:E};:PROG:EDIT:END;:PROG:RUN"
            )
            try:
                self._wait_until(self._program_ended, slope_s + (self.timeout() or 5.0), "finish its ramp")
            except (InstrumentError, KeyboardInterrupt):
                self.program.hold()
                raise

    def _program_ended(self) -> bool:
        self.check_errors("its ramp")
        return bool(int(self.ask(":STAT:EVEN?")) & _END_OF_PROGRAM)

    def _set_range(self, mode: Any, output_range: float) -> None:
        if self.state() and abs(level := self._level()) > output_range:
            raise ValueError(
                f"{self.name} is at {level:g}, beyond the range {output_range:g}. Ramp it down first."
            )
        if output_range != self.range():
            super()._set_range(mode, output_range)
