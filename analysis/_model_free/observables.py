"""The expectation value of a sum of Pauli strings, on any number of qubits."""

from collections.abc import Mapping

import numpy as np

from tomolab.analysis._core import LETTERS, PAULI, Array, Measured, pauli_index
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, Readout
from tomolab.analysis._model_free.linear_functionals import direct_expectation, measure
from tomolab.analysis._model_free.scatter import with_readout_error

_MOST_TABULATED_QUBITS = 7


def direct_observable(evidence: AnyEvidence, terms: Mapping[str, float]) -> Measured | None:
    """Each string has a letter for every qubit. None if the settings don't determine one of them."""
    support = [qubit for qubit in range(evidence.qubits) if any(pauli[qubit] != "I" for pauli in terms)]
    if not support:
        return Measured(sum(terms.values()), 0.0)
    if evidence.readout is None or evidence.readout.joint is None:
        evidence = evidence.subset(support)
        terms = {"".join(pauli[qubit] for qubit in support): weight for pauli, weight in terms.items()}
    if evidence.qubits <= _MOST_TABULATED_QUBITS:
        weights = np.zeros(4**evidence.qubits)
        weights[list(map(pauli_index, terms))] = list(terms.values())
        return measure(evidence, weights)
    if isinstance(evidence, Evidence) and evidence.tabulated:
        return _shot_by_shot(evidence, terms)
    return _term_by_term(evidence, terms)


def _term_by_term(evidence: AnyEvidence, terms: Mapping[str, float]) -> Measured | None:
    """A table's values are independent. Terms from the same shots may not be, so their errors are added in full."""
    value, errors = 0.0, []
    for pauli, weight in terms.items():
        if (term := direct_expectation(evidence, pauli)) is None:
            return None
        value += weight * term.value
        errors.append(abs(weight) * term.cautious_error)
    return Measured(value, float(np.linalg.norm(errors, 2 if isinstance(evidence, MeanValues) else 1)))


def _shot_by_shot(evidence: Evidence, terms: Mapping[str, float]) -> Measured | None:
    """Each string is averaged over the shots that measure it. A shot that serves several counts once in the scatter."""
    tally = evidence.tally
    is_pauli = tally.povm == PAULI
    signs = np.vstack([np.ones(6), 2 * PAULI.rows.T[1:]]) if is_pauli else np.linalg.pinv(tally.povm.rows)
    measures = signs != 0 if is_pauli else np.ones(signs.shape, bool)

    def corrected(readout: Readout | None) -> Array:
        """(qubits, letters, elements): what a reading says of each letter."""
        maps = np.tile(np.eye(4), (tally.qubits, 1, 1)) if readout is None else np.linalg.inv(readout.affine)
        return np.asarray(maps @ signs * measures)

    strings = []
    for pauli, weight in terms.items():
        letters = np.array([LETTERS.index(letter) for letter in pauli])
        qubits = np.flatnonzero(letters)
        rows = np.flatnonzero(measures[letters[qubits], tally.elements[:, qubits]].all(1))
        if not len(rows):
            return None
        cells = qubits, letters[qubits], tally.elements[np.ix_(rows, qubits)]
        strings.append((weight / tally.counts[rows].sum(), rows, cells))

    def value(readout: Readout | None) -> float:
        table = corrected(readout)
        return float(sum(share * tally.counts[rows] @ table[cells].prod(1) for share, rows, cells in strings))

    table, residuals, unseen = corrected(evidence.readout), np.zeros(len(tally.counts)), 0.0
    for share, rows, cells in strings:
        values, shots = table[cells].prod(1), tally.counts[rows].sum()
        deviations = values - tally.counts[rows] @ values / shots
        residuals[rows] += share * deviations * np.sqrt(shots / max(shots - 1, 1))
        if len(cells[0]):
            unseen = max(unseen, 2 * abs(share) * float(np.abs(table[cells[:2]]).max(1).prod()))
    error = float(np.sqrt(tally.counts @ residuals**2))
    measured = Measured(value(evidence.readout), error, float(tally.counts @ residuals**3), unseen, unseen)
    return with_readout_error(measured, evidence.readout, value)
