"""Where a service listens, and what it takes to listen beyond loopback."""

import ipaddress
import socket
from dataclasses import dataclass
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._bus import ServiceKeys
from tomolab.lab._core import ServiceError

BUS_PORT = 5750
MONITOR_PORT = 8750


@dataclass(frozen=True)
class Listening:
    """The addresses on which a service is asked to listen."""

    host: str = "127.0.0.1"
    bus_port: int | None = None
    monitor_port: int | None = None
    monitor: bool = False
    keys: Path | None = None
    host_names: tuple[str, ...] = ()
    """Further names by which browsers reach this machine."""

    def checked(self) -> tuple[str, ServiceKeys | None]:
        """The address to bind, and the keys."""
        try:
            address = ipaddress.IPv4Address("127.0.0.1" if self.host == "localhost" else self.host)
        except ValueError:
            raise InputError(
                f"--host takes an IPv4 address of this machine, or 0.0.0.0 for all; not {self.host!r}."
            ) from None
        if not address.is_loopback and self.keys is None:
            raise InputError(
                f"Listening on {address} needs keys. Make them with `tomolab keys DIR`, and add --keys DIR."
            )
        return str(address), None if self.keys is None else ServiceKeys.load(self.keys)


def ports_to_try(given: int | None, last: int | None, usual: int) -> list[int]:
    """The port that was given, or else the last or the usual one and then any, which is 0."""
    return [given] if given is not None else [last or usual, 0]


def listener(host: str, ports: list[int]) -> socket.socket:
    """A socket that listens on the first of some ports that is free."""
    for port in ports:
        try:
            return socket.create_server((host, port))
        except OSError as error:
            problem = error.strerror
    raise ServiceError(f"The monitor can't listen on {host}, port {ports[-1]}: {problem}")
