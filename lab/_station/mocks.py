"""The mock instruments of a station, as a child process."""

import contextlib
import json
import socket
from collections.abc import Iterator
from typing import Any

from tomolab.lab._core import Child, ServiceError
from tomolab.lab._station.station_file import Station

_TIMEOUT_S = 120.0


def _new_process() -> Child:
    return Child("tomolab.mock_instruments", read_output=True, log_as="mocks")


@contextlib.contextmanager
def early_mock_process(station: Station) -> Iterator[Child | None]:
    """A process for `Mocks`, which loads its libraries while the caller does other work. Hardware needs none."""
    if station.file.simulation is None:
        yield None
        return
    child = _new_process()
    try:
        yield child
    finally:
        child.process.kill()  # It has ended already, unless it was never used.
        child.stop()


class Mocks:
    def __init__(self, station: Station, paced: bool = False, process: Child | None = None) -> None:
        simulation = station.file.simulation
        if simulation is None:
            raise station.complaint("simulation", "this section is missing, so there is nothing to mock")
        self._child = process or _new_process()
        try:
            self._child.tell(json.dumps(simulation | ({"paced": True} if paced else {})))
            if not (line := self._child.read_line(_TIMEOUT_S)):
                raise ServiceError("The mock instruments did not start.")
            greeting = json.loads(line)
            if "problems" in greeting:
                raise station.refusal(greeting["problems"], "simulation")
        except BaseException:
            self.close()
            raise
        self.addresses: dict[str, str] = greeting["addresses"]
        self.control_port: int = greeting["control_port"]

    @property
    def alive(self) -> bool:
        return self._child.alive

    @property
    def pid(self) -> int:
        return self._child.process.pid

    def control(self, op: str, **arguments: Any) -> Any:
        """Ask the control port. Only tests and the line "simulated truth" may depend on the answer."""
        try:
            with socket.create_connection(("127.0.0.1", self.control_port), _TIMEOUT_S) as connection:
                connection.sendall(json.dumps({"op": op, **arguments}).encode() + b"\n")
                with connection.makefile("rb") as lines:
                    reply = json.loads(lines.readline())
        except (OSError, ValueError) as error:
            raise ServiceError(
                f"The mocks' control port {self.control_port} did not answer: {error}"
            ) from error
        if "error" in reply:
            raise ServiceError(f"The mocks refused {op}: {reply['error']}")
        return reply["result"]

    def close(self) -> None:
        self._child.stop()
