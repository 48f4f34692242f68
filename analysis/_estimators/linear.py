"""Linear inversion, followed by the nearest physical state."""

import numpy as np

from tomolab.analysis._base import Array
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._inversion import invert
from tomolab.analysis._metrics import nearest_state
from tomolab.analysis._options import FitOptions
from tomolab.analysis._paulis import require_dense, to_matrix


class LinearInversion:
    def __init__(self, options: FitOptions) -> None:
        self._estimate: Estimate | None = None

    def observe(self, evidence: AnyEvidence) -> None:
        self._estimate = self.fit(evidence)

    def work(self, steps: int) -> bool:
        return True

    def estimate(self) -> Estimate:
        assert self._estimate is not None
        return self._estimate

    def restore(self, weights: dict[str, Array]) -> None:
        """Nothing is kept: the answer is a formula of the data."""

    def fit(self, evidence: AnyEvidence) -> Estimate:
        require_dense(evidence.qubits, "linear")
        matrix = to_matrix(invert(evidence))
        figures = {"lowest_unprojected_eigenvalue": float(np.linalg.eigvalsh(matrix)[0])}
        return Estimate(evidence.shots, nearest_state(matrix), figures, unprojected=matrix)

    def trial_state(self, evidence: Evidence) -> Array | None:
        return self.fit(evidence.with_tally(evidence.split[0])).rho
