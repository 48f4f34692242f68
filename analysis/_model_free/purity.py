"""Unbiased, model-free estimates of the purity Tr(rho^2). No shot is ever paired with itself."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.linalg import hadamard

from tomolab.analysis._core import (
    PAULI,
    Array,
    Measured,
    apply_each,
    apply_to_rows,
    qubits_of,
    require_dense,
    tensor_product,
)
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, ProjectorMeans, Readout, mix_outcomes
from tomolab.analysis._model_free.linear_functionals import dual_frames
from tomolab.analysis._model_free.scatter import over_draws, over_shots, with_readout_error

_HAMMING_KERNEL = np.array([[2.0, -1], [-1, 2]])  # one qubit's factor of 2^N (-2)^-(Hamming distance)
_MOST_ANISOTROPY = 2.5  # over sqrt(settings): five times the largest standard error that a moment can have
_MOST_SHADOW_ENTRIES = 2**26
_Formula = Callable[[Readout | None], Measured]
"""From a readout calibration to the purity, with its scatter over shots."""


def direct_purity(evidence: AnyEvidence) -> Measured | None:
    require_dense(evidence.qubits, "A model-free purity")
    if isinstance(evidence, ProjectorMeans) and evidence.has_errors:
        return _from_projectors(evidence)
    if isinstance(evidence, MeanValues):
        return _from_mean_values(evidence)
    estimate = None
    if evidence.tabulated:
        estimate = _from_paulis(evidence)
    elif evidence.tally.looks_random:
        estimate = _within_settings(evidence) or _between_settings(evidence)
    if estimate is None:
        return None
    return with_readout_error(
        estimate(evidence.readout), evidence.readout, lambda other: estimate(other).value
    )


def _with_second_order(linear: Measured, variances: Array) -> Measured:
    """Add the scatter of a sum of squares where the means are near 0, and so the first order sees none.

    `variances` are those of the means, each times its weight in the sum. A mean that seems to be 0 may be two standard
    errors in size, which an unseen part of twice its variance allows for.
    """
    variance = max(linear.error**2, 2 * float(variances @ variances))
    return replace(linear, error=float(np.sqrt(variance)), rise=max(linear.rise, 2 * float(variances.max())))


def _from_mean_values(evidence: MeanValues) -> Measured | None:
    """A Gaussian value's square is too large by sigma^2, and has the variance 4 value^2 sigma^2 + 2 sigma^4."""
    values, sigmas, known = evidence.table()
    if not known.all():
        return None
    size = 2**evidence.qubits
    total = values @ values - np.nansum(sigmas**2)
    from_scale = 2 * evidence.scale_error * (total - 1)  # the trace is not scaled
    error = np.sqrt(4 * values**2 @ sigmas**2 + 2 * (sigmas**4).sum() + from_scale**2)
    return Measured(float(total / size), float(error / size), rise=float(2 * np.max(sigmas) ** 2 / size))


def _from_projectors(evidence: ProjectorMeans) -> Measured | None:
    """The values are correlated, so the second order is that of the principal axes of their errors."""
    values, _, known = evidence.table()
    size = 2**evidence.qubits
    linear = evidence.measure(2 * values / size)
    if linear is None or not known.all():
        return None
    variances = np.linalg.eigvalsh(evidence.covariance()) / size
    return _with_second_order(
        replace(linear, value=float(values @ values / size - variances.sum())), variances
    )


def _string_multiplicities(evidence: Evidence) -> Array | None:
    """How many Pauli strings each one stands for: 1 if all have the two shots that a square needs.

    Random bases miss some. Those that have two shots are then a random sample of the strings on as many qubits.
    """
    has_a_pair = evidence.averages.shots >= 2
    if has_a_pair.all():
        return np.ones(len(has_a_pair))
    lengths = reduce(np.add.outer, [np.array([0, 1, 1, 1])] * evidence.qubits).ravel()
    sampled = np.bincount(lengths, has_a_pair)
    if not evidence.tally.looks_random or not sampled.all():
        return None
    return np.asarray(has_a_pair * (np.bincount(lengths) / sampled)[lengths])


