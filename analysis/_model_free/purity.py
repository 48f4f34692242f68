"""Unbiased, model-free estimates of Tr(rho^2). No shot is ever paired with itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, Measured, apply_each, apply_to_rows, require_dense, tensor_product
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, Readout
from tomolab.analysis._model_free.linear_functionals import dual_frames, readout_variance, scatter

_HAMMING_KERNEL = np.array([[2.0, -1], [-1, 2]])
_MOST_SHADOW_ENTRIES = 2**26
_Estimate = Callable[[Readout | None], tuple[float, float]]
"""From a readout calibration to the purity and its variance over shots."""


def direct_purity(evidence: AnyEvidence) -> Measured | None:
    """Readout is corrected qubit by qubit, also when there is a joint matrix."""
    require_dense(evidence.qubits, "A model-free purity")
    if isinstance(evidence, MeanValues):
        values, sigmas, known = evidence.table()
        error = np.sqrt(4 * values**2 @ sigmas**2 + 2 * (sigmas**4).sum())
        total = values @ values - np.nansum(sigmas**2)
        return (
            Measured(float(total / 2**evidence.qubits), float(error / 2**evidence.qubits))
            if known.all()
            else None
        )
    if evidence.tabulated and evidence.averages.shots.min() >= 2:
        estimate: _Estimate | None = _from_paulis(evidence)
    elif evidence.tally.looks_random:
        estimate = _within_settings(evidence) or _between_settings(evidence)
    else:
        return None
    if estimate is None:
        return None
    readout = evidence.readout and replace(evidence.readout, joint_counts=None)
    value, variance = estimate(readout)
    return Measured(
        value, float(np.sqrt(variance + readout_variance(readout, lambda other: estimate(other)[0])))
    )


def _from_paulis(evidence: Evidence) -> _Estimate:
    """The sum of the squared expectation values, each from pairs of the shots that measure it."""
    averages, tally = evidence.averages, evidence.tally
    table, shots, size = tally.dense(), averages.shots, 2**evidence.qubits

    def estimate(readout: Readout | None) -> tuple[float, float]:
        maps = [np.eye(4)] * evidence.qubits if readout is None else np.linalg.inv(readout.affine)
        signs = [(matrix @ averages.signs) * averages.measures for matrix in maps]
        means, squares = (apply_each([each**power for each in signs], table) / shots for power in (1, 2))
        variances = (squares - means**2) / (shots - 1)
        slopes = apply_each([each.T for each in signs], 2 * means / shots / size)
        variance = max(scatter(tally, slopes[tally.index]), 2 * float(variances @ variances) / size**2)
        return float((means**2 - variances).sum() / size), variance + float(np.ptp(slopes) / 2) ** 2

    return estimate


def _inverses(readout: Readout | None, qubits: int) -> Array:
    return np.array([np.eye(2)] * qubits) if readout is None else np.linalg.inv(readout.matrices)


def _within_settings(evidence: Evidence) -> _Estimate | None:
    """The cross-correlations of Brydges et al., "Probing Renyi entanglement entropy via randomized measurements".

    It needs axes that are spread evenly over the sphere, and several shots for each setting.
    """
    tally = evidence.tally
    settings, _, shots = tally.by_setting
    axes = 2 * tally.povm.bloch[settings, 0, 1:]
    moments = np.einsum("sqa,sqb->qab", axes, axes) / len(axes)
    if shots.min() < 2 or np.abs(moments - np.eye(3) / 3).max() > 2.5 / np.sqrt(len(axes)):
        return None
    counts = tally.per_setting()

    def estimate(readout: Readout | None) -> tuple[float, float]:
        kernels = [inverse.T @ _HAMMING_KERNEL @ inverse for inverse in _inverses(readout, tally.qubits)]
        pairs = (counts * apply_to_rows([kernel[None] for kernel in kernels], counts)).sum(1)
        each = (pairs - counts @ tensor_product([np.diag(kernel) for kernel in kernels])) / (
            shots * (shots - 1)
        )
        return float(each.mean()), float(each.var(ddof=1) / len(each))

    return estimate


def _between_settings(evidence: Evidence) -> _Estimate | None:
    """Overlaps of classical shadows from different settings."""
    tally = evidence.tally
    draws, size = len(tally.by_setting[0]), 2**tally.qubits
    if draws * size**2 > _MOST_SHADOW_ENTRIES or (duals := dual_frames(tally)) is None:
        return None
    counts, (settings, _, shots) = tally.per_setting(), tally.by_setting
    duals = [dual[column] for dual, column in zip(duals, settings.T, strict=True)]

    def estimate(readout: Readout | None) -> tuple[float, float]:
        inverses = _inverses(readout, tally.qubits)
        shadows = apply_to_rows(
            [dual.transpose(0, 2, 1) @ m for dual, m in zip(duals, inverses, strict=True)], counts
        )
        overlaps = (shadows * (shadows.sum(0) - shadows)).sum(1) / size
        pairs = shots * (tally.shots - shots)
        value = float(overlaps.sum() / pairs.sum())
        return value, float(4 * ((overlaps - value * pairs) ** 2).sum() / pairs.sum() ** 2)

    return estimate
