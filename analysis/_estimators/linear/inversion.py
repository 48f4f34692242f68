"""Linear inversion: the Pauli coefficients that fit the data best, physical or not."""

import numpy as np

from tomolab.analysis._core import Array, require_dense
from tomolab.analysis._data import AnyEvidence, MeanValues, born_map

MAX_GENERAL_QUBITS = 6


def invert(evidence: AnyEvidence) -> Array:
    """By least squares. What the settings don't determine comes out as zero."""
    if isinstance(evidence, MeanValues):
        return evidence.table()[0]
    if evidence.tabulated:
        return evidence.averages.corrected(evidence.readout)
    require_dense(evidence.qubits, "Inverting settings other than X, Y and Z", MAX_GENERAL_QUBITS)
    from scipy.sparse.linalg import LinearOperator, lsqr

    rule = born_map(evidence)
    tally = evidence.tally
    counts, shots = tally.per_setting(), tally.by_setting[2]
    weights = np.repeat(np.sqrt(shots), counts.shape[1])
    operator = LinearOperator(
        (counts.size, 4**tally.qubits),
        matvec=lambda coefficients: weights * rule.forward(coefficients),
        rmatvec=lambda residuals: rule.adjoint(weights * residuals),
        dtype=float,
    )
    coefficients = lsqr(operator, counts.ravel() / weights, atol=1e-8, btol=1e-8, iter_lim=500)[0]
    return np.asarray(coefficients / coefficients[0])