def _from_paulis(evidence: Evidence) -> _Formula | None:
    """The sum of the squared expectation values, each from pairs of the shots that measure it."""
    if (multiplicities := _string_multiplicities(evidence)) is None:
        return None
    averages, tally, size = evidence.averages, evidence.tally, 2**evidence.qubits
    table, shots, weights = tally.dense(), np.maximum(averages.shots, 2), multiplicities / size

    def estimate(readout: Readout | None) -> Measured:
        joint = None if readout is None else readout.joint
        maps = [np.eye(4)] * evidence.qubits if readout is None else np.linalg.inv(readout.affine)
        signs = [(matrix @ averages.signs) * averages.measures for matrix in maps]
        if joint is None:
            means, squares = (apply_each([each**power for each in signs], table) / shots for power in (1, 2))
        else:
            means, squares = (_jointly_corrected_sums(table, joint, power) / shots for power in (1, 2))
        variances = (squares - means**2) / (shots - 1)
        unbiased_squares = means**2 - variances
        value = float(weights @ unbiased_squares)
        if readout is not evidence.readout:  # only the value is wanted of a nearby calibration
            return Measured(value, 0.0)
        if joint is None:
            slopes = apply_each([each.T for each in signs], 2 * weights * means / shots)
        else:
            slopes = averages.contributions(2 * weights * means, readout)
        measured = _with_second_order(over_shots(value, tally, slopes), weights * variances)
        if multiplicities.max() == 1:
            return measured
        # The strings are sampled without replacement, and one that was missed may have the square 1.
        sampling = float((multiplicities * (multiplicities - 1)) @ unbiased_squares**2) / size**2
        return replace(measured.with_more_variance(sampling), rise=max(measured.rise, float(weights.max())))

    return estimate


def _jointly_corrected_sums(table: Array, joint: Array, power: int) -> Array:
    """For each Pauli string, the sum over the shots that measure it of a power of their corrected parity."""
    parities = hadamard(len(joint)) @ np.linalg.inv(joint)  # for each set of qubits and each outcome
    sums = mix_outcomes(
        parities**power, table
    )  # in place of its bit, a qubit now has whether it is in the set
    to_letters = np.vstack([[1, 0] * 3, PAULI.rows.T[1:] < 0])
    return apply_each([to_letters] * qubits_of(len(joint)), sums)


def _inverses(readout: Readout | None, qubits: int) -> Array:
    return np.array([np.eye(2)] * qubits) if readout is None else np.linalg.inv(readout.matrices)


def _within_settings(evidence: Evidence) -> _Formula | None:
    """The cross-correlations of Brydges et al., "Probing Renyi entanglement entropy via randomized measurements".

    It needs axes that are spread evenly over the sphere, and several shots for each setting.
    """
    tally = evidence.tally
    settings, _, shots = tally.by_setting
    axes = 2 * tally.povm.bloch[settings, 0, 1:]
    moments = np.einsum("sqa,sqb->qab", axes, axes) / len(axes)
    if shots.min() < 2 or np.abs(moments - np.eye(3) / 3).max() > _MOST_ANISOTROPY / np.sqrt(len(axes)):
        return None
    counts = tally.per_setting()

    def estimate(readout: Readout | None) -> Measured:
        kernels = [inverse.T @ _HAMMING_KERNEL @ inverse for inverse in _inverses(readout, tally.qubits)]
        pairs = (counts * apply_to_rows([kernel[None] for kernel in kernels], counts)).sum(1)
        with_itself = counts @ tensor_product([np.diag(kernel) for kernel in kernels])
        each = (pairs - with_itself) / (shots * (shots - 1))
        return over_draws(float(each.mean()), (each - each.mean()) / len(each))

    return estimate


def _between_settings(evidence: Evidence) -> _Formula | None:
    """Overlaps of classical shadows from different settings."""
    tally = evidence.tally
    settings, _, shots = tally.by_setting
    size = 2**tally.qubits
    if len(settings) * size**2 > _MOST_SHADOW_ENTRIES or (duals := dual_frames(tally)) is None:
        return None
    counts = tally.per_setting()
    duals = [dual[column] for dual, column in zip(duals, settings.T, strict=True)]

    def estimate(readout: Readout | None) -> Measured:
        inverses = _inverses(readout, tally.qubits)
        corrected = [dual.mT @ inverse for dual, inverse in zip(duals, inverses, strict=True)]
        shadows = apply_to_rows(corrected, counts)
        overlaps = (shadows * (shadows.sum(0) - shadows)).sum(1) / size
        pairs = shots * (tally.shots - shots)
        value = float(overlaps.sum() / pairs.sum())
        return over_draws(value, 2 * (overlaps - value * pairs) / pairs.sum())

    return estimate
