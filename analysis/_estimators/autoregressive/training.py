"""Trains a model of outcome sequences, and keeps the weights that did best on held-out shots."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import torch
from torch.optim.adam import adam

from tomolab.analysis._core import Array
from tomolab.analysis._estimators.autoregressive.multiplicative import Multiplicative
from tomolab.analysis._estimators.sequences import Sequences

_Network = TypeVar("_Network", bound=torch.nn.Module)
_TOKENS_AT_ONCE = 16_384
_LEAST_PROGRESS_NATS = 1e-4  # a smaller gain doesn't renew the patience
_SLOWDOWN_AFTER_DIVERGING, _SLOWDOWN_TO_POLISH = 3, 5  # by which the learning rate is divided


@dataclass(frozen=True)
class Recipe:
    learning_rate: float
    batch_rows: int = 256
    full_batch_tokens: int = 8192
    """Distinct rows that are no more than this are all taken in each step."""
    steps_per_check: int = 10
    patience: int = 100
    """Training has stalled after so many steps without a better score."""
    checked_tokens: int = 50_000
    """How much of the held-out shots a check reads."""
    averaging: float = 0.0
    """If set, what is judged and kept is a running average of the weights, which moves this far in a step."""
    weight_decay: float = 0.0


def log_probabilities(model: torch.nn.Module, outcomes: Array) -> Array:
    device = next(model.parameters()).device
    parts = torch.split(torch.from_numpy(outcomes.astype(np.int64)), 1 + _TOKENS_AT_ONCE // outcomes.shape[1])
    with torch.no_grad():
        return torch.cat([model(part.to(device)).cpu() for part in parts]).double().numpy()


def negative_log_likelihood(model: torch.nn.Module, data: Sequences) -> float:
    """The mean negative log-probability of a shot, in nats."""
    return -float(data.weights @ log_probabilities(model, data.outcomes))


class _Adam:
    """torch's fused step without its Optimizer class, which takes seconds to import the compiler."""

    def __init__(self, model: torch.nn.Module, learning_rate: float, weight_decay: float) -> None:
        self._weight_decay = weight_decay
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
                weight_decay=self._weight_decay,
                decoupled_weight_decay=True,
                eps=1e-8,
                maximize=False,
            )


class Trainer(Generic[_Network]):
    """`model` takes the steps, `judged` is it or its running average, and `best` has had the best score so far."""

    def __init__(self, model: _Network, recipe: Recipe, rng: np.random.Generator) -> None:
        self.model, self.recipe = model, recipe
        self.best = copy.deepcopy(model)
        self.judged = copy.deepcopy(model) if recipe.averaging else model
        self.steps = self.best_step = 0
        self.best_nll = math.inf
        self.curve: list[tuple[int, float, float]] = []
        """The step, and the negative log-likelihood of training and of held-out shots."""
        self._optimiser = _Adam(model, recipe.learning_rate, recipe.weight_decay)
        self._rng = rng
        self._device = next(model.parameters()).device

    @property
    def has_stalled(self) -> bool:
        return self.steps - self.best_step >= self.recipe.patience

    def use(self, training: Sequences, held_out: Sequences) -> None:
        self._held_out = held_out.thinned(self.recipe.checked_tokens)
        self._rows = torch.from_numpy(training.outcomes.astype(np.int64)).to(self._device)
        self._weights = torch.from_numpy(training.weights).float().to(self._device)
        self._cumulative = np.cumsum(training.weights)
        self.best_nll = self._held_out_nll(self.best)
        self.best_step = self.steps

    def train(self, steps: int) -> None:
        for _ in range(0, steps, self.recipe.steps_per_check):
            loss = np.mean([self._step() for _ in range(self.recipe.steps_per_check)])
            score = self._held_out_nll(self.judged)
            if not math.isfinite(score):
                for model in (self.model, self.judged):
                    model.load_state_dict(self.best.state_dict())
                slower = self._optimiser.learning_rate / _SLOWDOWN_AFTER_DIVERGING
                self._optimiser = _Adam(self.model, slower, self.recipe.weight_decay)
                continue
            self.curve.append((self.steps, float(loss), score))
            if score < self.best_nll:
                if score < self.best_nll - _LEAST_PROGRESS_NATS:
                    self.best_step = self.steps
                self.best_nll = score
                self.best.load_state_dict(self.judged.state_dict())

    def polished(self, everything: Sequences) -> _Network:
        """The best model after a little more training on all shots, in proportion to what it took to get there."""
        recipe = replace(self.recipe, learning_rate=self._optimiser.learning_rate / _SLOWDOWN_TO_POLISH)
        trainer = type(self)(copy.deepcopy(self.best), recipe, self._rng)
        trainer.use(everything, everything)
        trainer.train(max(2 * recipe.steps_per_check, self.best_step // 2))
        return trainer.best

    def _held_out_nll(self, model: _Network) -> float:
        return negative_log_likelihood(model, self._held_out)

    def _loss(self) -> torch.Tensor:
        if self._rows.numel() <= self.recipe.full_batch_tokens:
            return torch.as_tensor(-(self.model(self._rows) @ self._weights))
        picks = np.searchsorted(self._cumulative[:-1], self._rng.random(self.recipe.batch_rows))
        return torch.as_tensor(-self.model(self._rows[picks]).mean())

    def _step(self) -> float:
        loss = self._loss()
        self._optimiser.step(loss)
        self.steps += 1
        if self.judged is not self.model:
            share = max(self.recipe.averaging, 5 / (4 + self.steps))  # the first steps are soon forgotten
            for mean, latest in zip(self.judged.parameters(), self.model.parameters(), strict=True):
                mean.data.lerp_(latest.data, share)
        return float(loss.detach())


class TableTrainer(Trainer[Multiplicative]):
    """For a few qubits: each step takes all outcomes, each with its frequency."""

    def use(self, training: Sequences, held_out: Sequences) -> None:
        self._qubits = training.outcomes.shape[1]
        self._frequencies = torch.from_numpy(training.histogram()).float().to(self._device)
        self._held_out_frequencies = torch.from_numpy(held_out.histogram()).float().to(self._device)
        super().use(training, held_out)

    def _held_out_nll(self, model: Multiplicative) -> float:
        with torch.no_grad():
            return -float(model.table(self._qubits) @ self._held_out_frequencies)

    def _loss(self) -> torch.Tensor:
        return -(self.model.table(self._qubits) @ self._frequencies)
