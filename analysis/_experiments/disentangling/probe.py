"""A state as a station offers it: circuits in, and one qubit's bits out."""

from collections.abc import Callable, Sequence

import numpy as np

from tomolab.analysis._core import DATA, Array, InputError, Shots
from tomolab.analysis._data import MIN_CONTRAST, Readout, ReadoutHistory
from tomolab.analysis._states import Circuit, encode_circuit

Measure = Callable[[Sequence[Array], int], Shots]
"""So many shots after each circuit. Their `group` is the circuit's number, and references may be among them."""

_SHOTS_AT_ONCE = 200_000
_CIRCUITS_AT_ONCE = 1000


class Probe:
    def __init__(self, measure: Measure, budget: int) -> None:
        self._measure = measure
        self.left = budget
        self._history = ReadoutHistory()

    def loss(self, circuit: Circuit, shots: int, qubit: int) -> tuple[float, float]:
        losses, errors = self.losses([circuit], shots, qubit)
        return float(losses[0]), float(errors[0])

    def losses(self, circuits: Sequence[Circuit], shots: int, qubit: int) -> tuple[Array, Array]:
        """The chance that a qubit is 1 after each circuit, corrected for readout, and its standard error."""
        step = min(max(1, _SHOTS_AT_ONCE // shots), _CIRCUITS_AT_ONCE)
        counts = []
        for part in (circuits[first : first + step] for first in range(0, len(circuits), step)):
            record = self._measure([encode_circuit(circuit) for circuit in part], shots)
            self.left -= shots * len(part)
            data = record.with_role(DATA)
            assert data.group is not None
            counts.append(np.bincount(data.group, data.outcomes[:, qubit], len(part)))
            if record.role is not None and record.role.any():
                self._history.add(Readout.from_shots(record), [])
        ones = np.concatenate(counts)
        smoothed = (ones + 0.5) / (shots + 1)  # Jeffreys' prior, so that the error is never 0
        variance = smoothed * (1 - smoothed) / shots
        epochs = self._history.epochs()
        readout = (
            epochs[-1].readout if epochs else None
        )  # that of the latest epoch, which is these shots' own
        if readout is None:
            return ones / shots, np.sqrt(variance)
        zero_reads_1, one_reads_1 = readout.matrices[qubit][1]
        contrast = one_reads_1 - zero_reads_1
        if contrast < MIN_CONTRAST:
            raise InputError(
                f"The readout of qubit {qubit} has a contrast of only {contrast:.2f}. Check the readout chain."
            )
        variance = variance + 2 * abs(zero_reads_1) / readout.shots  # half of the references prepare 0
        return (ones / shots - zero_reads_1) / contrast, np.sqrt(variance) / contrast
