"""Mock AlazarTech ATS9360, after the ATS-SDK guide.

The card has no SCPI. Each function of its library that we call is a query here, with the function's arguments
but the handle. The answer is the function's return code, and BUFFER? gives the buffer completed last.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._digitizer import Digitizer, TriggerInput, Window, quantized
from tomolab.mock_instruments._scpi import Argument, block
from tomolab.mock_instruments._values import integer

_SUCCESS = 512
_FAILED = 513
_BUFFER_NOT_READY = 573
_INVALID_DATA = 574
_WAIT_TIMEOUT = 579
_BUFFER_TOO_SMALL = 581
_INVALID_RECORDS_PER_BUFFER = 584
_PLL_NOT_LOCKED = 590
_FULL_SCALE_V = 0.4
_RECORD_GRANULARITY = 128
_SHORTEST_RECORD = 256
_INTERNAL_CLOCK, _TEN_MHZ_REFERENCE = 1, 7
_INTERNAL_RATES_HZ = {0x2B: 250e6, 0x30: 500e6, 0x32: 800e6, 0x35: 1e9, 0x37: 1.2e9, 0x3A: 1.5e9, 0x3D: 1.8e9}
_ENGINE_J_ALONE, _EXTERNAL, _POSITIVE, _RANGE_2V5 = 0, 2, 1, 3
_NO_PRETRIGGER = 0x200
_whole = integer(-(2**31), 2**32)


class ATS9360(Digitizer):
    def __init__(self, serial: str) -> None:
        super().__init__(f"AlazarTech,ATS9360,{serial},21.07")
        self.add_error_queries()
        self.reset()
        self.command("BUFFER?", lambda: block(self._completed))
        functions: dict[str, Callable[..., int]] = {
            "SetCaptureClock": self._set_clock,
            "InputControl": self._keeping("input"),
            "SetBWLimit": self._keeping("bandwidth"),
            "ConfigureAuxIO": self._keeping("auxiliary"),
            "SetTriggerOperation": self._keeping("trigger"),
            "SetExternalTrigger": self._keeping("external"),
            "SetTriggerDelay": self._keeping("delay"),
            "SetTriggerTimeOut": self._keeping("timeout"),
            "SetRecordSize": self._set_record_size,
            "BeforeAsyncRead": self._before_read,
            "PostAsyncBuffer": self._post,
            "StartCapture": self._start,
            "WaitAsyncBufferComplete": self._complete,
            "AbortAsyncRead": self._abort,
        }
        for name, function in functions.items():
            self._add_function(f"Alazar{name}", function)

    def _add_function(self, name: str, function: Callable[..., int]) -> None:
        def call(arguments: Argument = '""') -> int:
            return function(*map(_whole, str(arguments).strip('"').split()))

        self.command(f"{name.upper()}?", call)

    def reset(self) -> None:
        super().reset()
        self._rate_hz = 1e9
        self._completed = b""
        self._arguments: dict[str, tuple[int, ...]] = {}
        self._points = self._channel = self._per_buffer = self._total = 0
        self._abort()

    @property
    def frames_wanted(self) -> int:
        return self._total - self.frames_taken if self._is_capturing else 0

    @property
    def listening(self) -> TriggerInput | None:
        """A time-out would make triggers of its own, which the mock doesn't model."""
        if not {"trigger", "external"} <= self._arguments.keys() or any(self._arguments.get("timeout", ())):
            return None
        operation, _, source, slope, level, *_ = self._arguments["trigger"]
        if (operation, source, self._arguments["external"][1]) != (_ENGINE_J_ALONE, _EXTERNAL, _RANGE_2V5):
            return None
        return TriggerInput(2.5 * (level - 128) / 127, slope == _POSITIVE)

    def window(self) -> Window:
        (delay,) = self._arguments.get("delay", (0,))
        return Window(delay / self._rate_hz, self._rate_hz, self._points)

    def digitize(self, channel: int, volts: NDArray[Any]) -> tuple[NDArray[np.int16], bool]:
        volts *= self.input_gain * 2047.5 / _FULL_SCALE_V
        volts -= 0.5  # zero lies between two codes
        return quantized(volts)

    def record(self, channel: int, codes: NDArray[np.int16], clipped: bool) -> None:
        codes = codes[: self.frames_wanted]
        if codes.shape[1] == self._points:
            self._records.extend(codes * (channel == self._channel))
            self.frames_taken += len(codes)

    def _leftovers(self, rng: np.random.Generator) -> Iterator[str]:
        yield 'ALAZARSETTRIGGERDELAY? "800"'
        yield 'ALAZARSETTRIGGERTIMEOUT? "100"'
        yield 'ALAZARBEFOREASYNCREAD? "1 0 256 1 1 513";:ALAZARPOSTASYNCBUFFER? "512";:ALAZARSTARTCAPTURE?'

    def _keeping(self, name: str) -> Callable[..., int]:
        def keep(*arguments: int) -> int:
            self._arguments[name] = arguments
            return _SUCCESS

        return keep

    def _set_clock(self, source: int, rate: int, _edge: int, _decimation: int) -> int:
        if source == _INTERNAL_CLOCK and rate in _INTERNAL_RATES_HZ:
            self._rate_hz = _INTERNAL_RATES_HZ[rate]
            return _SUCCESS
        if source != _TEN_MHZ_REFERENCE or not 300e6 <= rate <= 1800e6 or rate % 1_000_000:
            return _INVALID_DATA
        self._rate_hz = float(rate)
        return _SUCCESS if self.has_reference else _PLL_NOT_LOCKED

    def _set_record_size(self, before: int, after: int) -> int:
        is_possible = not before and after >= _SHORTEST_RECORD and not after % _RECORD_GRANULARITY
        return _SUCCESS if is_possible else _INVALID_DATA

    def _before_read(
        self, channel: int, offset: int, points: int, per_buffer: int, total: int, flags: int
    ) -> int:
        """The mock records one channel, without samples before the trigger."""
        if self._is_capturing:
            return _FAILED
        if (
            channel not in (1, 2)
            or not flags & _NO_PRETRIGGER
            or self._set_record_size(offset, points) != _SUCCESS
        ):
            return _INVALID_DATA
        if per_buffer < 1 or total % per_buffer:
            return _INVALID_RECORDS_PER_BUFFER
        self._channel, self._points, self._per_buffer, self._total = channel, points, per_buffer, total
        return _SUCCESS

    def _post(self, length: int) -> int:
        if length < 2 * self._points * self._per_buffer:
            return _BUFFER_TOO_SMALL
        self._posted += 1
        return _SUCCESS

    def _start(self) -> int:
        self._is_capturing = True
        return _SUCCESS

    def _complete(self) -> int:
        """It answers at once, so the caller does the waiting. Codes are unsigned, with zero in the middle."""
        if not self._posted:
            return _BUFFER_NOT_READY
        if len(self._records) < self._per_buffer:
            return _WAIT_TIMEOUT
        self._posted -= 1
        codes = np.array([self._records.popleft() for _ in range(self._per_buffer)]).view(np.uint16)
        self._completed = (codes ^ 0x8000).astype("<u2").tobytes()
        return _SUCCESS

    def _abort(self) -> int:
        self._is_capturing = False
        self._records: deque[NDArray[np.int16]] = deque()
        self._posted = self.frames_taken = 0
        return _SUCCESS
