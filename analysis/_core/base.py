"""The types, size limits and error that the whole package shares."""

from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Array = NDArray[Any]
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Like `map`, which may spread its calls over threads or processes."""

MAX_DENSE_QUBITS = 10
"""The most qubits for which anything of size 4^N or 6^N is built."""
MAX_FACTOR_QUBITS = 12
"""The most qubits of a state that is fitted or simulated as a few vectors of size 2^N."""
MAX_CUTOFF = 127
"""The highest photon number of a density matrix."""
TINY = 1e-300
"""A floor, near the smallest float, that keeps a logarithm or a quotient finite."""


class InputError(ValueError):
    """Something the user gave can't be used. The message says what, where, and what to do."""


class Model(BaseModel):
    """A frozen value that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def slices(total: int, step: int) -> list[slice]:
    """Cuts so many rows into runs of `step`, to bound the memory that work on them takes."""
    return [slice(first, first + step) for first in range(0, total, step)]
