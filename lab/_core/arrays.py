"""Arrays and batches as plain data, the same for the bus and the store. Nothing here can run code."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import Array, InputError, Model, Record

ArraySpec = tuple[str, str, tuple[int, ...]]
"""Name, little-endian type and shape."""

_TYPES = {"|b1", "|u1", "|i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8", "<c8", "<c16"}
_MOST_AXES = 8
_LONGEST_AXIS = 2**31
_MOST_ELEMENTS = 2**40


def flatten(name: str, array: Array) -> tuple[ArraySpec, bytes]:
    dtype = array.dtype.newbyteorder("<")
    if dtype.str not in _TYPES:
        raise InputError(f"The array {name} has the type {array.dtype}, which can't be stored or sent.")
    return (name, dtype.str, array.shape), array.astype(dtype, copy=False).tobytes()


def rebuild(spec: ArraySpec, content: bytes) -> Array:
    name, dtype, shape = spec
    plausible = (
        dtype in _TYPES
        and len(shape) <= _MOST_AXES
        and all(0 <= size < _LONGEST_AXIS for size in shape)
        and math.prod(size or 1 for size in shape) < _MOST_ELEMENTS  # An empty array can claim any shape.
    )
    if not plausible or math.prod(shape) * np.dtype(dtype).itemsize != len(content):
        raise InputError(f"The array {name} doesn't match its type and shape.")
    return np.frombuffer(content, dtype).reshape(shape)


def nest(groups: Mapping[str, Mapping[str, Array]]) -> dict[str, Array]:
    return {f"{group}/{name}": array for group, arrays in groups.items() for name, array in arrays.items()}


def unnest(arrays: Mapping[str, Array]) -> dict[str, dict[str, Array]]:
    groups: dict[str, dict[str, Array]] = {}
    for path, array in arrays.items():
        group, _, name = path.partition("/")
        groups.setdefault(group, {})[name] = array
    return groups


class BatchHeader(Model):
    sequence: int
    """Counts from 0 within a run."""
    kind: str
    time_s: float
    """When it was stored, in Unix time."""
    circuit: str = ""
    calibration: str = ""


@dataclass(frozen=True)
class Batch:
    header: BatchHeader
    arrays: dict[str, Array]

    def record(self) -> Record:
        return record_of(self.header.kind, self.arrays)


def record_of(kind: str, arrays: dict[str, Array]) -> Record:
    from tomolab.analysis._experiments import (
        record_type,
    )  # Commands that read no record are spared its imports.

    return record_type(kind).from_arrays(arrays)
