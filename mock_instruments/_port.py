"""One mock instrument on a loopback port, with the faults of its link."""

import socket
import threading
from collections.abc import Callable, Iterator
from functools import partial

from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._digitizer import Digitizer
from tomolab.mock_instruments._faults import Fault, Faults
from tomolab.mock_instruments._hislip import HislipLink
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._links import Link, LinkKind
from tomolab.mock_instruments._logbook import Logbook
from tomolab.mock_instruments._nmr.spectrometer import Spectrometer
from tomolab.mock_instruments._scpi import Message, Parser, ScpiError
from tomolab.mock_instruments._server import Server
from tomolab.mock_instruments._vxi11 import Vxi11Link

_LINKS: dict[LinkKind, type[Link]] = {"socket": Link, "hislip": HislipLink, "vxi11": Vxi11Link}
_OVERLOAD = 30.0
_NEEDS: dict[str, tuple[type, ...]] = {
    "overload": (Digitizer,),
    "old_sequence": (AWG,),
    "miss_trigger": (AWG, Digitizer),
    "front_panel": (Instrument,),
    "no_reference": (Instrument,),
}


class Port:
    """`lock` guards the SCPI instruments of a rack, and each of their commands takes `command_s`.

    A spectrometer guards itself.
    """

    def __init__(
        self,
        name: str,
        unit: Instrument | Spectrometer,
        lock: threading.RLock,
        faults: Faults,
        command_s: float = 0.0,
        link: LinkKind = "socket",
        logbook: Logbook | None = None,
    ) -> None:
        self._name, self._unit, self._lock, self._faults = name, unit, lock, faults
        self._command_s = command_s
        self._link_type = _LINKS[link]
        self._logbook = logbook
        self._links: list[Link] = []
        self._closed = threading.Event()
        self._awake = threading.Event()
        """While it is clear, the instrument takes connections and messages, but does nothing with them."""
        self._awake.set()
        self._is_dead = False
        self._server = Server(self._serve)

    @property
    def address(self) -> str:
        if isinstance(self._unit, Spectrometer):
            return f"tomolab-mock://127.0.0.1:{self._server.port}"
        return self._link_type.address.format(port=self._server.port)

    @property
    def is_idle(self) -> bool:
        """Whether it has carried out all that it can. A spectrometer answers each call, so its caller has waited."""
        is_stuck = not self._awake.is_set()
        return (
            isinstance(self._unit, Spectrometer)
            or is_stuck
            or all(link.is_idle for link in list(self._links))
        )

    def inject(self, fault: Fault) -> None:
        if not isinstance(self._unit, _NEEDS.get(fault.kind, object)):
            raise ValueError(f"{fault.kind} can't happen to {self._name}")
        (self._change if fault.is_immediate else self._faults.add)(fault)

    def mend(self) -> None:
        """End the faults that last."""
        self._is_dead = False
        self._awake.set()
        if isinstance(self._unit, Instrument):
            self._unit.has_reference = True
        if isinstance(self._unit, Digitizer):
            self._unit.input_gain = 1.0
        elif isinstance(self._unit, AWG):
            self._unit.lists.kept = None

    def close(self) -> None:
        self._closed.set()
        self._awake.set()
        self._server.close()

    def _change(self, fault: Fault) -> None:
        unit = self._unit
        with self._lock:
            if fault.kind == "restart":
                unit.power_cycle()
                self._server.hang_up()
            elif fault.kind == "hang":
                self._awake.clear()
            elif fault.kind == "dead":
                self._is_dead = True
                self._server.hang_up()
            elif fault.kind == "overload" and isinstance(unit, Digitizer):
                unit.input_gain = _OVERLOAD
            elif fault.kind == "old_sequence" and isinstance(unit, AWG):
                unit.lists.kept = {}
            elif fault.kind == "no_reference" and isinstance(unit, Instrument):
                unit.has_reference = False
            elif isinstance(unit, Instrument):
                for message in Parser().feed(fault.text.encode() + b"\n"):
                    unit.respond(message)

    def _respond(self, unit: Instrument, message: Message) -> bytes | None:
        if self._command_s and not isinstance(message, ScpiError):
            # Outside the lock, so that one instrument's slowness doesn't hold up the others.
            self._closed.wait(self._command_s * len(message))
        with self._lock:
            return unit.respond(message, self._logbook)

    def _requests(self, link: Link) -> Iterator[tuple[str, Callable[[], bytes | None]]]:
        """Each one's headers, if a fault may want them, and the way to have it carried out."""
        if isinstance(unit := self._unit, Spectrometer):
            with link.connection.makefile("rb") as lines:
                while line := lines.readline(1 << 16):
                    yield f"{line.decode('latin-1')}?", partial(unit.respond, line, self._logbook)
            return
        for message in link.messages():
            wanted = self._faults.any_for(self._name) and not isinstance(message, ScpiError)
            headers = (command.header for command in message) if wanted else ()  # type: ignore[union-attr]
            yield ";".join(headers), partial(self._respond, unit, message)

    def _serve(self, connection: socket.socket) -> None:
        if self._is_dead:
            return
        link = self._link_type(connection)
        link.tells_if_idle = self._logbook is not None
        self._links.append(link)
        try:
            self._converse(link)
        finally:
            self._links.remove(link)

    def _converse(self, link: Link) -> None:
        link.open()
        for fault in self._faults.due(self._name, "connection"):
            link.reply(f"{fault.text or '1'}\n".encode())
        for headers, carry_out in self._requests(link):
            for fault in self._faults.due(self._name, "message", headers):
                self._change(fault)
                if fault.kind in ("restart", "dead"):
                    return
            self._awake.wait()
            reply = carry_out() or b""
            for fault in self._faults.due(self._name, "query", headers) if "?" in headers else ():
                if fault.kind == "dropped_connection":
                    link.break_off(reply)
                    return
                self._closed.wait(fault.seconds * (fault.kind == "late_reply"))
                reply *= fault.kind != "unreadable"
            if reply:
                link.reply(reply)
