"""The recurrent generative model of Li et al., sized and stopped on held-out shots."""

from typing import Any

import numpy as np
import torch

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._from_distribution import closest_in_distribution, coefficients_of, sampled_correlations
from tomolab.analysis._metrics import classical_fidelity
from tomolab.analysis._models.rnn import Recurrent
from tomolab.analysis._models.training import Trainer, log_probabilities, surprise
from tomolab.analysis._options import FitOptions
from tomolab.analysis._paulis import product
from tomolab.analysis._sequences import Sequences, sequences
from tomolab.analysis._summary import correlations_of
from tomolab.analysis._tally import Tally

MAX_STATE_QUBITS = 6
MIN_SHOTS = 20
_MOST_ENUMERATED = 300_000
_SAMPLES = 100_000
_SIZES = (2, 4, 8, 16, 32)
_LIVE_SIZE = 12
_PATIENCE = 100
_MOST_STEPS = 1500


class RecurrentEstimator:
    def __init__(self, options: FitOptions) -> None:
        if options.device != "cpu":
            try:
                torch.zeros(1, device=options.device)
            except (RuntimeError, AssertionError) as error:
                raise InputError(f"torch can't use the device {options.device}: {error}") from None
        torch.set_num_threads(1)  # the fastest for so small a network, and the same on any machine
        self._options = options
        self._trainer: Trainer[Recurrent] | None = None
        self._restored: dict[str, Array] = {}
        self._rho: Array | None = None

    def observe(self, evidence: AnyEvidence) -> None:
        self._take(evidence)
        if self._trainer is None:
            hidden = self._restored["head.weight"].shape[1] if self._restored else _LIVE_SIZE
            self._trainer = self._new_trainer(hidden, self._restored)
        self._trainer.use(self._training, self._held_out)

    def work(self, steps: int) -> bool:
        trainer = self._trainer
        if trainer is None or trainer.steps - trainer.best_step >= _PATIENCE:
            return True
        trainer.train(steps)
        return False

    def estimate(self) -> Estimate:
        assert self._trainer is not None
        self._rho = self._state(self._trainer.best, 20, self._rho)
        return self._describe(self._trainer, self._trainer.best, self._rho, {}, final=False)

    def restore(self, weights: dict[str, Array]) -> None:
        self._restored = weights

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self._take(evidence)
        trainers: list[Trainer[Recurrent]] = []
        for hidden in _SIZES:
            trainer = self._new_trainer(hidden, {})
            trainer.use(self._training, self._held_out)
            while trainer.steps - trainer.best_step < _PATIENCE and trainer.steps < _MOST_STEPS:
                trainer.train(20)
            trainers.append(trainer)
            best = min(trainers, key=lambda candidate: candidate.best_surprise)
            if best not in trainers[-2:]:
                break
        self._trainer = best
        sizes = {str(trainer.best.hidden): trainer.best_surprise for trainer in trainers}
        model = best.polished(self._all)
        return self._describe(best, model, self._state(model, 500), {"held_out_by_size": sizes}, final=True)

    def trial_state(self, evidence: Evidence) -> Array | None:
        assert self._trainer is not None
        return self._state(self._trainer.best, 500)

    def _take(self, evidence: AnyEvidence) -> None:
        if not isinstance(evidence, Evidence):
            raise InputError(
                "rnn learns from shots, and these are expectation values. Use --model linear or mle."
            )
        training, held_out = evidence.split
        if evidence.shots < MIN_SHOTS or not held_out.shots:
            raise InputError(
                f"rnn needs at least {MIN_SHOTS} shots, to hold some out; there are {evidence.shots}."
            )

        def grouped(part: Tally) -> Sequences:
            return sequences(part, evidence.tally, self._options.povm)

        self._training, self._held_out, self._all = (
            grouped(training),
            grouped(held_out),
            grouped(evidence.tally),
        )
        self._evidence = evidence

    def _new_trainer(self, hidden: int, weights: dict[str, Array]) -> Trainer[Recurrent]:
        rng = np.random.default_rng([self._options.seed, hidden])
        model = Recurrent(
            self._all.povm.outcomes, hidden, torch.Generator().manual_seed(int(rng.integers(2**62)))
        )
        if weights:
            model = Recurrent.from_weights(weights)
        return Trainer(model.to(self._options.device), 0.12 / hidden**0.5, rng)

    def _state(self, model: Recurrent, steps: int, start: Array | None = None) -> Array | None:
        evidence, povm = self._evidence, self._all.povm
        if evidence.qubits > MAX_STATE_QUBITS:
            return None
        coefficients = coefficients_of(model.distribution(evidence.qubits).numpy(), povm, evidence.readout)
        return closest_in_distribution(coefficients, povm, steps, start)

    def _describe(
        self,
        trainer: Trainer[Recurrent],
        model: Recurrent,
        rho: Array | None,
        figures: dict[str, Any],
        final: bool,
    ) -> Estimate:
        qubits, shots, povm = self._evidence.qubits, self._evidence.shots, self._all.povm
        marginals = self._training.marginals()
        independent = -np.log(marginals[np.arange(qubits), self._held_out.outcomes]).sum(1)
        figures = figures | {
            "povm": povm.name,
            "hidden_units": model.hidden,
            "steps": trainer.steps,
            "held_out_nll": trainer.best_surprise,
            "baseline_nll": float(self._held_out.weights @ independent),
            "training_nll": surprise(trainer.best, self._training),
            "learning_curve": [list(point) for point in trainer.curve[:: 1 + len(trainer.curve) // 100]],
        }
        if povm.outcomes**qubits <= _MOST_ENUMERATED:
            distribution = model.distribution(qubits).numpy()
            if rho is None:
                figures["correlations"] = correlations_of(
                    coefficients_of(distribution, povm, self._evidence.readout)
                )
            # With fewer shots than outcomes, the histogram is mostly noise and F_C against it says nothing.
            if shots >= len(distribution):
                histogram = self._all.histogram()
                figures["classical_fidelity"] = classical_fidelity(distribution, histogram)
                figures["baseline_classical_fidelity"] = classical_fidelity(product(marginals), histogram)
        else:
            samples = _SAMPLES if final else _SAMPLES // 10
            drawn = model.sample(samples, qubits, torch.Generator().manual_seed(self._options.seed)).numpy()
            figures["correlations"] = sampled_correlations(drawn, povm, self._evidence.readout)
            figures["correlation_samples"] = samples
        excess = -log_probabilities(trainer.best, self._held_out.outcomes) - independent
        mean = float(self._held_out.weights @ excess)
        error = np.sqrt(self._held_out.weights @ (excess - mean) ** 2 / self._evidence.split[1].shots)
        warnings: tuple[str, ...] = ()
        if final and mean > 2 * error:
            warnings = (
                f"rnn predicts held-out shots worse than independent qubits do, by {mean:.2g} nats a shot. Don't rely on it.",
            )
        weights = {name: tensor.cpu().numpy().copy() for name, tensor in model.state_dict().items()}
        return Estimate(shots, rho, figures, weights, warnings)
