"""Unbiased estimates, with standard errors, of what is linear in the state: fidelities and expectation values.

Such a quantity is a weighted sum of Pauli coefficients. If every string in it was measured, their averages are
added up. Otherwise, if the settings were random, it is estimated from classical shadows.
"""

import operator
from collections.abc import Callable
from functools import reduce

import numpy as np

from tomolab.analysis._core import (
    BASES,
    LETTERS,
    MAX_DENSE_QUBITS,
    PAULI,
    Array,
    Measured,
    apply_each,
    apply_to_rows,
    as_matrix,
    pauli_index,
    require_dense,
    slices,
    to_coefficients,
)
from tomolab.analysis._data import (
    COEFFICIENTS_AT_ONCE,
    NEGLIGIBLE_WEIGHT,
    AnyEvidence,
    Evidence,
    MeanValues,
    Readout,
    ShotCounts,
    flat_index,
    mix_outcomes,
)
from tomolab.analysis._model_free.scatter import over_draws, over_shots, with_readout_error

_WORST_CONDITION = 1e6  # beyond it, a qubit's settings don't span the Bloch sphere
_UNREPEATED_SHARE = (
    0.1  # at least so many of the distinct bases were drawn only once, and show the size of a draw
)
_WIDEST_USEFUL_HALF_WIDTH = 1.0  # all that is measured here lies between -1 and 1


def projector_weights(vector: Array) -> Array:
    """The weights of Pauli coefficients that add up to the fidelity with a pure state."""
    return to_coefficients(as_matrix(vector)) / len(vector)


def direct_fidelity(evidence: AnyEvidence, vector: Array) -> Measured | None:
    require_dense(evidence.qubits, "The model-free fidelity")
    return measure(evidence, projector_weights(vector))


def direct_expectation(evidence: AnyEvidence, pauli: str) -> Measured | None:
    support = [qubit for qubit, letter in enumerate(pauli) if letter != "I"]
    if not support:
        return Measured(1.0, 0.0)
    if evidence.readout is None or evidence.readout.joint is None:
        evidence = evidence.subset(support)
        pauli = pauli.replace("I", "")
    if len(pauli) > MAX_DENSE_QUBITS:
        return _long_string(evidence, pauli)
    weights = np.zeros(4 ** len(pauli))
    weights[pauli_index(pauli)] = 1
    return measure(evidence, weights)


def measure(evidence: AnyEvidence, weights: Array) -> Measured | None:
    """The sum of weights times Pauli coefficients, or None if the settings don't determine it."""
    if isinstance(evidence, MeanValues):
        return evidence.measure(weights)
    if evidence.tabulated:
        is_needed = np.abs(weights) > NEGLIGIBLE_WEIGHT
        is_measured = evidence.averages.shots[is_needed] > 0
        if is_measured.all():
            return _from_averages(evidence, weights)
        if not evidence.averages.shots[1:][is_needed[1:]].any():  # no shot says anything of it
            return None
    if evidence.tally.looks_random and len(evidence.tally.by_setting[0]) > 1:
        shadows = _from_shadows(evidence, weights)
        return shadows if shadows is not None and shadows.half_width() < _WIDEST_USEFUL_HALF_WIDTH else None
    return None


def _from_averages(evidence: Evidence, weights: Array) -> Measured:
    """Each string is averaged over the shots that measure it, so it doesn't matter how settings were drawn.

    Each epoch is corrected with its own readout, and counts by its share of a string's shots.
    """
    if evidence.epochs:
        shots = np.maximum(evidence.averages.shots, 1)
        parts = (_from_averages(epoch, weights * epoch.averages.shots / shots) for epoch in evidence.epochs)
        return reduce(operator.add, parts)
    averages, readout = evidence.averages, evidence.readout
    value = float(weights @ averages.corrected(readout))
    measured = over_shots(value, evidence.tally, averages.contributions(weights, readout))
    return with_readout_error(measured, readout, lambda other: float(weights @ averages.corrected(other)))


