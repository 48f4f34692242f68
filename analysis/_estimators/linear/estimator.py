"""Linear inversion, followed by the nearest physical state."""

import numpy as np

from tomolab.analysis._estimators.protocol import Estimate, OneStep
from tomolab.analysis._evidence import AnyEvidence
from tomolab.analysis._inversion import invert
from tomolab.analysis._metrics import nearest_state
from tomolab.analysis._paulis import require_dense, to_matrix


class LinearInversion(OneStep):
    def fit(self, evidence: AnyEvidence) -> Estimate:
        require_dense(evidence.qubits, "linear")
        matrix = to_matrix(invert(evidence))
        figures = {"lowest_unprojected_eigenvalue": float(np.linalg.eigvalsh(matrix)[0])}
        return Estimate(evidence.shots, nearest_state(matrix), figures, unprojected=matrix)
