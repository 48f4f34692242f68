"""The generative route of Li et al., "Experimental demonstration of reconstructing quantum states with generative models"."""

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array
from tomolab.analysis._estimators.network import NetworkEstimator
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence
from tomolab.analysis._models.rnn import Recurrent
from tomolab.analysis._models.training import Recipe, Trainer

_SIZES, _LONG_CHAIN_SIZES = (2, 4, 8, 16, 32), (4, 16)
_LIVE_SIZE = 12
_MOST_STEPS = 1500


class RecurrentEstimator(NetworkEstimator[Recurrent]):
    name, most_enumerated, samples = "rnn", 300_000, 100_000

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._take(evidence)
        trainers: list[Trainer[Recurrent]] = []
        for hidden in _SIZES if evidence.qubits <= MAX_DENSE_QUBITS else _LONG_CHAIN_SIZES:
            trainer = self._new_trainer(hidden, {})
            trainer.use(self._data.training, self._data.held_out)
            while not trainer.has_stalled and trainer.steps < _MOST_STEPS:
                trainer.train(20)
            trainers.append(trainer)
            best = min(trainers, key=lambda candidate: candidate.best_surprise)
            if best not in trainers[-2:]:
                break
        self._trainer = best
        sizes = {str(trainer.best.hidden): trainer.best_surprise for trainer in trainers}
        model = best.polished(self._data.all)
        return self._describe(best, model, self._state(model, 500), {"held_out_by_size": sizes}, final=True)

    def _live_trainer(self, weights: dict[str, Array]) -> Trainer[Recurrent]:
        return self._new_trainer(weights["head.weight"].shape[1] if weights else _LIVE_SIZE, weights)

    def _size(self, model: Recurrent) -> dict[str, int]:
        return {"hidden_units": model.hidden}

    def _new_trainer(self, hidden: int, weights: dict[str, Array]) -> Trainer[Recurrent]:
        rng, generator = self._generators(hidden)
        model = (
            Recurrent.from_weights(weights)
            if weights
            else Recurrent(self._data.povm.outcomes, hidden, generator)
        )
        return Trainer(model.to(self._options.device), Recipe(0.12 / hidden**0.5), rng)
