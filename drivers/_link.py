"""The VISA link under every driver: checked writes, deadlines, and recovery by reconnecting."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from pyvisa.errors import Error as VisaError
from pyvisa.resources import MessageBasedResource
from qcodes.instrument import VisaInstrument
from qcodes.validators import Validator

from tomolab.drivers import _transport
from tomolab.drivers._errors import InstrumentError

_LEFT_OVER_TIMEOUT_MS = 500
_MAX_LEFT_OVER_REPLIES = 10_000
_MAX_ERRORS = 64
_WAITED_S = (0.004, 0.024, 0.6, 10.0)
_POLL_INTERVAL_S = (0.0005, 0.003, 0.003, 0.05)
"""How long to sleep between two polls after having waited so long, with straight lines between these points.

A reply that is nearly due is caught at once, the end of a burst within 3 ms, and a slow ramp is left in peace.
"""


def usual_visalib(address: str) -> str | None:
    """The backend that our drivers take unless they are given one."""
    return "@py" if _transport.is_socket(address) else None


def _cause(error: Exception) -> str:
    return str(error).rstrip(".") or f"its answer was malformed ({type(error).__name__})"


class CheckedInstrument(VisaInstrument):
    """Goes before a stock driver in the bases of a class. Connecting changes no output."""

    default_terminator = "\n"
    _model: ClassVar[str]
    """What the answer to *IDN? must contain."""

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        # A device clear ends a transfer that was broken off. A raw socket has none.
        self._clears = kwargs.get("device_clear", not _transport.is_socket(address))
        kwargs["device_clear"] = False  # It is part of each greeting instead.
        kwargs.setdefault("visalib", usual_visalib(address))
        self._endpoint: tuple[str, str | None] = address, kwargs["visalib"]
        self._stale = self._greeted = False
        try:
            super().__init__(name, address, **kwargs)
            self._greet()
        except BaseException:
            with contextlib.suppress(AttributeError):
                self.close()
            raise

    def connect_message(self, idn_param: str = "IDN", begin_time: float | None = None) -> None:
        """The stock drivers print here, but standard output may be carrying a result."""
        self.log.info("Connected to %s", self._endpoint[0])

    def close(self) -> None:
        if getattr(self, "_stale", False):  # QCoDeS removes every attribute when it closes.
            _transport.abandon(self.visa_handle)
        super().close()

    def get_idn(self) -> dict[str, str | None]:
        self._greet()  # the stock method hides a failure behind empty fields
        return super().get_idn()

    def write_raw(self, cmd: str) -> None:
        self._greet()
        with self._guard(cmd):
            self.visa_handle.write(cmd)
        self.check_errors(cmd)

    def ask_raw(self, cmd: str) -> str:
        self._greet()
        return self._query(cmd)

    def check_errors(self, after: str = "a command") -> None:
        """Empty the instrument's error queue, and raise if it held anything."""
        if errors := self._read_errors():
            raise InstrumentError(f"{self.name} refused {after[:100]}: {'; '.join(errors)}")

    def _add_setting(
        self, name: str, header: str, vals: Validator[Any], unit: str = "", parser: Any = float, **more: Any
    ) -> None:
        """Add a parameter that is set by "HEADER value" and read by "HEADER?"."""
        commands: dict[str, Any] = {"get_cmd": f"{header}?", "set_cmd": f"{header} {{}}"}
        self.add_parameter(name, unit=unit, get_parser=parser, vals=vals, **commands | more)

    def _read_errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _MAX_ERRORS:
            reply = self._query("SYST:ERR?")
            if reply.lstrip("+").startswith("0,"):
                break
            errors.append(reply)
        return errors

    def _query(self, cmd: str) -> str:
        with self._guard(cmd):
            return self.visa_handle.query(cmd).strip()

    def _greet(self) -> None:
        """Check on each new connection who answers, before anything is written to it, and drop errors that aren't ours."""
        if not self._greeted or self._stale:
            with self._guard("*IDN?"):
                if self._clears:
                    self.device_clear()
                identity = self._identity()
            if self._model not in identity:
                raise InstrumentError(
                    f"{self.name} at {self._endpoint[0]} should be a {self._model} but says it is {identity[:200]!r}. "
                    "Check its address."
                )
            self._read_errors()
            self._greeted = True

    def _identity(self) -> str:
        """The answer to *IDN?. Replies that are left over from before we connected are discarded, even identities."""
        handle = self.visa_handle
        model = self._model.encode()
        handle.write("*IDN?")
        line = handle.read_raw()
        if self._clears and not _transport.is_socket(self._endpoint[0]):
            return line.decode("latin-1").strip()
        timeout_ms = handle.timeout
        try:
            handle.timeout = _LEFT_OVER_TIMEOUT_MS
            for _ in range(_MAX_LEFT_OVER_REPLIES):
                if model in line:
                    break
                line = handle.read_raw() or line  # HiSLIP gives nothing once a reply has ended.
        except VisaError:
            return line.decode("latin-1").strip()
        finally:
            handle.timeout = timeout_ms
        handle.write("*STB?")
        while model in handle.read_raw():
            pass
        return line.decode("latin-1").strip()

    def _connect_and_handle_error(self, address: str, visalib: str | None) -> MessageBasedResource:
        try:
            resource = self._open_resource(address, visalib)
            _transport.prepare(resource)
        except InstrumentError:
            raise
        except Exception as error:  # PyVISA-py raises bare Exceptions too
            raise InstrumentError(f"{self.name} can't be reached at {address}: {_cause(error)}") from error
        return resource

    @contextlib.contextmanager
    def _guard(self, cmd: str) -> Iterator[None]:
        """Give up the connection after a broken exchange, so that a late reply can't answer the next query."""
        if self._stale:
            self._reconnect()
        self._stale = True
        try:
            yield
        except InstrumentError:
            raise
        except _transport.LINK_ERRORS as error:
            raise InstrumentError(
                f"{self.name} at {self._endpoint[0]} did not answer {cmd[:100]}: {_cause(error)}. "
                "Check that it is on and that the address is right."
            ) from error
        self._stale = False

    def _reconnect(self) -> None:
        if not hasattr(self, "_link_settings"):
            self._link_settings = self.visa_handle.timeout, self.visa_handle.write_termination
        timeout_ms, terminator = self._link_settings
        self._greeted = False
        _transport.abandon(self.visa_handle)
        self._visa_handle = self._connect_and_handle_error(*self._endpoint)
        self.visa_handle.timeout = timeout_ms
        self.set_terminator(terminator)
        del self._link_settings

    def _write_bytes(self, message: bytes, description: str) -> None:
        """Send a long message, which a socket would otherwise wait on for ever if the peer stalls."""
        self._greet()
        with self._guard(description):
            _transport.write_all(self.visa_handle, message + self.visa_handle.write_termination.encode())
        self.check_errors(description)

    def _read_into(self, buffer: memoryview) -> None:
        """Fill a buffer by count. Scanning binary data for the terminator is forty times slower."""
        _transport.read_into(self.visa_handle, buffer)

    def _wait_until(self, done: Callable[[], bool], timeout_s: float, what: str) -> None:
        started_s = time.monotonic()
        while not done():
            waited_s = time.monotonic() - started_s
            if waited_s > timeout_s:
                raise InstrumentError(f"{self.name} did not {what} within {timeout_s:g} s.")
            time.sleep(float(np.interp(waited_s, _WAITED_S, _POLL_INTERVAL_S)))
