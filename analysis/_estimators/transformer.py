"""LM-QST: tomography as language modelling."""

from tomolab.analysis._base import Array
from tomolab.analysis._estimators.network import NetworkEstimator
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence
from tomolab.analysis._models.training import Recipe, Trainer
from tomolab.analysis._models.transformer import Transformer

RECIPE = Recipe(
    learning_rate=1e-3,
    batch_rows=32,
    full_batch_tokens=256,
    steps_per_check=50,
    patience=300,
    checked_tokens=30_000,
    averaging=0.01,
    weight_decay=0.1,
)
_MOST_EPOCHS, _FEWEST_STEPS = 4, 1000


def size_of(model: Transformer) -> dict[str, int]:
    parameters = sum(parameter.numel() for parameter in model.parameters())
    return {"layers": len(model.blocks), "width": model.embedding.shape[1], "parameters": parameters}


class TransformerEstimator(NetworkEstimator[Transformer]):
    name, most_enumerated, samples = "transformer", 8000, 10_000

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._take(evidence)
        trainer = self._trainer = self._live_trainer({})
        trainer.use(self._data.training, self._data.held_out)
        most_steps = max(_FEWEST_STEPS, _MOST_EPOCHS * self._evidence.shots // RECIPE.batch_rows)
        while not trainer.has_stalled and trainer.steps < most_steps:
            trainer.train(RECIPE.steps_per_check)
        return self._describe(trainer, trainer.best, self._state(trainer.best, 500), {}, final=True)

    def _live_trainer(self, weights: dict[str, Array]) -> Trainer[Transformer]:
        options, (rng, generator) = self._options, self._generators()
        model = (
            Transformer.from_weights(weights)
            if weights
            else Transformer(self._data.povm.outcomes, options.layers, options.width, generator)
        )
        return Trainer(model.to(options.device), RECIPE, rng)

    def _size(self, model: Transformer) -> dict[str, int]:
        return size_of(model)