def _long_string(evidence: AnyEvidence, pauli: str) -> Measured | None:
    """A string on all qubits that is too long for a table of all strings. It needs shots in that very basis."""
    if isinstance(evidence, MeanValues):
        (rows,) = np.nonzero((evidence.paulis == [LETTERS.index(letter) for letter in pauli]).all(1))
        return (
            Measured(float(evidence.values[rows[0]]), float(evidence.sigmas[rows[0]])) if len(rows) else None
        )
    tally = evidence.tally
    in_basis = (tally.elements // 2 == [BASES.index(letter) for letter in pauli]).all(1)
    if tally.povm != PAULI or not in_basis.any():
        return None
    bits, counts, shots = tally.outcomes[in_basis], tally.counts[in_basis], tally.counts[in_basis].sum()

    def signs(readout: Readout | None) -> Array:
        """For each qubit and each bit that is read, an unbiased estimate of the sign."""
        return (
            np.tile([1.0, -1], (tally.qubits, 1))
            if readout is None
            else [1, -1] @ np.linalg.inv(readout.matrices)
        )

    def parities(readout: Readout | None) -> Array:
        return np.asarray(signs(readout)[np.arange(tally.qubits), bits].prod(1))

    value = float(counts @ parities(evidence.readout) / shots)
    residuals = (parities(evidence.readout) - value) / shots
    largest = np.abs(signs(evidence.readout)).max(1).prod()
    error = np.sqrt(counts @ residuals**2 * shots / max(shots - 1, 1))
    measured = Measured(
        value, error, counts @ residuals**3, (largest - value) / shots, (largest + value) / shots
    )
    return with_readout_error(
        measured, evidence.readout, lambda other: float(counts @ parities(other) / shots)
    )


def _from_shadows(evidence: Evidence, weights: Array) -> Measured | None:
    """Classical shadows. Each distinct setting is one draw, however many shots share it."""
    tally = evidence.tally
    _, which, shots = tally.by_setting
    if (duals := dual_frames(tally)) is None:
        return None
    table_for, cells = (_tabulated_scores if evidence.tabulated else _scores_by_setting)(
        tally, duals, weights
    )
    table = table_for(evidence.readout)
    sums = np.bincount(which, tally.counts * table[cells]) / tally.shots
    value = float(sums.sum())
    # Much of the value may lie in a few Pauli bases that were never drawn, so a whole draw may have the most extreme
    # score. Random unitaries hide nothing so sharply, and there one shot may have it.
    draw_shots = np.quantile(shots, _UNREPEATED_SHARE, method="lower") if evidence.tabulated else 1
    share = draw_shots / tally.shots
    rise, fall = share * (table.max() - value), share * (value - table.min())
    measured = over_draws(value, sums - value * shots / tally.shots, rise, fall)
    return with_readout_error(
        measured, evidence.readout, lambda other: float(tally.counts @ table_for(other)[cells] / tally.shots)
    )


_Scores = tuple[Callable[[Readout | None], Array], Array]
"""The estimate that each outcome gives, as a flat table for a readout calibration; and each row's place in it."""


def _tabulated_scores(tally: ShotCounts, duals: list[Array], weights: Array) -> _Scores:
    """The table has all possible settings."""

    def table_for(readout: Readout | None) -> Array:
        joint = None if readout is None else readout.joint
        own = weights
        if readout is not None and joint is None:
            own = apply_each(np.linalg.inv(readout.affine).transpose(0, 2, 1), weights)
        table = apply_each([dual.reshape(-1, 4) for dual in duals], own)
        return table if joint is None else mix_outcomes(np.linalg.inv(joint).T, table)

    return table_for, tally.index


def _scores_by_setting(tally: ShotCounts, duals: list[Array], weights: Array) -> _Scores:
    """The table has the settings that were measured."""
    settings, which, _ = tally.by_setting
    factors = [dual[column] for dual, column in zip(duals, settings.T, strict=True)]
    parts = slices(len(settings), max(1, COEFFICIENTS_AT_ONCE // len(weights)))
    raw = np.concatenate([apply_to_rows([each[part] for each in factors], weights[None]) for part in parts])

    def table_for(readout: Readout | None) -> Array:
        inverses = [] if readout is None else [np.linalg.inv(matrix).T[None] for matrix in readout.matrices]
        return apply_to_rows(inverses, raw).ravel()

    return table_for, which * raw.shape[1] + flat_index(tally.outcomes, tally.povm.outcomes)


def dual_frames(tally: ShotCounts) -> list[Array] | None:
    """For each qubit, (settings, outcomes, 4): the Pauli coefficients that an outcome stands for."""
    settings, _, shots = tally.by_setting
    bloch = tally.povm.bloch
    duals = []
    for column in settings.T:
        frame = np.einsum("s,soa,sob->ab", np.bincount(column, shots, len(bloch)) / tally.shots, bloch, bloch)
        if np.linalg.cond(frame) > _WORST_CONDITION:
            return None
        duals.append(bloch @ np.linalg.inv(frame))
    return duals
