"""CURVE keys for the bus and tokens for the monitor, for a service that listens beyond loopback."""

import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import zmq
from pydantic import Field, ValidationError

from tomolab.analysis._core import InputError, Model, read_text

CONTROL = "control"
VIEW = "view"
_Z85 = Annotated[str, Field(pattern=r"^[-0-9a-zA-Z.:+=^!/*?&<>()\[\]{}@%$#]{40}$")]


class _Secret(Model):
    secret: _Z85

    @classmethod
    def _read(cls, path: Path) -> Self:
        try:
            return cls.model_validate_json(read_text(path, 10_000))
        except ValidationError:
            raise InputError(
                f"{path} is not the key file that is needed here. `tomolab keys DIR` makes them."
            ) from None


class ClientKey(_Secret):
    public: _Z85
    service: _Z85
    """The service's public key."""
    token: str = Field(min_length=20)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a key file or, given a folder, the key for control in it."""
        return cls._read(Path(path, f"{CONTROL}.key") if Path(path).is_dir() else Path(path))


@dataclass(frozen=True)
class ServiceKeys:
    folder: Path
    secret: str
    clients: dict[str, ClientKey]

    @classmethod
    def load(cls, folder: str | Path) -> "ServiceKeys":
        folder = Path(folder).absolute()
        clients = {role: ClientKey.load(folder / f"{role}.key") for role in (CONTROL, VIEW)}
        return cls(folder, _Secret._read(folder / "service.key").secret, clients)

    def role_of(self, credential: str) -> str | None:
        """The role of a public key."""
        return next((role for role, key in self.clients.items() if key.public == credential), None)

    def role_of_token(self, token: str) -> str | None:
        for role, key in self.clients.items():
            if secrets.compare_digest(key.token.encode(), token.encode()):
                return role
        return None


def make_keys(folder: Path) -> ServiceKeys:
    """Write new keys into a folder, in files that only their owner can read."""
    service, secret = (key.decode() for key in zmq.curve_keypair())
    files: dict[str, _Secret] = {"service": _Secret(secret=secret)}
    for role in (CONTROL, VIEW):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        token = secrets.token_urlsafe(24)
        files[role] = ClientKey(secret=secret, public=public, service=service, token=token)
    if any((folder / f"{name}.key").exists() for name in files):
        raise InputError(
            f"{folder} already holds keys, which may be in use. Remove them, or choose another folder."
        )
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name, key in files.items():
        descriptor = os.open(folder / f"{name}.key", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w") as file:
            file.write(key.model_dump_json(indent=1))
    return ServiceKeys.load(folder)
