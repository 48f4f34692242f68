"""A message: a versioned msgpack header, then one raw frame for each array."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, Literal

import msgpack
from pydantic import Field, ValidationError

from tomolab.analysis._core import Array, InputError, Model
from tomolab.lab._core import ArraySpec, Batch, BatchHeader, flatten, nest, rebuild, unnest

MAX_MESSAGE_BYTES = 64_000_000


class _Header(Model):
    version: Literal[1]
    op: str = Field(max_length=40)
    body: dict[str, Any]
    arrays: list[ArraySpec] = Field(max_length=8192)


@dataclass(frozen=True)
class Message:
    op: str
    body: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Array] = field(default_factory=dict)

    def encode(self) -> list[bytes]:
        parts = [flatten(name, array) for name, array in self.arrays.items()]
        header = {"version": 1, "op": self.op, "body": self.body, "arrays": [spec for spec, _ in parts]}
        frames = [msgpack.packb(header), *(content for _, content in parts)]
        check_size(frames)
        return frames

    @classmethod
    def decode(cls, frames: Sequence[bytes]) -> "Message":
        try:
            header = _Header.model_validate(msgpack.unpackb(frames[0]))
        except (ValueError, TypeError, IndexError, ValidationError, msgpack.UnpackException):
            raise InputError("This is not a message of version 1 of the tomolab bus.") from None
        if len(header.arrays) != len(frames) - 1:
            raise InputError("The message doesn't have a frame for each of its arrays.")
        arrays = {
            spec[0]: rebuild(spec, frame) for spec, frame in zip(header.arrays, frames[1:], strict=True)
        }
        return cls(header.op, header.body, arrays)

    @classmethod
    def of_batches(cls, batches: Sequence[Batch]) -> "Message":
        arrays = nest({str(batch.header.sequence): batch.arrays for batch in batches})
        return cls("batches", {"headers": [batch.header.model_dump() for batch in batches]}, arrays)

    def batches(self) -> list[Batch]:
        groups = unnest(self.arrays)
        headers = map(BatchHeader.model_validate, self.body["headers"])
        return [Batch(header, groups[str(header.sequence)]) for header in headers]


def check_size(frames: Sequence[Sized]) -> None:
    if sum(map(len, frames)) > MAX_MESSAGE_BYTES:
        raise InputError(f"A message is limited to {MAX_MESSAGE_BYTES:,} bytes. Send smaller batches.")
