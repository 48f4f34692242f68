"""A rack of mock instruments on loopback ports, with the twin behind them and a control port beside them."""

import json
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, NonNegativeInt

from tomolab.mock_instruments._ats9360 import ATS9360
from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._awg_models import AWG5208, AWG70002A
from tomolab.mock_instruments._faults import Fault, Faults, Kind
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._links import LinkKind, check_links
from tomolab.mock_instruments._logbook import Logbook
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._model import Model
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.spectrometer import Spectrometer
from tomolab.mock_instruments._optics.source import LightSource
from tomolab.mock_instruments._optics.twin import OpticalTwin, Table
from tomolab.mock_instruments._port import Port
from tomolab.mock_instruments._register import Register, RegisterNoise
from tomolab.mock_instruments._server import Server
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._station_file import limits_of, read_station, safe_values_of
from tomolab.mock_instruments._transmon.parameters import Device
from tomolab.mock_instruments._transmon.twin import TransmonTwin
from tomolab.mock_instruments._transmon.variation import drawn
from tomolab.mock_instruments._undocumented import Undocumented, Unit

_ModelName = Literal[
    "AWG5208", "AWG70002A", "GS200", "SGS100A", "LPD64", "ATS9360", "Register", "Avance", "LightSource"
]
_QUIET_S = 0.05
"""TCP may hold a short write back for 40 ms, so the mocks have had all of a script's commands after this silence."""
_LONGEST_WAIT_FOR_QUIET_S = 10.0


class Simulation(Model):
    """The `simulation:` section of a station file."""

    seed: NonNegativeInt = 0
    device_seed: NonNegativeInt | None = None
    """Draws another chip of the same design, which needs calibrating."""
    paced: bool = False
    """Take as long as hardware would."""
    command_s: NonNegativeFloat = 0.0
    """What each SCPI command takes, if paced."""
    latency: bool = False
    """Markers lag, triggers take time, and a digitizer samples on the ticks of its own clock."""
    last_user: NonNegativeInt | None = None
    """Draws the settings in which somebody has left the instruments."""
    undocumented: Undocumented = Undocumented()
    instruments: dict[str, _ModelName] = Field(default_factory=dict)
    own_mocks: dict[str, str] = Field(default_factory=dict)
    """A lab's own. They live in the service's process, and not here."""
    units: dict[str, Unit] = Field(default_factory=dict)
    links: dict[str, LinkKind] = Field(default_factory=dict)
    """The protocol of each instrument that is not on a raw socket."""
    faults: tuple[Fault, ...] = ()
    transmon: Device | None = None
    optics: Table | None = None
    nmr: Sample | None = None
    register_: RegisterNoise = Field(RegisterNoise(), alias="register")


def _build(name: str, settings: Simulation) -> Instrument | Spectrometer:
    model, serial, unit = settings.instruments[name], f"SIM-{name}", settings.units.get(name)
    undocumented = settings.undocumented
    crlf = undocumented.gs200_terminator == "CRLF"
    if model == "Avance":
        if settings.nmr is None:
            raise ValueError("nmr is missing, so the spectrometer has no sample")
        return Spectrometer(serial, settings.nmr, settings.seed, settings.paced)
    builders: dict[str, Callable[[], Instrument]] = {
        "AWG5208": lambda: AWG(AWG5208, serial, unit, undocumented, settings.latency),
        "AWG70002A": lambda: AWG(AWG70002A, serial, unit, undocumented, settings.latency),
        "GS200": lambda: GS200(serial, time.monotonic if settings.paced else None, crlf),
        "SGS100A": lambda: SGS100A(serial, unit),
        "LPD64": lambda: LPD64(serial, undocumented),
        "ATS9360": lambda: ATS9360(serial),
        "LightSource": lambda: LightSource(serial),
        "Register": lambda: Register(serial, settings.register_, settings.seed, settings.paced),
    }
    return builders[model]()


