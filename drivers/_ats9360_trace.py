"""Passes the calls of AlazarTech's library through a tap, so that they can be recorded and replayed."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

from qcodes.instrument_drivers.AlazarTech.dll_wrapper import _mark_params_as_updated
from qcodes.parameters import ParameterBase

from tomolab.drivers._trace.tap import Tap


class TracedAPI:
    """Has the methods of the API that `load` gives. A replay never loads it."""

    def __init__(self, load: Callable[[], Any], tap: Tap) -> None:
        self._tap = tap
        self._api = tap.call("load", [], load)
        self._lengths: dict[int, int] = {}
        """Of the posted buffers, by address."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._call, name)

    def post_async_buffer(self, handle: int, buffer: Any, length: int) -> Any:
        self._lengths[buffer.value] = length
        return self._call("post_async_buffer", handle, buffer, length)

    def wait_async_buffer_complete(self, handle: int, buffer: Any, timeout_ms: int) -> Any:
        memory = (ctypes.c_uint8 * self._lengths.pop(buffer.value)).from_address(buffer.value)
        return self._call("wait_async_buffer_complete", handle, buffer, timeout_ms, filled=memoryview(memory))

    def _call(self, name: str, *arguments: Any, filled: memoryview | None = None) -> Any:
        shown = [each.raw_value if isinstance(each, ParameterBase) else each for each in arguments]
        result = self._tap.call(name, shown, lambda: getattr(self._api, name)(*arguments), buffer=filled)
        _mark_params_as_updated(*arguments)
        return result
