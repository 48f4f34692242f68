"""`lowrank`: a dense state of low rank with each qubit's own depolarizing noise, for qubits that form no chain."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Mapper
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._estimators.growing.estimator import MOST_LIVE_MATRIX_QUBITS, GrowingEstimator
from tomolab.analysis._estimators.lowrank.model import LowRank
from tomolab.analysis._estimators.lowrank.search import LowRankSearch
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._estimators.registry import check_models_suit
from tomolab.analysis._states import DEPOLARIZING_LOSS


class LowRankEstimator(GrowingEstimator):
    name = "lowrank"

    def observe(self, evidence: AnyEvidence) -> None:
        check_models_suit((self.name,), evidence.qubits)
        super().observe(evidence)

    def trial_state(self, evidence: Evidence) -> Array | None:
        trial: LowRank = self._search.chosen
        return trial.state().matrix() if evidence.qubits <= MAX_DENSE_QUBITS else None

    def _new_search(self, mapper: Mapper) -> LowRankSearch:
        return LowRankSearch(np.random.default_rng(self._options.seed), mapper, self._options.rank)

    def _model_from(self, weights: dict[str, Array]) -> LowRank:
        return LowRank.from_weights(weights)

    def _describe(self, model: LowRank, trial: LowRank, final: bool) -> Estimate:
        state = model.state()
        scored = self._scored(state, trial.state(), final)
        figures = scored.figures | {
            "rank": model.rank,
            "depolarizing": ((1 - state.survival) / DEPOLARIZING_LOSS).tolist(),
            "white_noise": state.white_noise,
        }
        has_matrix = model.qubits <= (MAX_DENSE_QUBITS if final else MOST_LIVE_MATRIX_QUBITS)
        rho = state.matrix() if has_matrix else None
        return replace(scored, rho=rho, figures=figures, weights=model.weights(), factor=state)
