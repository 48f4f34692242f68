"""A state as a station offers it: circuits in, and one qubit's bits out."""

from collections.abc import Callable, Sequence

import numpy as np

from tomolab.analysis._core import DATA, Array, InputError, Shots
from tomolab.analysis._data import Readout
from tomolab.analysis._states import Circuit, encode_circuit

Measure = Callable[[Sequence[Array], int], Shots]
"""So many shots after each circuit. Their `group` is the circuit's number, and references may be among them."""

_SHOTS_AT_ONCE, _CIRCUITS_AT_ONCE = 200_000, 1000


class Probe:
    def __init__(self, measure: Measure, budget: int, thermal: Sequence[float] | None = None) -> None:
        self._measure, self._thermal, self.left = measure, thermal, budget
        self._readout: Readout | None = None

    def losses(self, circuits: Sequence[Circuit], shots: int, qubit: int) -> tuple[Array, Array]:
        """The chance that a qubit is 1 after each circuit, corrected for readout, and its standard error."""
        step, counts = min(max(1, _SHOTS_AT_ONCE // shots), _CIRCUITS_AT_ONCE), []
        for part in (circuits[first : first + step] for first in range(0, len(circuits), step)):
            record = self._measure([encode_circuit(circuit) for circuit in part], shots)
            data, self.left = record.with_role(DATA), self.left - shots * len(part)
            assert data.group is not None
            counts.append(np.bincount(data.group, data.outcomes[:, qubit], len(part)))
            if record.role is not None and record.role.any():
                seen = Readout.from_shots(record, self._thermal)
                self._readout = seen if self._readout is None else self._readout + seen
        ones = np.concatenate(counts)
        likely = (ones + 0.5) / (shots + 1)
        variance, offset, contrast = likely * (1 - likely) / shots, 0.0, 1.0
        if self._readout is not None:
            (offset, top), references = self._readout.matrices[qubit][1], self._readout.shots
            if (contrast := top - offset) < 0.2:
                raise InputError(
                    f"The readout of qubit {qubit} has a contrast of only {contrast:.2f}. Check the readout chain."
                )
            variance = variance + 2 * abs(offset) / references
        return (ones / shots - offset) / contrast, np.sqrt(variance) / contrast
