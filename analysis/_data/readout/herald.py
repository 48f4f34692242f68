"""What the readouts before each shot say: how many shots go, and how warm the qubits are."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from tomolab.analysis._core import DATA, REFERENCE, Array, ResultPart, Shots
from tomolab.analysis._data.readout.matrix import MIN_CONTRAST


class HeraldSummary(ResultPart):
    taken: int
    """Data shots, before any were discarded."""
    discard_rate: float
    thermal_population: list[float] = Field(default_factory=list)
    """For each qubit, if the reference shots determine it."""
    thermal_error: list[float] = Field(default_factory=list)


class Heralds:
    def __init__(self, qubits: int) -> None:
        self._taken = self._kept = self._rows = 0
        self._excited = np.zeros(qubits)
        self._returned = np.zeros(qubits)
        """Each qubit's excited population that is back by the time the circuit starts."""
        self._references = np.zeros((qubits, 2, 2))
        """(qubits, read, prepared), over the shots in which that qubit's own herald was 0."""

    def add(self, shots: Shots) -> None:
        if shots.herald is None:
            return
        weights = np.ones(len(shots.herald)) if shots.counts is None else shots.counts
        self._taken += shots.size
        if shots.thermal is not None:
            self._returned = shots.thermal
        self._kept += shots.with_role(DATA).heralded().size
        self._rows += int(weights.sum())
        self._excited += weights @ (shots.herald != 0)
        if shots.role is not None and shots.prepared is not None:
            rows = shots.role == REFERENCE
            counted = weights[rows, None] * (shots.herald[rows] == 0)
            for qubit, cells in enumerate((2 * shots.outcomes + shots.prepared)[rows].T):
                self._references[qubit] += np.bincount(cells, counted[:, qubit], 4).reshape(2, 2)

    def removed(self) -> tuple[Array, Array] | None:
        """The excited population that heralding takes away, and its standard error.

        It is how much more often a herald reads 1 than a heralded ground state does, over the contrast.
        """
        totals = self._references.sum(1)
        if not totals.all():
            return None
        ground_reads_1, excited_reads_1 = (self._references[:, 1] / totals).T
        contrast = excited_reads_1 - ground_reads_1
        if contrast.min() < MIN_CONTRAST:
            return None
        herald_reads_1 = self._excited / self._rows
        variance = herald_reads_1 / self._rows + (ground_reads_1 + 1 / totals[:, 0]) / totals[:, 0]
        return (herald_reads_1 - ground_reads_1) / contrast, np.sqrt(variance) / contrast

    def summary(self, qubits: Sequence[int] | None) -> HeraldSummary | None:
        if not self._taken:
            return None
        discard_rate = 1 - self._kept / self._taken
        if (removed := self.removed()) is None:
            return HeraldSummary(taken=self._taken, discard_rate=discard_rate)
        population, error = removed
        chosen = list(qubits or range(len(error)))
        return HeraldSummary(
            taken=self._taken,
            discard_rate=discard_rate,
            thermal_population=(population + self._returned)[chosen].tolist(),
            thermal_error=error[chosen].tolist(),
        )
