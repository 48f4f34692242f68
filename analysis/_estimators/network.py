"""What the neural estimators share: they learn the distribution of outcomes, and a state follows from that."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import torch

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._from_distribution import closest_in_distribution, coefficients_of, sampled_correlations
from tomolab.analysis._held_out import Grouped, require_shots
from tomolab.analysis._models.rnn import Recurrent
from tomolab.analysis._models.training import Trainer, log_probabilities, surprise
from tomolab.analysis._models.transformer import Transformer
from tomolab.analysis._options import FitOptions
from tomolab.analysis._summary import correlations_of

MAX_STATE_QUBITS = 6
_Network = TypeVar("_Network", Recurrent, Transformer)


def use_device(device: str) -> None:
    if device != "cpu":
        try:
            torch.zeros(1, device=device)
        except (RuntimeError, AssertionError) as error:
            raise InputError(f"torch can't use the device {device}: {error}") from None
    torch.set_num_threads(1)  # the fastest for so small a network, and the same on any machine


def weights_of(model: torch.nn.Module) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in model.state_dict().items()}


class NetworkEstimator(ABC, Generic[_Network]):
    name: ClassVar[str]
    most_enumerated: ClassVar[int]
    samples: ClassVar[int]
    """For the final correlations, where the outcomes are too many to enumerate. Live ones take a tenth."""

    def __init__(self, options: FitOptions) -> None:
        use_device(options.device)
        self._options = options
        self._trainer: Trainer[_Network] | None = None
        self._restored: dict[str, Array] = {}
        self._rho: Array | None = None

    @abstractmethod
    def _live_trainer(self, weights: dict[str, Array]) -> Trainer[_Network]: ...

    @abstractmethod
    def _size(self, model: _Network) -> dict[str, int]: ...

    @abstractmethod
    def fit(self, evidence: AnyEvidence) -> Estimate: ...

    def observe(self, evidence: AnyEvidence) -> None:
        self._take(evidence)
        self._trainer = self._trainer or self._live_trainer(self._restored)
        self._trainer.use(self._data.training, self._data.held_out)

    def work(self, steps: int) -> bool:
        if self._trainer is None or self._trainer.has_stalled:
            return True
        self._trainer.train(steps)
        return False

    def estimate(self) -> Estimate:
        assert self._trainer is not None
        self._rho = self._state(self._trainer.best, 20, self._rho)
        return self._describe(self._trainer, self._trainer.best, self._rho, {}, final=False)

    def restore(self, weights: dict[str, Array]) -> None:
        self._restored = weights

    def trial_state(self, evidence: Evidence) -> Array | None:
        assert self._trainer is not None
        return self._state(self._trainer.best, 500)

    def _take(self, evidence: AnyEvidence) -> None:
        self._evidence = require_shots(evidence, self.name)
        self._data = Grouped(self._evidence, self._options.povm)

    def _state(self, model: _Network, steps: int, start: Array | None = None) -> Array | None:
        evidence, povm = self._evidence, self._data.povm
        if evidence.qubits > MAX_STATE_QUBITS or povm.outcomes**evidence.qubits > self.most_enumerated:
            return None
        coefficients = coefficients_of(model.distribution(evidence.qubits).numpy(), povm, evidence.readout)
        return closest_in_distribution(coefficients, povm, steps, start)

    def _describe(
        self,
        trainer: Trainer[_Network],
        model: _Network,
        rho: Array | None,
        figures: dict[str, Any],
        final: bool,
    ) -> Estimate:
        data, qubits, readout = self._data, self._evidence.qubits, self._evidence.readout
        scores = log_probabilities(trainer.best, data.held_out.outcomes) if final else None
        figures = (
            figures
            | self._size(model)
            | data.figures(
                trainer.best_surprise if scores is None else -float(data.held_out.weights @ scores)
            )
        )
        figures |= {
            "steps": trainer.steps,
            "training_nll": surprise(trainer.best, data.training.thinned(trainer.recipe.checked_tokens)),
            "learning_curve": [list(point) for point in trainer.curve[:: 1 + len(trainer.curve) // 100]],
        }
        if data.povm.outcomes**qubits <= self.most_enumerated:
            distribution = model.distribution(qubits).numpy()
            if rho is None:
                figures["correlations"] = correlations_of(coefficients_of(distribution, data.povm, readout))
            figures |= data.against_histogram(distribution)
        else:
            samples = self.samples if final else self.samples // 10
            drawn = model.sample(samples, qubits, torch.Generator().manual_seed(self._options.seed)).numpy()
            figures["correlations"] = sampled_correlations(drawn, data.povm, readout)
            figures["correlation_samples"] = samples
        warnings = () if scores is None else data.warnings(self.name, scores)
        return Estimate(
            self._evidence.shots, rho, figures, weights_of(model), warnings, held_out_scores=scores
        )

    def _generators(self, *entropy: int) -> tuple[np.random.Generator, torch.Generator]:
        rng = np.random.default_rng([self._options.seed, *entropy])
        return rng, torch.Generator().manual_seed(int(rng.integers(2**62)))
