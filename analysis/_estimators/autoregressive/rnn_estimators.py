"""`rnn` and `rnn-paper`, which train recurrent networks of growing size and keep the best on held-out shots.

The paper is Li et al., "Experimental demonstration of reconstructing quantum states with generative models".
"""

from typing import Any

from tomolab.analysis._core import MAX_DENSE_QUBITS
from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._estimators.autoregressive.estimator import MAX_RECONSTRUCTED_QUBITS, NetworkEstimator
from tomolab.analysis._estimators.autoregressive.multiplicative import Multiplicative
from tomolab.analysis._estimators.autoregressive.rnn import Recurrent
from tomolab.analysis._estimators.autoregressive.training import Recipe, TableTrainer, Trainer
from tomolab.analysis._estimators.protocol import Estimate

_RATE, _GRU_RATE = 0.07, 0.12  # the learning rates, before they are divided by sqrt(hidden units)
_LIVE_HIDDEN = 8
_MOST_STEPS = 1500
_CHECKING_SITE_STEPS, _FEWEST_STEPS = 5000, 150
"""Qubits times steps, where it only stands beside a wide state as a check, and must not take long."""


class RecurrentEstimator(NetworkEstimator):
    name = "rnn"
    most_enumerated = 300_000
    correlation_samples = 30_000
    sizes_without_gain = 1  # after so many, no larger one is tried

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._take(evidence)
        trainers: list[Trainer[Any]] = []
        for hidden in self._sizes():
            trainer = self._new_trainer(hidden)
            trainer.use(self._learned.training, self._learned.held_out)
            while not trainer.has_stalled and trainer.steps < self._most_steps():
                trainer.train(20)
            trainers.append(trainer)
            best = min(trainers, key=lambda candidate: candidate.best_nll)
            if best not in trainers[-self.sizes_without_gain :]:
                break
        self._trainer = best
        sizes = {str(trainer.best.hidden): trainer.best_nll for trainer in trainers}
        return self._describe(best, best.polished(self._learned.all), {"held_out_by_size": sizes}, final=True)

    def _sizes(self) -> tuple[int, ...]:
        return (4, 8, 16) if self._evidence.qubits <= MAX_RECONSTRUCTED_QUBITS else (8,)

    def _most_steps(self) -> int:
        if self._options.models or self._evidence.qubits <= MAX_RECONSTRUCTED_QUBITS:
            return _MOST_STEPS
        return max(_FEWEST_STEPS, _CHECKING_SITE_STEPS // self._evidence.qubits)

    def _live_trainer(self, restored: Multiplicative | Recurrent | None) -> Trainer[Any]:
        return self._new_trainer(_LIVE_HIDDEN) if restored is None else self._trainer_of(restored)

    def _size(self, model: Multiplicative | Recurrent) -> dict[str, int]:
        return {"hidden_units": model.hidden}

    def _new_trainer(self, hidden: int) -> Trainer[Any]:
        generator = self._generators(hidden)[1]
        model = Multiplicative(self._learned.povm.rows, self._evidence.qubits, hidden, generator)
        return self._trainer_of(model)

    def _trainer_of(self, model: Multiplicative | Recurrent) -> Trainer[Any]:
        rng = self._generators(model.hidden)[0]
        model = model.to(self._options.device)
        if isinstance(model, Recurrent):
            return Trainer(model, Recipe(_GRU_RATE / model.hidden**0.5), rng)
        rate = _RATE / model.hidden**0.5
        if self._evidence.qubits <= MAX_RECONSTRUCTED_QUBITS:
            # The plateau before a parity is found grows with the number of outcomes in it.
            return TableTrainer(model, Recipe(rate, patience=30 * self._evidence.qubits), rng)
        return Trainer(model, Recipe(rate, steps_per_check=20, patience=200, averaging=0.05), rng)


class PaperRecurrentEstimator(RecurrentEstimator):
    name = "rnn-paper"
    as_published = True
    correlation_samples = 100_000
    sizes_without_gain = 2

    def _sizes(self) -> tuple[int, ...]:
        return (2, 4, 8, 16, 32) if self._evidence.qubits <= MAX_DENSE_QUBITS else (4, 16)

    def _most_steps(self) -> int:
        return _MOST_STEPS

    def _new_trainer(self, hidden: int) -> Trainer[Any]:
        return self._trainer_of(Recurrent(self._learned.povm.outcomes, hidden, self._generators(hidden)[1]))
