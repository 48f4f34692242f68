"""Stands in for AlazarTech's library, and passes the calls that move data or settings on to the mock card."""

import ctypes
import time
from typing import Any

from qcodes.instrument.mockers.simulated_ats_api import SimulatedATS9360API
from qcodes.instrument_drivers.AlazarTech.constants import API_SUCCESS, ERROR_CODES, Capability, ReturnCode
from qcodes.instrument_drivers.AlazarTech.dll_wrapper import _mark_params_as_updated, _normalize_params

from tomolab.drivers._link import CheckedInstrument

_WAIT_TIMEOUT = 579
_POLL_INTERVAL_S = 0.002


class _Link(CheckedInstrument):
    _model = "ATS9360"

    def call(self, function: str, arguments: list[int]) -> int:
        return int(self.ask(f'{function}? "{" ".join(map(str, arguments))}"'))

    def read_buffer(self, into: memoryview) -> None:
        """What the card would have put there by direct memory access."""
        header = bytearray(2 + len(str(len(into))))
        with self._guard("BUFFER?"):
            self.visa_handle.write("BUFFER?")
            for part in (memoryview(header), into, memoryview(bytearray(1))):
                self._read_into(part)


class MockCardAPI(SimulatedATS9360API):
    def __init__(self, address: str, name: str) -> None:
        super().__init__()
        self._link: Any = _Link(f"{name}_mock", address)
        self._lengths: dict[int | None, int] = {}
        """Of the posted buffers, by address."""
        self._serial = self._link.IDN()["serial"]

    def close(self) -> None:
        """QCoDeS shares one object for each address while any is alive, so this one gives up its place."""
        type(self)._instances.pop(self._link._endpoint[0], None)
        self._link.close()

    def query_capability_(self, handle: int, capability: int) -> Any:
        if capability == Capability.GET_SERIAL_NUMBER:
            return self._serial
        return super().query_capability_(handle, capability)

    def post_async_buffer(self, handle: int, buffer: ctypes.c_void_p, buffer_length: int) -> ReturnCode:
        self._sync_dll_call("AlazarPostAsyncBuffer", handle, buffer_length)
        self._lengths[buffer.value] = buffer_length
        return API_SUCCESS

    def wait_async_buffer_complete(
        self, handle: int, buffer: ctypes.c_void_p, timeout_in_ms: int
    ) -> ReturnCode:
        function = "AlazarWaitAsyncBufferComplete"
        deadline_s = time.monotonic() + timeout_in_ms / 1000
        while (code := self._link.call(function, [])) == _WAIT_TIMEOUT and time.monotonic() < deadline_s:
            time.sleep(_POLL_INTERVAL_S)
        _require_success(code, function)
        memory = (ctypes.c_uint8 * self._lengths.pop(buffer.value)).from_address(buffer.value or 0)
        self._link.read_buffer(memoryview(memory).cast("B"))
        return API_SUCCESS

    def _sync_dll_call(self, c_name: str, *args: Any) -> None:
        _, *arguments = _normalize_params(*args)
        _require_success(self._link.call(c_name, arguments), c_name)
        _mark_params_as_updated(*args)


def _require_success(code: int, function: str) -> None:
    """Fail as the stock driver does."""
    if code != API_SUCCESS:
        raise RuntimeError(f"error {code}: {ERROR_CODES[ReturnCode(code)]} from function {function}")
