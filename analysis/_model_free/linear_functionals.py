"""Unbiased estimates, with standard errors, of what is linear in the state: fidelities and expectation values.

Such a quantity is a weighted sum of Pauli coefficients. If every string in it was measured, their averages are
added up. Otherwise, if the settings were random, it is estimated from classical shadows.
"""

from collections.abc import Callable

import numpy as np

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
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

_WORST_CONDITION = 1e6  # beyond it, a qubit's settings don't span the Bloch sphere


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
        return None
    weights = np.zeros(4 ** len(pauli))
    weights[pauli_index(pauli)] = 1
    return measure(evidence, weights)


def measure(evidence: AnyEvidence, weights: Array) -> Measured | None:
    """The sum of weights times Pauli coefficients, or None if the settings don't determine it."""
    if isinstance(evidence, MeanValues):
        return evidence.measure(weights)
    if evidence.tabulated and evidence.averages.shots[np.abs(weights) > NEGLIGIBLE_WEIGHT].all():
        return _from_averages(evidence, weights)
    if evidence.tally.looks_random and len(evidence.tally.by_setting[0]) > 1:
        return _from_shadows(evidence, weights)
    return None


def readout_variance(readout: Readout | None, value: Callable[[Readout], float]) -> float:
    """What the readout calibration's own uncertainty adds to the variance of a value."""
    if readout is None or readout.exact:
        return 0.0
    centre = value(readout)
    return sum(weight * (value(other) - centre) ** 2 for weight, other in readout.variations())


def shot_variance(tally: ShotCounts, contributions: Array) -> float:
    """The variance of a sum over shots, with the settings as they were. `contributions` is for each row."""
    _, which, shots = tally.by_setting
    sums = np.bincount(which, tally.counts * contributions)
    squares = np.bincount(which, tally.counts * contributions**2)
    within = (squares - sums**2 / shots) * shots / np.maximum(shots - 1, 1)
    # A lone shot says nothing of its setting's spread, so its distance from the overall mean stands in.
    alone = (sums - sums.sum() / tally.shots) ** 2
    return float(np.where(shots > 1, np.maximum(within, 0), alone).sum())


def _from_averages(evidence: Evidence, weights: Array) -> Measured:
    """Each string is averaged over the shots that measure it, so it doesn't matter how settings were drawn."""
    averages, tally = evidence.averages, evidence.tally
    table = averages.contributions(weights, evidence.readout)
    variance = shot_variance(tally, table[tally.index])
    # One unseen shot's worth, so that a run in which nothing has yet gone wrong doesn't claim certainty.
    variance += float(np.ptp(table) / 2) ** 2
    variance += readout_variance(evidence.readout, lambda other: float(weights @ averages.corrected(other)))
    return Measured(float(weights @ averages.corrected(evidence.readout)), float(np.sqrt(variance)))


def _from_shadows(evidence: Evidence, weights: Array) -> Measured | None:
    """Classical shadows. Each distinct setting is one draw, however many shots share it."""
    tally = evidence.tally
    _, which, shots = tally.by_setting
    if (duals := dual_frames(tally)) is None:
        return None
    scores = (_tabulated_scores if evidence.tabulated else _scores_by_setting)(tally, duals, weights)

    def totals(readout: Readout | None) -> Array:
        return np.bincount(which, tally.counts * scores(readout))

    sums = totals(evidence.readout)
    value = float(sums.sum() / tally.shots)
    residuals = sums - value * shots
    variance = float((residuals**2).sum() * len(sums) / (len(sums) - 1) / tally.shots**2)
    variance += float(np.abs(residuals).max() / tally.shots) ** 2  # one unseen draw's worth
    variance += readout_variance(evidence.readout, lambda other: float(totals(other).sum() / tally.shots))
    return Measured(value, float(np.sqrt(variance)))


def _tabulated_scores(
    tally: ShotCounts, duals: list[Array], weights: Array
) -> Callable[[Readout | None], Array]:
    """Each row's estimate of the sum, from one table for all settings."""

    def scores(readout: Readout | None) -> Array:
        joint = None if readout is None else readout.joint
        own = weights
        if readout is not None and joint is None:
            own = apply_each(np.linalg.inv(readout.affine).transpose(0, 2, 1), weights)
        table = apply_each([dual.reshape(-1, 4) for dual in duals], own)
        if joint is not None:
            table = mix_outcomes(np.linalg.inv(joint).T, table)
        return np.asarray(table[tally.index])

    return scores


def _scores_by_setting(
    tally: ShotCounts, duals: list[Array], weights: Array
) -> Callable[[Readout | None], Array]:
    """The same from a table for each setting that was measured."""
    settings, which, _ = tally.by_setting
    factors = [dual[column] for dual, column in zip(duals, settings.T, strict=True)]
    parts = slices(len(settings), max(1, COEFFICIENTS_AT_ONCE // len(weights)))
    raw = np.concatenate([apply_to_rows([each[part] for each in factors], weights[None]) for part in parts])
    cells = which, flat_index(tally.outcomes, tally.povm.outcomes)

    def scores(readout: Readout | None) -> Array:
        inverses = [] if readout is None else [np.linalg.inv(matrix).T[None] for matrix in readout.matrices]
        return np.asarray(apply_to_rows(inverses, raw)[cells])

    return scores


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
