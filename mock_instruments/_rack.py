"""A rack of mock instruments on loopback ports, with the twin behind them and a control port beside them."""

import json
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt

from tomolab.mock_instruments._awg import AWG, AWG5208, AWG70002A
from tomolab.mock_instruments._faults import Faults
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._model import Model
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.spectrometer import Spectrometer
from tomolab.mock_instruments._optics.source import LightSource
from tomolab.mock_instruments._optics.twin import OpticalTwin, Table
from tomolab.mock_instruments._register import Register, RegisterNoise
from tomolab.mock_instruments._scpi import Parser
from tomolab.mock_instruments._server import Server
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._transmon.parameters import Device
from tomolab.mock_instruments._transmon.twin import TransmonTwin
from tomolab.mock_instruments._transmon.variation import drawn


class Simulation(Model):
    """The `simulation:` section of a station file."""

    seed: NonNegativeInt = 0
    device_seed: NonNegativeInt | None = None
    """Draws another chip of the same design, which needs calibrating."""
    paced: bool = False
    """Take as long as hardware would."""
    instruments: dict[str, Literal["AWG5208", "AWG70002A", "GS200", "SGS100A", "LPD64", "Register", "Avance", "LightSource"]]
    transmon: Device | None = None
    optics: Table | None = None
    nmr: Sample | None = None
    register_: RegisterNoise = Field(RegisterNoise(), alias="register")


def _build(model: str, serial: str, settings: Simulation) -> Instrument:
    builders: dict[str, Callable[[], Instrument]] = {
        "AWG5208": lambda: AWG(AWG5208, serial),
        "AWG70002A": lambda: AWG(AWG70002A, serial),
        "GS200": lambda: GS200(serial, time.monotonic if settings.paced else None),
        "SGS100A": lambda: SGS100A(serial),
        "LPD64": lambda: LPD64(serial),
        "LightSource": lambda: LightSource(serial),
        "Register": lambda: Register(serial, settings.register_, settings.seed, settings.paced),
    }
    return builders[model]()


class MockRack:
    """Serves the instruments of a station file's `simulation:` section until closed."""

    def __init__(self, simulation: Mapping[str, Any]) -> None:
        settings = Simulation.model_validate(simulation)
        self._lock = threading.RLock()
        faults = Faults()
        instruments = {
            name: _build(model, f"SIM-{name}", settings) for name, model in settings.instruments.items() if model != "Avance"
        }
        operations: dict[str, Callable[..., Any]] = {"miss_trigger": faults.miss_trigger}
        for unit in instruments.values():
            operations |= unit.queries() if isinstance(unit, Register) else {}
        self._twin: TransmonTwin | OpticalTwin | None = None
        if (device := settings.transmon) is not None:
            if settings.device_seed is not None:
                device = drawn(device, settings.device_seed)
            self._twin = TransmonTwin(device, instruments, self._lock, faults, settings.seed, settings.paced)
        elif settings.optics is not None:
            self._twin = OpticalTwin(settings.optics, instruments, self._lock, settings.seed, settings.paced)
        operations |= self._twin.queries() if self._twin else {}
        self._spectrometers: dict[str, Spectrometer] = {}
        for name in set(settings.instruments) - set(instruments):
            if settings.nmr is None:
                raise ValueError(f"simulation.nmr is missing, so {name} has no sample")
            self._spectrometers[name] = Spectrometer(f"SIM-{name}", settings.nmr, settings.seed, settings.paced)
            operations |= self._spectrometers[name].queries()
        self._operations = operations
        self._servers = {name: Server(partial(self._serve_scpi, unit)) for name, unit in instruments.items()}
        for name, console in self._spectrometers.items():
            self._servers[name] = Server(lambda connection, console=console: console.serve(connection, connection.sendall))
        self._control = Server(self._serve_control)

    @property
    def addresses(self) -> dict[str, str]:
        """Each instrument's VISA address; for a spectrometer, that of this project's own link."""
        return {
            name: f"tomolab-mock://127.0.0.1:{server.port}"
            if name in self._spectrometers
            else f"TCPIP0::127.0.0.1::{server.port}::SOCKET"
            for name, server in self._servers.items()
        }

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

    def miss_trigger(self, instrument: str, after: int = 0) -> None:
        """Make the XY AWG or the digitizer miss one trigger, `after` so many more have reached it."""
        self.control("miss_trigger", instrument=instrument, after=after)

    def _remove_files(self) -> None:
        for spectrometer in self._spectrometers.values():
            spectrometer.close()

    def close(self) -> None:
        self._remove_files()
        if self._twin is not None:
            self._twin.close()
        for server in (*self._servers.values(), self._control):
            server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _serve_scpi(self, instrument: Instrument, connection: socket.socket) -> None:
        parser = Parser()
        while data := connection.recv(1 << 18):
            for message in parser.feed(data):
                with self._lock:
                    reply = instrument.respond(message)
                if reply is not None:
                    connection.sendall(reply)

    def _serve_control(self, connection: socket.socket) -> None:
        with connection.makefile("rb") as lines:
            while line := lines.readline(1 << 20):
                try:
                    reply = {"result": self.control(**json.loads(line))}
                except (ValueError, TypeError, LookupError) as error:
                    reply = {"error": str(error)}
                connection.sendall(json.dumps(reply).encode() + b"\n")
