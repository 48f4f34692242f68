"""Types that the whole package shares."""

from typing import Any

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

Array = NDArray[Any]

MAX_DENSE_QUBITS = 10
"""The most qubits for which anything of size 4^N or 6^N is built."""
MAX_CUTOFF = 127
"""The highest photon number of a density matrix."""


class InputError(ValueError):
    """Something the user gave can't be used. The message says what, where, and what to do."""


class Model(BaseModel):
    """A frozen value that refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
