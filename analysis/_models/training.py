"""Trains a model of outcome sequences, and keeps the weights that did best on held-out shots."""

import copy
import math
from typing import Generic, TypeVar

import numpy as np
import torch
from torch.optim.adam import adam

from tomolab.analysis._base import Array
from tomolab.analysis._sequences import Sequences

_Network = TypeVar("_Network", bound=torch.nn.Module)
_FULL_BATCH_TOKENS = 8192
_MINI_BATCH_ROWS = 256
STEPS_PER_CHECK = 10


def log_probabilities(model: torch.nn.Module, outcomes: Array) -> Array:
    device = next(model.parameters()).device
    with torch.no_grad():
        rows = torch.from_numpy(outcomes.astype(np.int64))
        return torch.cat([model(part.to(device)).cpu() for part in torch.split(rows, 8192)]).double().numpy()


def surprise(model: torch.nn.Module, data: Sequences) -> float:
    """The mean negative log-probability of a shot, in nats."""
    return -float(data.weights @ log_probabilities(model, data.outcomes))


class _Adam:
    """torch's fused step without its Optimizer class, which takes seconds to import the compiler."""

    def __init__(self, model: torch.nn.Module, learning_rate: float) -> None:
        self._parameters: list[torch.Tensor] = list(model.parameters())
        self.learning_rate = learning_rate
        self._means = [torch.zeros_like(parameter) for parameter in self._parameters]
        self._squares = [torch.zeros_like(parameter) for parameter in self._parameters]
        self._counts = [parameter.new_zeros(()) for parameter in self._parameters]

    def step(self, loss: torch.Tensor) -> None:
        gradients = list(torch.autograd.grad(loss, self._parameters))
        with torch.no_grad():
            adam(
                self._parameters,
                gradients,
                self._means,
                self._squares,
                [],
                self._counts,
                fused=True,
                amsgrad=False,
                beta1=0.9,
                beta2=0.99,
                lr=self.learning_rate,
                weight_decay=0.0,
                eps=1e-8,
                maximize=False,
            )


class Trainer(Generic[_Network]):
    def __init__(self, model: _Network, learning_rate: float, rng: np.random.Generator) -> None:
        self.model, self.best = model, copy.deepcopy(model)
        self.steps = self.best_step = 0
        self.best_surprise = math.inf
        self.curve: list[tuple[int, float, float]] = []
        """The step, and the surprise of training and of held-out shots."""
        self._optimiser = _Adam(model, learning_rate)
        self._rng = rng
        self._device = next(model.parameters()).device

    def use(self, training: Sequences, held_out: Sequences) -> None:
        self._held_out, self._training = held_out, training
        self._rows = torch.from_numpy(training.outcomes.astype(np.int64)).to(self._device)
        self._weights = torch.from_numpy(training.weights).float().to(self._device)
        self._cumulative = np.cumsum(training.weights)
        self.best_surprise, self.best_step = surprise(self.best, held_out), self.steps

    def train(self, steps: int) -> None:
        for _ in range(0, steps, STEPS_PER_CHECK):
            loss = np.mean([self._step() for _ in range(STEPS_PER_CHECK)])
            score = surprise(self.model, self._held_out)
            if not math.isfinite(score):
                self.model.load_state_dict(self.best.state_dict())
                self._optimiser = _Adam(self.model, self._optimiser.learning_rate / 3)
                continue
            self.curve.append((self.steps, float(loss), score))
            if score < self.best_surprise:
                if score < self.best_surprise - 1e-4:
                    self.best_step = self.steps
                self.best_surprise = score
                self.best.load_state_dict(self.model.state_dict())

    def polished(self, everything: Sequences) -> _Network:
        """The best model after a little more training on all shots, in proportion to what it took to get there."""
        trainer = Trainer(copy.deepcopy(self.best), self._optimiser.learning_rate / 5, self._rng)
        trainer.use(everything, everything)
        trainer.train(max(2 * STEPS_PER_CHECK, self.best_step // 2))
        return trainer.best

    def _step(self) -> float:
        if self._rows.numel() <= _FULL_BATCH_TOKENS:
            loss = -(self.model(self._rows) @ self._weights)
        else:
            picks = np.searchsorted(self._cumulative[:-1], self._rng.random(_MINI_BATCH_ROWS))
            loss = -self.model(self._rows[picks]).mean()
        self._optimiser.step(loss)
        self.steps += 1
        return float(loss.detach())
