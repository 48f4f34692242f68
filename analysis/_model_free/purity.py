"""Unbiased, model-free estimates of the purity Tr(rho^2). No shot is ever paired with itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, Measured, apply_each, apply_to_rows, require_dense, tensor_product
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, Readout
from tomolab.analysis._model_free.linear_functionals import dual_frames, readout_variance, shot_variance

_HAMMING_KERNEL = np.array([[2.0, -1], [-1, 2]])  # one qubit's factor of 2^N (-2)^-(Hamming distance)
_MOST_ANISOTROPY = 2.5  # over sqrt(settings): five times the largest standard error that a moment can have
_MOST_SHADOW_ENTRIES = 2**26
_Formula = Callable[[Readout | None], tuple[float, float]]
"""From a readout calibration to the purity and its variance over shots."""


def direct_purity(evidence: AnyEvidence) -> Measured | None:
    """Readout is corrected qubit by qubit, also when there is a joint matrix."""
    require_dense(evidence.qubits, "A model-free purity")
    if isinstance(evidence, MeanValues):
        return _from_mean_values(evidence)
    if evidence.tabulated and evidence.averages.shots.min() >= 2:
        estimate: _Formula | None = _from_paulis(evidence)
    elif evidence.tally.looks_random:
        estimate = _within_settings(evidence) or _between_settings(evidence)
    else:
        return None
    if estimate is None:
        return None
    readout = None if evidence.readout is None else replace(evidence.readout, joint_counts=None)
    value, variance = estimate(readout)
    variance += readout_variance(readout, lambda other: estimate(other)[0])
    return Measured(value, float(np.sqrt(variance)))


def _from_mean_values(evidence: MeanValues) -> Measured | None:
    """A Gaussian value's square is too large by sigma^2, and has the variance 4 value^2 sigma^2 + 2 sigma^4."""
    values, sigmas, known = evidence.table()
    if not known.all():
        return None
    total = values @ values - np.nansum(sigmas**2)
    error = np.sqrt(4 * values**2 @ sigmas**2 + 2 * (sigmas**4).sum())
    return Measured(float(total / 2**evidence.qubits), float(error / 2**evidence.qubits))


def _from_paulis(evidence: Evidence) -> _Formula:
    """The sum of the squared expectation values, each from pairs of the shots that measure it."""
    averages, tally = evidence.averages, evidence.tally
    table, shots = tally.dense(), averages.shots
    size = 2**evidence.qubits

    def estimate(readout: Readout | None) -> tuple[float, float]:
        maps = [np.eye(4)] * evidence.qubits if readout is None else np.linalg.inv(readout.affine)
        signs = [(matrix @ averages.signs) * averages.measures for matrix in maps]
        means, squares = (apply_each([each**power for each in signs], table) / shots for power in (1, 2))
        variances = (squares - means**2) / (shots - 1)
        slopes = apply_each([each.T for each in signs], 2 * means / shots / size)
        # The first-order variance vanishes near the fully mixed state, where the second-order one takes over.
        variance = max(shot_variance(tally, slopes[tally.index]), 2 * float(variances @ variances) / size**2)
        return float((means**2 - variances).sum() / size), variance + float(np.ptp(slopes) / 2) ** 2

    return estimate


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

    def estimate(readout: Readout | None) -> tuple[float, float]:
        kernels = [inverse.T @ _HAMMING_KERNEL @ inverse for inverse in _inverses(readout, tally.qubits)]
        pairs = (counts * apply_to_rows([kernel[None] for kernel in kernels], counts)).sum(1)
        with_itself = counts @ tensor_product([np.diag(kernel) for kernel in kernels])
        each = (pairs - with_itself) / (shots * (shots - 1))
        return float(each.mean()), float(each.var(ddof=1) / len(each))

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

    def estimate(readout: Readout | None) -> tuple[float, float]:
        inverses = _inverses(readout, tally.qubits)
        corrected = [dual.mT @ inverse for dual, inverse in zip(duals, inverses, strict=True)]
        shadows = apply_to_rows(corrected, counts)
        overlaps = (shadows * (shadows.sum(0) - shadows)).sum(1) / size
        pairs = shots * (tally.shots - shots)
        value = float(overlaps.sum() / pairs.sum())
        return value, float(4 * ((overlaps - value * pairs) ** 2).sum() / pairs.sum() ** 2)

    return estimate
