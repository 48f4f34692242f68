"""The record of photon counting: how often each product of one-qubit projectors clicked."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tomolab.analysis._core.base import Array, InputError
from tomolab.analysis._core.records import MAX_COUNT, Record, encode_letters

MAX_PHOTONS = 5
POLARISATIONS = "HVDARL"
_DIRECTIONS = np.array([[0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]], float)
"""H is bit 0, D is (H + V)/sqrt2 and R is (H + iV)/sqrt2."""


@dataclass(frozen=True, eq=False)
class ProjectorCounts(Record):
    """Each row was counted by itself, from a source whose rate is steady and unknown."""

    kind: ClassVar[str] = "projectors"
    unit: ClassVar[str] = "counts"
    directions: Array
    """(rows, qubits, 3): the Bloch vector onto which each qubit was projected."""
    counts: Array
    """With the accidental ones."""
    times_s: Array | None = None
    """For how long each row was counted; all alike if absent."""
    accidentals: Array | None = None
    """How many of each row's counts are expected to be accidental."""
    are_rates: Array | None = None
    """(1,): true if the counts are on an unknown scale, and so give no intervals. So are any that are not whole."""

    def __post_init__(self) -> None:
        self._check_columns("directions", "counts", "times_s", "accidentals")
        shape = self.directions.shape
        if (
            len(shape) != 3
            or shape[2] != 3
            or not np.allclose(np.linalg.norm(self.directions, axis=2), 1, atol=1e-3)
        ):
            raise InputError("directions must be unit vectors, with the shape (rows, qubits, 3).")
        if not 1 <= self.qubits <= MAX_PHOTONS:
            raise InputError(
                f"Projector counts are limited to {MAX_PHOTONS} qubits, and there are {self.qubits}."
            )
        for name in ("counts", "times_s", "accidentals"):
            array = getattr(self, name)
            is_real_list = array is None or (array.ndim == 1 and array.dtype.kind != "c")
            if not is_real_list or (array is not None and not ((array >= 0) & (array < MAX_COUNT)).all()):
                raise InputError(f"{name} must be a list of numbers from 0 up.")
        if self.times_s is not None and not self.times_s.all():
            raise InputError("times_s must be above 0.")

    @classmethod
    def from_strings(
        cls, settings: list[str], counts: Any, times_s: Any = None, accidentals: Any = None
    ) -> "ProjectorCounts":
        """From settings such as "HD"."""
        return cls(
            directions_of(encode_letters(settings, POLARISATIONS, "settings")), counts, times_s, accidentals
        )

    @property
    def qubits(self) -> int:
        return int(self.directions.shape[1])

    @property
    def size(self) -> int:
        return round(float(self.counts.sum()))

    @property
    def is_counted(self) -> bool:
        return not np.any(self.are_rates) and bool((self.counts == np.rint(self.counts)).all())


def directions_of(polarisations: Array) -> Array:
    """The Bloch vector of each place in `POLARISATIONS`."""
    return np.asarray(_DIRECTIONS[polarisations])
