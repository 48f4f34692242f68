"""What a station knows of the errors between a state and its readout. No correction removes them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core.base import Array, InputError

_EXPOSED_SHARE = 0.6
"""A phase counts as far as the qubit has not yet been turned: this is the mean cosine of a Hann pulse's angle."""


class PulseErrors(NamedTuple):
    """Each field has a number for each qubit, and `zz_hz` one for each pair. A record holds them as one table."""

    pulse_s: Array
    """The length of the Hann pulse that turns X or Y to Z. All qubits' pulses start together."""
    frame_share: Array
    """The share of this qubit's ZZ shift that its neighbours' frames follow."""
    dephasing: Array
    """At most this share of X and Y is lost during the pulse."""
    relaxation: Array
    """At most this share of 1 is read as 0, more or less than in the reference shots."""
    tilt_rad: Array
    """How far the axis that is measured for X or Y may be off, in each direction."""
    spectator_rad: Array
    """The phase that ZZ adds during the pulse, at most, with neighbours that are left out of the record."""
    thermal_error: Array
    """The standard error of the thermal population."""
    leakage: Array
    """The population of level 2, which is read as 1. As an estimate from few shots, it may be negative."""
    zz_hz: Array

    @classmethod
    def of(cls, table: Array, qubits: int) -> "PulseErrors":
        """From a row for each qubit: a column for each field, and then the matrix `zz_hz`."""
        columns = len(cls._fields) - 1
        if (
            table.dtype.kind != "f"
            or table.shape != (qubits, columns + qubits)
            or (table[:, : columns - 1] < 0).any()
        ):
            raise InputError(
                f"pulse_errors needs a row for each of the {qubits} qubits: {', '.join(cls._fields[:-2])}, "
                "none of them negative, then leakage, and zz_hz with each qubit."
            )
        return cls._make([*table.T[:columns], table[:, columns:]])

    @property
    def table(self) -> Array:
        return np.column_stack(self)

    def subset(self, qubits: Sequence[int]) -> "PulseErrors":
        """A qubit that is left out still has its ZZ, and its leakage still counts as a loss of the whole state."""
        kept = list(qubits)
        others = np.setdiff1d(np.arange(len(self.zz_hz)), kept)
        detuning_hz = np.abs(self.zz_hz[:, others]) @ (1 - self.frame_share[others])
        widened = self._replace(
            spectator_rad=self.spectator_rad + 2 * np.pi * detuning_hz * _EXPOSED_SHARE * self.pulse_s,
            leakage=self.leakage + self.leakage[others].sum() / len(kept),
            zz_hz=self.zz_hz[:, kept],
        )
        return PulseErrors(*(field[kept] for field in widened))
