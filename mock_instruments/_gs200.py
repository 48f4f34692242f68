"""Mock Yokogawa GS200 DC source, without the monitor option."""

from collections.abc import Callable, Iterator

import numpy as np

from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._logbook import Gauge
from tomolab.mock_instruments._scpi import Argument, ScpiError
from tomolab.mock_instruments._values import boolean, choice, number, string

_RANGES = {"VOLT": (0.01, 0.1, 1.0, 10.0, 30.0), "CURR": (0.001, 0.01, 0.1, 0.2)}
_TOP = {"VOLT": 32.0, "CURR": 0.2}
_END_OF_PROGRAM = 128
_LOAD_OHM = 1e3


class GS200(Instrument):
    """`clock` paces programs in real time; without one they finish at once."""

    def __init__(self, serial: str, clock: Callable[[], float] | None = None, crlf: bool = False) -> None:
        super().__init__(f"YOKOGAWA,GS210,{serial},2.02", "NONE")
        self._clock = clock
        self.terminator = b"\r\n" if crlf else b"\n"
        self.reset()
        self.add_error_queries()
        self.setting("output", "OUTPut[:STATe]", boolean, 0)
        self.setting("slope_s", "PROGram:SLOPe", number(0, 3600), 0.0)
        self.setting("interval_s", "PROGram:INTerval", number(0.1, 3600), 1.0)
        self.setting("repeat", "PROGram:REPeat", boolean, 1)
        self.setting("loaded", "PROGram:LOAD", string, '""')
        self.setting("voltage_limit", "SOURce:PROTection:VOLTage", number(1, 30), 30.0)
        self.setting("current_limit", "SOURce:PROTection:CURRent", number(0.001, 0.2), 0.2)
        self.setting("four_wire", "SENSe:REMote", boolean, 0)
        self.setting("guard", "SENSe:GUARd", boolean, 0)
        self.setting("bnc_out", "ROUTe:BNCO", choice("TRIGger", "OUTPut", "READy"), "TRIG")
        self.setting("bnc_in", "ROUTe:BNCI", choice("TRIGger", "OUTPut"), "TRIG")
        self.command("SOURce:FUNCtion", self._set_function)
        self.command("SOURce:FUNCtion?", lambda: self._function)
        self.command("SOURce:RANGe", self._set_range)
        self.command("SOURce:RANGe?", lambda: self._range)
        self.command("SOURce:LEVel[:FIX]", self._set_level)
        self.command("SOURce:LEVel:AUTO", self._set_level_and_range)
        self.command("SOURce:LEVel[:FIX]?", lambda: f"{self._level_now():.6E}")
        self.command("PROGram:EDIT:STARt", self._start_editing)
        self.command("PROGram:EDIT:END", self._end_editing)
        self.command("PROGram:RUN", self._run)
        self.command("PROGram:HOLD", self._hold)
        self.command("PROGram:PAUSe", self._hold)
        self.command("PROGram:COUNt?", lambda: 1)
        self.command("STATus:EVENt?", self._read_events)
        self.command("STATus:CONDition?", lambda: 0)
        self.command("SYSTem:LFRequency?", lambda: 50)

    @property
    def volts(self) -> float:
        """What is at the terminals, which have 1 kilohm between them."""
        if not self.get("output"):
            return 0.0
        if self._function == "CURR":
            return _LOAD_OHM * self._level_now()
        most_v = self.get("current_limit") * _LOAD_OHM
        return float(np.clip(self._level_now(), -most_v, most_v))

    def gauges(self) -> dict[str, Gauge]:
        def levels() -> list[float]:
            return [self._level] if self._started_s is None else self._program

        return {name: self._gauge(name) for name in ("output", "voltage_limit", "current_limit")} | {
            "output_level": levels,
            "voltage": lambda: levels() if self._function == "VOLT" else [],
            "current": lambda: levels() if self._function == "CURR" else [],
        }

    def _leftovers(self, rng: np.random.Generator) -> Iterator[str]:
        yield "SENS:REM 1"
        yield "PROG:REP 1;:PROG:SLOP 5;:PROG:INT 10"
        yield str(
            rng.choice(["SOUR:FUNC CURR;:SOUR:RANG 0.001;:SOUR:LEV 1E-4", "SOUR:RANG 0.1;:SOUR:LEV -0.05"])
        )
        yield "OUTP 1"

    def reset(self) -> None:
        super().reset()
        self._function, self._range, self._level = "VOLT", 10.0, 0.0
        self._editing = False
        self._program: list[float] = []
        self._started_s: float | None = None
        self._events = 0

    def clear_status(self) -> None:
        super().clear_status()
        self._events = 0

    def _set_function(self, name: Argument) -> None:
        function = choice("VOLTage", "CURRent")(name)
        if function != self._function:
            self._function, self._range, self._level = function, _RANGES[function][-2], 0.0
            self.set("output", 0)

    def _set_range(self, wanted: Argument) -> None:
        ranges = _RANGES[self._function]
        size = number(0, _TOP[self._function])(wanted)
        self._range = next((limit for limit in ranges if limit >= size), ranges[-1])
        if abs(self._level) > 1.2 * self._range:
            self._level = 0.0

    def _set_level(self, wanted: Argument) -> None:
        limit = min(1.2 * self._range, _TOP[self._function])
        step = self._range * 1e-5
        level = round(number(-limit, limit)(wanted) / step) * step
        if self._editing:
            self._program.append(level)
        else:
            self._started_s, self._level = None, level

    def _set_level_and_range(self, wanted: Argument) -> None:
        self._set_range(str(abs(number()(wanted))))
        self._set_level(wanted)

    def _start_editing(self) -> None:
        self._hold()
        self._editing, self._program = True, []

    def _end_editing(self) -> None:
        self._editing = False

    def _run(self) -> None:
        if self._editing or not self._program or not self.get("output"):
            raise ScpiError(-221, "Settings conflict")
        self._started_s = self._clock() if self._clock else 0.0

    def _hold(self) -> None:
        self._level, self._started_s = self._level_now(), None

    def _level_now(self) -> float:
        if self._started_s is None:
            return self._level
        interval_s, slope_s = self.get("interval_s"), self.get("slope_s")
        elapsed_s = self._clock() - self._started_s if self._clock else len(self._program) * interval_s * 2
        step, within_s = divmod(elapsed_s, interval_s)
        if step >= len(self._program):
            self._level, self._started_s = self._program[-1], None
            self._events |= _END_OF_PROGRAM
            return self._level
        before, after = [self._level, *self._program][int(step) : int(step) + 2]
        return float(before + (after - before) * (min(1.0, within_s / slope_s) if slope_s else 1.0))

    def _read_events(self) -> int:
        self._level_now()
        events, self._events = self._events, 0
        return events
