"""Shots as a generative model sees them: sequences of outcomes of one POVM, with weights."""

from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import (
    NAMED_POVMS,
    PAULI,
    PAULI6_OF_ELEMENT,
    TINY,
    Array,
    InputError,
    Povm,
    PovmName,
)
from tomolab.analysis._data import ShotCounts, distinct_rows, flat_index

_PSEUDO_WEIGHT = 1e-6  # so that an outcome that was never seen isn't impossible


@dataclass(frozen=True)
class Sequences:
    povm: Povm
    outcomes: Array
    """(rows, qubits), distinct."""
    weights: Array
    """(rows,), adding up to one."""

    def histogram(self) -> Array:
        size = self.povm.outcomes
        return np.bincount(flat_index(self.outcomes, size), self.weights, size ** self.outcomes.shape[1])

    def thinned(self, most_tokens: int) -> "Sequences":
        """About so many tokens, by systematic resampling. Each row keeps its weight on average."""
        if self.outcomes.size <= most_tokens:
            return self
        count = 1 + most_tokens // self.outcomes.shape[1]
        picks = np.searchsorted(np.cumsum(self.weights)[:-1], (np.arange(count) + 0.5) / count)
        rows, times = np.unique(picks, return_counts=True)
        return Sequences(self.povm, self.outcomes[rows], times / count)

    def marginals(self) -> Array:
        """(qubits, outcomes): the best model in which the qubits are independent."""
        shares = np.array(
            [np.bincount(column, self.weights, self.povm.outcomes) for column in self.outcomes.T]
        )
        shares = shares + _PSEUDO_WEIGHT
        return np.asarray(shares / shares.sum(1, keepdims=True))


def sequences_of(part: ShotCounts, whole: ShotCounts, grouping: PovmName) -> Sequences:
    """Group part of a tally's outcomes. The POVM draws each basis equally often, so others are reweighted."""
    if whole.povm.settings == 1:
        return Sequences(whole.povm, part.elements, part.counts / max(1, part.shots))
    if whole.povm != PAULI or grouping == "tetra":
        raise InputError(
            "A generative model needs tetra outcomes or, for pauli4 and pauli6, X, Y and Z shots."
        )
    _, which, shots = part.by_setting
    measured = len(whole.by_setting[0])
    if measured == 3**whole.qubits:
        weights = part.counts / shots[which]
    elif whole.looks_random:
        weights = part.counts.astype(float)
    else:
        raise InputError(
            f"A generative model needs all {3**whole.qubits:.6g} bases or a random draw of them, "
            f"but the data have {measured} chosen ones. Use --model mle or mpo."
        )
    povm = NAMED_POVMS[grouping]
    outcomes = np.minimum(PAULI6_OF_ELEMENT[part.elements], povm.outcomes - 1)  # Pauli-4 joins the last three
    rows, which = distinct_rows(outcomes, povm.outcomes)
    return Sequences(povm, rows, np.bincount(which, weights, len(rows)) / max(weights.sum(), TINY))
