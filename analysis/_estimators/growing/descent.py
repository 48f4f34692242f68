"""The Adam optimiser, for a model with normalised amplitudes and with error rates that are given as log-odds."""

from collections.abc import Generator, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from tomolab.analysis._core import Array, Mapper

SHARDS = 2
"""A large batch is cut into so many parts, whether or not threads take them, so that results never differ."""
_WARM_UP_STEPS = 10
_MEAN_DECAY, _SQUARE_DECAY = 0.9, 0.99
_NOISE_SQUARE_DECAY = 0.9
"""The gradient by the log-odds of a rare error shrinks with its odds, and a long memory would stall it."""
_MOST_LOG_ODDS = 14.0
_RARE = 0.01  # errors with odds well above this are not penalised
_UNSEEN_ERRORS = 0.5
"""No kind of error is taken to be rarer than so many among all the shots: they can't show that it never happens."""


class Trainable(Protocol):
    @property
    def noise(self) -> Array: ...

    def gradients(self, shard: Any) -> tuple[Array, Array]:
        """The gradients of the mean negative log-likelihood: by the amplitudes, along their constraint, and by the noise."""

    def moved(self, by_amplitudes: Array, by_noise: Array) -> Self:
        """The model after a step, with the amplitudes' constraint restored."""

    def sizes(self, squares: Array) -> Array:
        """Sums over the amplitudes that share a step size. They make the step the same in any basis."""


_Model = TypeVar("_Model", bound=Trainable)


class Schedule(NamedTuple):
    steps: int
    rate: float
    noise_rate: float
    rare_error_penalty: float = 0.0
    """In standard errors of a rate."""


def descend(
    model: _Model, batches: Iterator[Sequence[Any]], shots: int, schedule: Schedule, mapper: Mapper = map
) -> Generator[_Model, None, _Model]:
    """Yields the model after every step, and returns the last. The rates fall to zero along a cosine."""
    steps, rate, noise_rate, rare_error_penalty = schedule
    bounds = float(np.log(_UNSEEN_ERRORS / shots)), _MOST_LOG_ODDS
    amplitudes, noise = _Moments(_SQUARE_DECAY), _Moments(_NOISE_SQUARE_DECAY)
    for step in range(1, steps + 1):
        by_shard = mapper(model.gradients, next(batches))
        by_amplitudes, by_noise = (reduce(np.add, parts) for parts in zip(*by_shard, strict=True))
        by_noise = by_noise + rare_error_penalty * _penalty_gradient(model.noise, shots)
        share = min(1, step / _WARM_UP_STEPS) * float(1 + np.cos(np.pi * step / (steps + 1))) / 2
        amplitude_step = amplitudes.direction(by_amplitudes, model.sizes(np.abs(by_amplitudes) ** 2), step)
        noise_step = noise.direction(by_noise, by_noise**2, step)
        bounded = np.clip(model.noise - share * noise_rate * noise_step, *bounds)
        model = model.moved(-share * rate * amplitude_step, bounded - model.noise)
        yield model
    return model


def _penalty_gradient(log_odds: Array, shots: int) -> Array:
    """The gradient of a penalty that lowers each rare error's rate by about its standard error.

    A rate can't be negative, so those that are truly zero come out positive on average. Over a hundred qubits with
    several rates each, that would count 7% too many errors.
    """
    odds = np.exp(log_odds)
    return np.asarray(odds * np.exp(-odds / _RARE) / shots**0.5)


class _Moments:
    """Adam's running means of a gradient and of its square."""

    def __init__(self, square_decay: float) -> None:
        self._decay = square_decay
        self._mean: Any = 0.0
        self._square: Any = 0.0

    def direction(self, gradient: Array, square: Array, step: int) -> Array:
        self._mean = _MEAN_DECAY * self._mean + (1 - _MEAN_DECAY) * gradient
        self._square = self._decay * self._square + (1 - self._decay) * square
        spread = np.sqrt(self._square / (1 - self._decay**step)) + 1e-8
        return np.asarray(self._mean / (1 - _MEAN_DECAY**step) / spread)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return (rng.normal(0, np.sqrt(0.5), (*shape, 2)) @ [1, 1j]).astype(np.complex64)
