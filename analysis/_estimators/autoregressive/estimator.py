"""What the neural estimators share: they learn the distribution of outcomes, and a state follows from that."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch

from tomolab.analysis._core import PAULI, Array, FitOptions, InputError, correlations_of
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._estimators.autoregressive.from_distribution import (
    closest_in_distribution,
    coefficients_of,
    most_likely_state,
    sampled_correlations,
)
from tomolab.analysis._estimators.autoregressive.networks import Network, NetworkDistribution, network_from
from tomolab.analysis._estimators.autoregressive.training import Trainer
from tomolab.analysis._estimators.held_out import Grouped, require_shots
from tomolab.analysis._estimators.protocol import Estimate

MAX_RECONSTRUCTED_QUBITS = 6
"""Up to here all outcomes are listed, and a density matrix is found from their probabilities."""
_MOST_CURVE_POINTS = 100
_LIVE_PROJECTION_STEPS, _PROJECTION_STEPS = 20, 500


def use_device(device: str) -> None:
    if device != "cpu":
        try:
            torch.zeros(1, device=device)
        except (RuntimeError, AssertionError) as error:
            raise InputError(f"torch can't use the device {device}: {error}") from None
    torch.set_num_threads(1)  # the fastest for so small a network, and the same on any machine


def weights_of(model: torch.nn.Module) -> dict[str, Array]:
    return {name: tensor.cpu().numpy().copy() for name, tensor in model.state_dict().items()}


class NetworkEstimator(ABC):
    """Its figures are of the POVM that the options name, also when it has learned from finer outcomes."""

    name: ClassVar[str]
    as_published: ClassVar[bool] = False
    """A paper's network always learns from grouped outcomes, and takes the paper's route to a state."""
    most_enumerated: ClassVar[int]
    """Beyond so many rows of outcomes, correlations come from samples. A live estimate takes a tenth as many."""
    correlation_samples: ClassVar[int]

    def __init__(self, options: FitOptions) -> None:
        use_device(options.device)
        self._options = options
        self._trainer: Trainer[Any] | None = None
        self._restored: Network | None = None
        self._rho: Array | None = None

    @abstractmethod
    def _live_trainer(self, restored: Any) -> Trainer[Any]:
        """The trainer of the network from a checkpoint or, if that is None, of a new one."""

    @abstractmethod
    def _size(self, model: Any) -> dict[str, int]: ...

    @abstractmethod
    def fit(self, evidence: AnyEvidence) -> Estimate: ...

    def observe(self, evidence: AnyEvidence) -> None:
        self._take(evidence)
        self._trainer = self._trainer or self._live_trainer(self._restored)
        self._trainer.use(self._learned.training, self._learned.held_out)

    def work(self, steps: int) -> bool:
        if self._trainer is None or self._trainer.has_stalled:
            return True
        self._trainer.train(steps)
        return False

    def estimate(self) -> Estimate:
        assert self._trainer is not None
        return self._describe(self._trainer, self._trainer.best, {}, final=False)

    def restore(self, weights: dict[str, Array]) -> None:
        self._restored = network_from(self.name, weights) if weights else None

    def trial_state(self, evidence: Evidence) -> Array | None:
        assert self._trainer is not None
        return self._state(self._outcomes(self._trainer.best), _PROJECTION_STEPS)

    def _take(self, evidence: AnyEvidence) -> None:
        """Groups the shots twice: as the network learns them, and as its figures are reported."""
        self._evidence = require_shots(evidence, self.name)
        self._learned = self._reported = Grouped(self._evidence, self._options.povm)
        # Grouping hides most of a coherence. It can be undone afterwards only where all outcomes can be listed.
        can_regroup = self._evidence.tally.povm == PAULI and evidence.qubits <= MAX_RECONSTRUCTED_QUBITS
        wants_all = self._restored.outcomes == PAULI.size if self._restored else not self.as_published
        if can_regroup and wants_all:
            self._learned = Grouped(self._evidence, "pauli6")

    def _outcomes(self, model: Network) -> NetworkDistribution:
        return NetworkDistribution(model, self._evidence.qubits, self._reported.povm)

    def _state(self, outcomes: NetworkDistribution, steps: int, start: Array | None = None) -> Array | None:
        evidence, povm = self._evidence, self._learned.povm
        if evidence.qubits > MAX_RECONSTRUCTED_QUBITS:
            return None
        if self.as_published:
            coefficients = coefficients_of(outcomes.as_learned, povm, evidence.readout)
            return closest_in_distribution(coefficients, povm, steps, start)
        return most_likely_state(outcomes.as_learned, povm, evidence.readout, steps, start)

    def _describe(
        self, trainer: Trainer[Any], model: Network, figures: dict[str, object], final: bool
    ) -> Estimate:
        """`model` gives the state. The trainer's best, which hasn't seen the held-out shots, gives the scores."""
        data = self._reported
        qubits, readout = self._evidence.qubits, self._evidence.readout
        outcomes = self._outcomes(model)
        trial = outcomes if model is trainer.best else self._outcomes(trainer.best)
        if final:
            self._rho = self._state(outcomes, _PROJECTION_STEPS)
        else:
            self._rho = self._state(outcomes, _LIVE_PROJECTION_STEPS, self._rho)
        held_out = data.held_out if final else data.held_out.thinned(trainer.recipe.checked_tokens)
        training = data.training.thinned(trainer.recipe.checked_tokens)
        scores = trial.log_probabilities(held_out.outcomes)
        figures = figures | self._size(model) | data.figures(data.estimated_nll(held_out, scores))
        curve = trainer.curve[:: 1 + len(trainer.curve) // _MOST_CURVE_POINTS]
        figures |= {
            "learned_from": self._learned.povm.name,
            "steps": trainer.steps,
            "training_nll": -float(training.weights @ trial.log_probabilities(training.outcomes)),
            "learning_curve": [list(point) for point in curve],
            "learning_baseline_nll": self._learned.baseline_nll,
        }
        if qubits <= MAX_RECONSTRUCTED_QUBITS or data.povm.outcomes**qubits <= self.most_enumerated:
            if self._rho is None:
                figures["correlations"] = correlations_of(coefficients_of(outcomes.table, data.povm, readout))
            figures |= data.against_histogram(outcomes.table)
        else:
            samples = self.correlation_samples if final else self.correlation_samples // 10
            drawn = outcomes.sample(samples, self._options.seed)
            figures["correlations"] = sampled_correlations(drawn, data.povm, readout)
            figures["correlation_samples"] = samples
        found = Estimate(self._evidence.shots, self._rho, figures, weights_of(model))
        if not final:
            return found
        return replace(found, warnings=data.warnings(self.name, scores), held_out_scores=scores)

    def _generators(self, *entropy: int) -> tuple[np.random.Generator, torch.Generator]:
        rng = np.random.default_rng([self._options.seed, *entropy])
        return rng, torch.Generator().manual_seed(int(rng.integers(2**62)))
