"""`transformer-paper`, the language model of LM-QST, and `transformer`, which adds running products to it."""

from dataclasses import replace

import torch

from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._estimators.autoregressive.estimator import MAX_RECONSTRUCTED_QUBITS, NetworkEstimator
from tomolab.analysis._estimators.autoregressive.training import Recipe, Trainer
from tomolab.analysis._estimators.autoregressive.transformer import ProductTransformer, Transformer
from tomolab.analysis._estimators.protocol import Estimate

TRANSFORMER_RECIPE = Recipe(
    learning_rate=1e-3,
    batch_rows=32,
    full_batch_tokens=256,
    steps_per_check=50,
    patience=300,
    checked_tokens=30_000,
    averaging=0.01,
    weight_decay=0.1,
)
_FEW_QUBITS_RECIPE = replace(TRANSFORMER_RECIPE, learning_rate=2e-3, batch_rows=256)
"""Only a few shots in a hundred show a coherence, so a batch must be large enough to hold some."""
_MOST_EPOCHS, _FEWEST_STEPS = 4, 1000


def transformer_size(model: Transformer) -> dict[str, int]:
    parameters = sum(parameter.numel() for parameter in model.parameters())
    return {"layers": len(model.blocks), "width": model.embedding.shape[1], "parameters": parameters}


class TransformerEstimator(NetworkEstimator):
    name = "transformer"
    most_enumerated = 8000
    correlation_samples = 10_000

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._take(evidence)
        trainer = self._trainer = self._live_trainer(None)
        trainer.use(self._learned.training, self._learned.held_out)
        while not trainer.has_stalled and trainer.steps < self._most_steps():
            trainer.train(trainer.recipe.steps_per_check)
        is_polished = not self.as_published and evidence.qubits <= MAX_RECONSTRUCTED_QUBITS
        model = trainer.polished(self._learned.all) if is_polished else trainer.best
        return self._describe(trainer, model, {}, final=True)

    def _new_model(self, generator: torch.Generator) -> Transformer:
        outcomes, qubits = self._learned.povm.outcomes, self._evidence.qubits
        return ProductTransformer(outcomes, self._options.layers, self._options.width, generator, qubits)

    def _recipe(self) -> Recipe:
        return _FEW_QUBITS_RECIPE if self._evidence.qubits <= MAX_RECONSTRUCTED_QUBITS else TRANSFORMER_RECIPE

    def _most_steps(self) -> int:
        return max(_FEWEST_STEPS, _MOST_EPOCHS * self._evidence.shots // self._recipe().batch_rows)

    def _live_trainer(self, restored: Transformer | None) -> Trainer[Transformer]:
        rng, generator = self._generators()
        return Trainer((restored or self._new_model(generator)).to(self._options.device), self._recipe(), rng)

    def _size(self, model: Transformer) -> dict[str, int]:
        return transformer_size(model)


class PaperTransformerEstimator(TransformerEstimator):
    name = "transformer-paper"
    as_published = True

    def _new_model(self, generator: torch.Generator) -> Transformer:
        return Transformer(self._learned.povm.outcomes, self._options.layers, self._options.width, generator)

    def _recipe(self) -> Recipe:
        return TRANSFORMER_RECIPE
