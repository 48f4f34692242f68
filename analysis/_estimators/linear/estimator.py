"""Linear inversion, followed by the nearest physical state."""

import numpy as np

from tomolab.analysis._core import nearest_state, require_dense, to_matrix
from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._estimators.linear.inversion import invert
from tomolab.analysis._estimators.protocol import Estimate, OneStepEstimator


class LinearInversion(OneStepEstimator):
    def fit(self, evidence: AnyEvidence) -> Estimate:
        require_dense(evidence.qubits, "linear")
        matrix = to_matrix(invert(evidence))
        figures = {"lowest_unprojected_eigenvalue": float(np.linalg.eigvalsh(matrix)[0])}
        return Estimate(evidence.shots, nearest_state(matrix), figures, unprojected=matrix)