class MockRack:
    """Serves a station's mock instruments until closed.

    `simulation` is a station's file or shipped name, or only its `simulation:` section, which has no limits.
    The further keywords change fields of that section. Without `keep_log` no command or violation is noted.
    """

    def __init__(
        self, simulation: Mapping[str, Any] | str | Path, *, keep_log: bool = True, **changes: Any
    ) -> None:
        station = (
            read_station(simulation) if isinstance(simulation, str | Path) else {"simulation": simulation}
        )
        settings = Simulation.model_validate({**station["simulation"], **changes})
        self._lock = lock = threading.RLock()
        self._faults = Faults()
        if strangers := settings.units.keys() - settings.instruments.keys():
            raise ValueError(f"units names {strangers.pop()}, which is not among the instruments")
        units = {name: _build(name, settings) for name in settings.instruments}
        if settings.last_user is not None:
            rng = np.random.default_rng(settings.last_user)
            for unit in units.values():
                unit.leave_used(rng)
        self._spectrometers = [unit for unit in units.values() if isinstance(unit, Spectrometer)]
        instruments = {name: unit for name, unit in units.items() if isinstance(unit, Instrument)}
        check_links(settings.links, instruments)
        self._twin: TransmonTwin | OpticalTwin | None = None
        if (device := settings.transmon) is not None:
            if settings.device_seed is not None:
                device = drawn(device, settings.device_seed)
            self._twin = TransmonTwin(
                device, instruments, lock, self._faults, settings.seed, settings.paced, settings.latency
            )
        elif settings.optics is not None:
            self._twin = OpticalTwin(settings.optics, instruments, lock, settings.seed, settings.paced)
        self._operations: dict[str, Callable[..., Any]] = {
            kind: partial(self.inject, kind) for kind in get_args(Kind)
        }
        self._operations["mend"] = self.mend
        for part in (*units.values(), self._twin):
            if isinstance(part, Register | Spectrometer | TransmonTwin | OpticalTwin):
                self._operations |= part.queries()
        command_s = settings.command_s if settings.paced else 0.0
        self._instruments = instruments
        self._logbooks = {
            name: Logbook(name, unit, limits_of(station, name), safe_values_of(station, name))
            for name, unit in units.items()
            if keep_log
        }
        self._ports = {
            name: Port(
                name,
                unit,
                lock,
                self._faults,
                command_s,
                settings.links.get(name, "socket"),
                self._logbooks.get(name),
            )
            for name, unit in units.items()
        }
        self._control = Server(self._serve_control)
        try:
            for fault in settings.faults:
                self.inject(**fault.model_dump())
        except ValueError:
            self.close()
            raise

    @property
    def addresses(self) -> dict[str, str]:
        """Each instrument's VISA address; for a spectrometer, that of this project's own link."""
        return {name: port.address for name, port in self._ports.items()}

    @property
    def control_port(self) -> int:
        """Takes a line of JSON, ``{"op": NAME, ...}``, and answers as `control` does."""
        return self._control.port

    def control(self, op: str, **arguments: Any) -> Any:
        """Read the twin's truth or inject a fault. For tests only: no estimator may depend on it."""
        if op not in self._operations:
            raise ValueError(f"unknown operation {op!r}; there are {', '.join(self._operations)}")
        return self._operations[op](**arguments)

    def true_state(self, qubits: Sequence[str], shot: int = -1, time_s: float | None = None) -> NDArray[Any]:
        """The lab-frame density matrix in a frame of the last burst, by default as its readout starts."""
        parts = self.control("state", qubits=list(qubits), shot=shot, time_s=time_s)
        return np.asarray(np.array(parts["real"]) + 1j * np.array(parts["imag"]))

    def inject(self, kind: str, instrument: str, **details: Any) -> None:
        """Switch a fault on. The details are `after`, `on`, `seconds` and `text`; docs/mocks.md lists the kinds."""
        fault = Fault.model_validate({"kind": kind, "instrument": instrument, **details})
        if instrument not in self._ports:
            raise ValueError(
                f"faults: there is no instrument {instrument!r}; there are {', '.join(self._ports)}"
            )
        self._ports[instrument].inject(fault)

    def mend(self) -> None:
        """Switch all faults off."""
        self._faults.clear()
        for port in self._ports.values():
            port.mend()

    def commands(self, instrument: str) -> list[str]:
        """All that an instrument has been sent, in order. A binary block stands as its length."""
        if instrument not in self._logbooks:
            raise ValueError(
                f"there is no log of {instrument!r}, only of {', '.join(self._logbooks) or 'none'}"
            )
        self._wait_for_quiet()
        return list(self._logbooks[instrument].commands)

    def violations(self) -> list[str]:
        """A sentence for each limit exceeded, command refused, error never read, and drive that is still on."""
        found = self._faults_so_far()
        with self._lock:
            for name, unit in self._instruments.items():
                found += [
                    f"{name} has an error that was never read: {error.code}, {error.message}, after `{error.command}`."
                    for error in unit.errors
                    if error.command is not None
                ]
            return found + [text for logbook in self._logbooks.values() for text in logbook.left_unsafe()]

    def _faults_so_far(self) -> list[str]:
        """The violations that no later command can undo."""
        self._wait_for_quiet()
        return [text for logbook in self._logbooks.values() for text in logbook.faults]

    def _unchecked(self) -> list[str]:
        """The paths under `limits` and `safe` that mean nothing to their instrument's mock."""
        return [path for logbook in self._logbooks.values() for path in logbook.unchecked]

    def _wait_for_quiet(self) -> None:
        """A write returns before the instrument has carried it out."""
        deadline_s = time.monotonic() + _LONGEST_WAIT_FOR_QUIET_S
        while time.monotonic() < deadline_s:
            counts = [len(logbook.commands) for logbook in self._logbooks.values()]
            time.sleep(_QUIET_S)
            are_idle = all(port.is_idle for port in self._ports.values())
            if are_idle and counts == [len(logbook.commands) for logbook in self._logbooks.values()]:
                return

    def _remove_files(self) -> None:
        for spectrometer in self._spectrometers:
            spectrometer.close()

    def close(self) -> None:
        self._remove_files()
        if self._twin is not None:
            self._twin.close()
        for port in self._ports.values():
            port.close()
        self._control.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _serve_control(self, connection: socket.socket) -> None:
        with connection.makefile("rb") as lines:
            while line := lines.readline(1 << 20):
                try:
                    reply = {"result": self.control(**json.loads(line))}
                except (ValueError, TypeError, LookupError) as error:
                    reply = {"error": str(error)}
                connection.sendall(json.dumps(reply).encode() + b"\n")
