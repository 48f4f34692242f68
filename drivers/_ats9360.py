"""AlazarTech ATS9360 digitizer card, on the stock QCoDeS driver."""

import contextlib
import ctypes
import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.instrument_drivers.AlazarTech import AlazarTechATS9360
from qcodes.instrument_drivers.AlazarTech.ats_api import AlazarATSAPI

from tomolab.drivers._ats9360_link import MockCardAPI
from tomolab.drivers._ats9360_trace import TracedAPI
from tomolab.drivers._errors import InstrumentError, MissedTrigger
from tomolab.drivers._roles import TRIGGER_LEVEL_V, DigitizerLimits, DigitizerUse, Frames, Settings
from tomolab.drivers._trace.tap import UNTRACED, current_tap

_FULL_SCALE_V = 0.4
_TRIGGER_RANGE_V = 2.5
_CODE_ZERO = 0x8000
_TOP_CODE = 0x7FF0
_VOLTS_PER_CODE = _FULL_SCALE_V / 2047.5 / 16
_BUFFER_BYTES = 8 << 20
"""The most that the vendor advises for one buffer."""
_NO_PRETRIGGER = 0x200
_EXTERNAL_START = 0x1
_TIMED_OUT = "error 579:"
_NOT_LOCKED = "error 590:"


class ATS9360(AlazarTechATS9360):
    """Takes a frame for each trigger: `take_over`, `arm`, `wait`, `fetch`.

    A real card has no address. One is given only for the mock card, which then stands in for the vendor's library.
    """

    _is_traced = True

    def __init__(self, name: str, address: str | None = None, **kwargs: Any) -> None:
        self._mock: MockCardAPI | None = None
        given = kwargs.get("api")

        def load() -> Any:
            if address:
                self._mock = MockCardAPI(address, name)
            return self._mock or given or AlazarATSAPI(kwargs.get("dll_path", self.dll_path))

        tap = current_tap()
        kwargs["api"] = load() if tap is UNTRACED else TracedAPI(load, tap)
        try:
            super().__init__(name, **kwargs)
        except BaseException:
            if self._mock:
                self._mock.close()
            raise
        self._channel = self._points = self._frames = 0
        self._buffers: list[NDArray[np.uint16]] = []
        self._codes = np.zeros((0, 0), np.int16)

    def close(self) -> None:
        """The card must not go on writing to memory that has been freed."""
        if getattr(self, "_buffers", None):
            with contextlib.suppress(InstrumentError):
                self.disarm()
        if mock := getattr(self, "_mock", None):
            mock.close()
        super().close()

    @classmethod
    def design_limits(cls) -> DigitizerLimits:
        return DigitizerLimits(2, (300e6, 1.8e9), (0, np.inf), shortest_frame=256, granularity=128)

    @classmethod
    def settings(cls, use: DigitizerUse) -> Settings:
        """The card can't be asked for its settings, so `take_over` sends them all."""
        return {}

    def take_over(self, use: DigitizerUse) -> None:
        self.disarm()
        for name, value in {
            "clock_source": "EXTERNAL_CLOCK_10MHz_REF",
            "sample_rate": "UNDEFINED",
            "external_sample_rate": round(use.rate_hz),
            "decimation": 1,
            f"coupling{use.channel}": "DC",
            f"bwlimit{use.channel}": "DISABLED",
            "trigger_operation": "TRIG_ENGINE_OP_J",
            "trigger_engine1": "TRIG_ENGINE_J",
            "trigger_source1": "EXTERNAL",
            "trigger_slope1": "TRIG_SLOPE_POSITIVE",
            "trigger_level1": round(128 + 127 * TRIGGER_LEVEL_V / _TRIGGER_RANGE_V),
            "trigger_source2": "DISABLE",
            "external_trigger_coupling": "DC",
            "external_trigger_range": "ETR_2V5",
            "trigger_delay": 0,
            "timeout_ticks": 0,
        }.items():
            self.parameters[name].set(value)
        with self._checked():
            self.sync_settings_to_card()
        self._channel = use.channel
        self._points = use.points

    def is_locked(self) -> bool:
        """The card can't be asked. It refuses its clock in `take_over` if it finds no reference."""
        return True

    def arm(self, frames: int) -> None:
        """Each frame has its place in a buffer before the first trigger, so none is lost if this process stalls."""
        if not self._channel:
            raise InstrumentError(f"{self.name} must be taken over before it is armed.")
        self.disarm()
        most = max(1, _BUFFER_BYTES // (2 * self._points))
        per_buffer = next(count for count in range(min(most, frames), 0, -1) if frames % count == 0)
        with self._checked():
            self.api.set_record_size(self._handle, 0, self._points)
            flags = _NO_PRETRIGGER | _EXTERNAL_START
            self.api.before_async_read(
                self._handle, self._channel, 0, self._points, per_buffer, frames, flags
            )
            for _ in range(frames // per_buffer):
                # The card needs whole pages. Except on Windows, the stock Buffer frees its memory before its use.
                buffer = np.frombuffer(mmap.mmap(-1, 2 * self._points * per_buffer), np.uint16)
                self._buffers.append(buffer)
                self.api.post_async_buffer(self._handle, ctypes.c_void_p(buffer.ctypes.data), buffer.nbytes)
            self.api.start_capture(self._handle)
        self._frames = frames

    def disarm(self) -> None:
        with self._checked():
            self.api.abort_async_read(self._handle)
        self._buffers = []

    def wait(self, timeout_s: float) -> None:
        try:
            with self._checked():
                for buffer in self._buffers:
                    address = ctypes.c_void_p(buffer.ctypes.data)
                    self.api.wait_async_buffer_complete(self._handle, address, round(1000 * timeout_s))
            unsigned = np.concatenate(self._buffers)
            self._codes = (unsigned ^ _CODE_ZERO).view(np.int16).reshape(self._frames, self._points)
        finally:
            self.disarm()

    def require_unclipped(self, cure: str) -> None:
        if self._codes.min() == -_CODE_ZERO or self._codes.max() >= _TOP_CODE:
            raise InstrumentError(f"{self.name} clipped at {_FULL_SCALE_V:g} V. {cure}")

    def fetch(self) -> Frames:
        """Zero volts lie between two of the 12-bit codes."""
        return Frames(self._codes, _VOLTS_PER_CODE, 8 * _VOLTS_PER_CODE)

    @contextlib.contextmanager
    def _checked(self) -> Iterator[None]:
        """The stock driver raises RuntimeError for each of the library's return codes."""
        try:
            yield
        except InstrumentError:
            raise
        except RuntimeError as error:
            if str(error).startswith(_TIMED_OUT):
                raise MissedTrigger(f"{self.name} caught fewer than {self._frames} triggers.") from None
            if str(error).startswith(_NOT_LOCKED):
                raise InstrumentError(
                    f"{self.name} is not locked to the 10 MHz reference. Check its cable."
                ) from None
            raise InstrumentError(f"{self.name} failed with {error}") from error
