"""Who sent a request, and until when they wait for its answer. Both travel in the frames around the message."""

import math
import secrets
import time
from dataclasses import dataclass, field
from typing import Self

from tomolab.lab._core import ServiceError

_LONGEST_NAME_BYTES = 200


def routing_id(name: str) -> bytes:
    """ZeroMQ's name for a client's socket, which must be unique."""
    return f"{secrets.token_hex(8)} ".encode() + name.encode(errors="replace")[:_LONGEST_NAME_BYTES]


def ticket(number: int, expires_s: float | None) -> bytes:
    """The frame that the service sends back with its reply. `expires_s` is on the service's monotonic clock."""
    return (str(number) if expires_s is None else f"{number} {expires_s:.3f}").encode()


@dataclass(frozen=True)
class Caller:
    name: str = "A client"
    expires_s: float = math.inf
    arrived_s: float = field(default_factory=time.monotonic)

    @classmethod
    def of(cls, routing_id: bytes, ticket: bytes) -> Self:
        """A client may give neither. ZeroMQ then makes up an id, which starts with a zero byte."""
        name = "" if routing_id.startswith(b"\0") else routing_id.partition(b" ")[2].decode(errors="replace")
        try:
            expires_s = float(ticket.partition(b" ")[2])
        except ValueError:
            expires_s = math.inf
        return cls("".join(filter(str.isprintable, name)) or cls.name, expires_s)

    def require_waiting(self) -> None:
        """A caller who has been told that the request timed out must not have it carried out later."""
        if time.monotonic() > self.expires_s:
            raise ServiceError("The request was dropped, since its sender had stopped waiting.")
