"""`mpo`: a locally purified matrix product operator, whose size is chosen on held-out shots."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError, Mapper
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._estimators.growing.estimator import (
    MOST_LIVE_MATRIX_QUBITS,
    GrowingEstimator,
    both_cores,
)
from tomolab.analysis._estimators.growing.search import completed
from tomolab.analysis._estimators.mpo.search import ChainModel, ChainSearch
from tomolab.analysis._estimators.mpo.shared import SharedTensor
from tomolab.analysis._estimators.mpo.sitewise import Sitewise
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._states import MatrixProduct

_FEWEST_REPLICAS, _MOST_REPLICAS = 6, 12
_REPLICA_BUDGET = 1600
"""Replicas times qubits times bond^2. More replicas narrow the interval, and a large model has time for few."""


class MatrixProductEstimator(GrowingEstimator):
    name = "mpo"

    def observe(self, evidence: AnyEvidence) -> None:
        super().observe(evidence)
        if evidence.qubits < 2:
            raise InputError("mpo is for a chain of qubits. For one, use --model mle.")

    def trial_state(self, evidence: Evidence) -> Array | None:
        trial: ChainModel = self._search.chosen
        return trial.chain().matrix() if evidence.qubits <= MAX_DENSE_QUBITS else None

    def replicas(self) -> list[MatrixProduct]:
        """After `fit`: the state fitted again to resamples of the shots and of the readout calibration."""
        tally, readout = self._evidence.tally, self._evidence.readout
        rng = np.random.default_rng([self._options.seed, tally.shots])
        chains = []
        affordable = _REPLICA_BUDGET // (tally.qubits * self._final.bond**2)
        with both_cores() as mapper:
            search = ChainSearch(rng, mapper)
            for _ in range(min(max(affordable, _FEWEST_REPLICAS), _MOST_REPLICAS)):
                counts = rng.multinomial(tally.shots, tally.counts / tally.shots)
                resample = Evidence(tally.with_counts(counts), readout.resampled(rng) if readout else None)
                chains.append(completed(search.settled(self._final, resample)).chain())
        return chains

    def _new_search(self, mapper: Mapper) -> ChainSearch:
        return ChainSearch(np.random.default_rng(self._options.seed), mapper)

    def _model_from(self, weights: dict[str, Array]) -> ChainModel:
        """A checkpoint is only its arrays, and the estimator may have chosen either model."""
        try:
            return Sitewise.from_weights(weights)
        except KeyError:
            return SharedTensor.from_weights(weights)

    def _describe(self, model: ChainModel, trial: ChainModel, final: bool) -> Estimate:
        chain = model.chain()
        scored = self._scored(chain, chain if trial is model else trial.chain(), final)
        figures = scored.figures | {
            "bond": model.bond,
            "kraus": model.kraus,
            "per_site": model.per_site,
            "parameters": model.size,
        }
        has_matrix = model.qubits <= (MAX_DENSE_QUBITS if final else MOST_LIVE_MATRIX_QUBITS)
        weights = model.weights() | {"tensors": chain.pack()}
        rho = chain.matrix() if has_matrix else None
        return replace(scored, rho=rho, figures=figures, weights=weights, chain=chain)
