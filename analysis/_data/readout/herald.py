"""What the readouts before each shot say: how many shots go, and how warm the qubits are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tomolab.analysis._core import DATA, REFERENCE, Array, Shots
from tomolab.analysis._data.readout.matrix import MIN_CONTRAST


class Heralds:
    def __init__(self, qubits: int) -> None:
        self._taken = self._kept = self._rows = 0
        self._excited = np.zeros(qubits)
        self._references = np.zeros((qubits, 2, 2))
        """(qubits, read, prepared), over the shots in which that qubit's own herald was 0."""

    def add(self, shots: Shots) -> None:
        if shots.herald is None:
            return
        weights = np.ones(len(shots.herald)) if shots.counts is None else shots.counts
        self._taken += shots.size
        self._kept += shots.with_role(DATA).heralded().size
        self._rows += int(weights.sum())
        self._excited += weights @ (shots.herald != 0)
        if shots.role is not None and shots.prepared is not None:
            counted = (weights * (shots.role == REFERENCE))[:, None] * (shots.herald == 0)
            for qubit, cells in enumerate((2 * shots.outcomes + shots.prepared).T):
                self._references[qubit] += np.bincount(cells, counted[:, qubit], 4).reshape(2, 2)

    def removed(self) -> tuple[Array, Array] | None:
        """The excited population that heralding takes away, and its standard error.

        It is how much more often a herald reads 1 than a heralded ground state does, over the contrast.
        """
        totals = self._references.sum(1)
        if not totals.all():
            return None
        false, true = (self._references[:, 1] / totals).T
        if (true - false).min() < MIN_CONTRAST:
            return None
        excited = self._excited / self._rows
        variance = excited / self._rows + (false + 1 / totals[:, 0]) / totals[:, 0]
        return (excited - false) / (true - false), np.sqrt(variance) / (true - false)

    def summary(self, left: Sequence[float] | None) -> dict[str, Any] | None:
        """`left` is the population that is back by the time the circuit starts."""
        if not self._taken:
            return None
        fields: dict[str, Any] = {"taken": self._taken, "discard_rate": 1 - self._kept / self._taken}
        if (removed := self.removed()) is not None:
            fields["thermal_population"] = (removed[0] + np.array(left or 0.0)).tolist()
            fields["thermal_error"] = removed[1].tolist()
        return fields
