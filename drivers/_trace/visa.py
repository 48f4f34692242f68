"""A backend for PyVISA that passes all through a tap. So any VISA driver can be traced, also a stock one."""

import itertools
from typing import Any, Self

from pyvisa import ResourceManager, attributes
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.resources import MessageBasedResource
from pyvisa.typing import VISARMSession, VISASession

from tomolab.drivers import _transport
from tomolab.drivers._trace import scpi_text
from tomolab.drivers._trace.tap import Tap

_NUMBERS = itertools.count(1)
"""For sessions, and for the names by which PyVISA tells its backends apart."""


class TracedBackend(VisaLibraryBase):
    """A driver takes it as its `visalib`. The real resource is opened only within the tap's call, so never in a replay."""

    tap: Tap
    _real_visalib: str

    @classmethod
    def around(cls, real_visalib: str | None, tap: Tap) -> Self:
        backend = cls(f"trace-{next(_NUMBERS)}")
        backend.tap = tap
        backend._real_visalib = real_visalib or ""
        return backend

    def _init(self) -> None:
        self._real: dict[Any, Any] = {}
        """The real resource of each session."""
        self._attributes: dict[Any, dict[Any, Any]] = {}
        """Those of each session, for a replay."""

    @property
    def sessions(self) -> dict[Any, Any]:
        """PyVISA-py's own, as that backend would show them."""
        return {session: _transport.session_of(real) for session, real in list(self._real.items())}

    def open_default_resource_manager(self) -> tuple[VISARMSession, StatusCode]:
        return VISARMSession(next(_NUMBERS)), StatusCode.success

    def open_resource(self, name: str, access_mode: Any, open_timeout: int, kind: type[Any]) -> Any:
        if not issubclass(
            kind, MessageBasedResource
        ):  # Only the real backend knows what an alias stands for.
            kind = MessageBasedResource
        resource = kind(ResourceManager(self), name)
        resource.open(access_mode, open_timeout)
        return resource

    def open(self, session: Any, resource_name: str, *options: Any) -> tuple[VISASession, StatusCode]:
        opened = VISASession(next(_NUMBERS))

        def connect() -> None:
            self._real[opened] = ResourceManager(self._real_visalib).open_resource(resource_name, *options)

        self.tap.call("open", [], connect)
        self._attributes[opened] = {ResourceAttribute.resource_name: resource_name}
        return opened, StatusCode.success

    def close(self, session: Any) -> StatusCode:
        self._attributes.pop(session, None)
        if (real := self._real.pop(session, None)) is not None:
            real.close()
        return StatusCode.success

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        text = scpi_text.text_of(data)
        self.tap.call(
            "write",
            [text],
            lambda: _transport.write_all(self._resource(session), data),
            is_query=scpi_text.is_query(text),
        )
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        def receive() -> tuple[bytes, int]:
            real = self._resource(session)
            with real.ignore_warning(
                StatusCode.success_max_count_read, StatusCode.success_device_not_present
            ):
                data, status = real.visalib.read(real.session, count)
            return bytes(data), status

        data, status = self.tap.read(count, receive)
        return data, StatusCode(status)

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        if session in self._real:
            return self._real[session].get_visa_attribute(attribute), StatusCode.success
        default = attributes.AttributesByID[attribute].default
        return self._attributes[session].get(attribute, default), StatusCode.success

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        if session in self._real:
            self._real[session].set_visa_attribute(attribute, attribute_state)
        self._attributes[session][attribute] = attribute_state
        return StatusCode.success

    def clear(self, session: Any) -> Any:
        return self._pass_on("clear", session)

    def flush(self, session: Any, mask: Any) -> Any:
        return self._pass_on("flush", session, mask)

    def assert_trigger(self, session: Any, protocol: Any) -> Any:
        return self._pass_on("assert_trigger", session, protocol)

    def gpib_control_ren(self, session: Any, mode: Any) -> Any:
        return self._pass_on("gpib_control_ren", session, mode)

    def read_stb(self, session: Any) -> Any:
        return self._pass_on("read_stb", session, is_query=True)

    def disable_event(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        """PyVISA calls this and the next on closing. Events can't be enabled here, so there is nothing to do."""
        return StatusCode.success

    def discard_events(self, session: Any, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    def _resource(self, session: Any) -> Any:
        if (real := self._real.get(session)) is None:
            raise ConnectionError("the link has been closed")
        return real

    def _pass_on(self, operation: str, session: Any, *arguments: Any, is_query: bool = False) -> Any:
        def perform() -> Any:
            real = self._resource(session)
            return getattr(real.visalib, operation)(real.session, *arguments)

        return self.tap.call(operation, arguments, perform, is_query=is_query)
