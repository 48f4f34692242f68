"""Forward model selection: a model grows step by step, for as long as held-out shots confirm each step."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from cachetools import LRUCache

from tomolab.analysis._core import Array, Gain, Mapper
from tomolab.analysis._data import Evidence

_REMEMBERED_SCORES = 6
_LEAST_GAIN_ERRORS = 1.0
"""In standard errors: by how much a larger model must beat a smaller one."""


class Scored(Protocol):
    @property
    def size(self) -> int:
        """The number of real parameters."""

    def log_probabilities(self, evidence: Evidence) -> Array:
        """The log-probability of each row of the tally, given its setting."""


class Step(NamedTuple):
    name: str
    training_nll: float
    held_out_nll: float
    kept: bool


_Model = TypeVar("_Model", bound=Scored)
_Value = TypeVar("_Value")
Task = Generator[Any, None, _Value]
"""Work that pauses after every step, so that a live analysis can take in new shots, and then returns a value."""


def completed(task: Task[_Value]) -> _Value:
    while True:
        try:
            next(task)
        except StopIteration as end:
            value: _Value = end.value
            return value


class Search(ABC, Generic[_Model]):
    """Each fit takes the shots that are there when it begins. Only `final` sees the held-out ones."""

    def __init__(self, rng: np.random.Generator, mapper: Mapper = map) -> None:
        self.best: _Model | None = None
        self.steps: list[Step] = []
        self._rng, self._mapper = rng, mapper
        self._remembered: LRUCache[tuple[_Model, Evidence], Array] = LRUCache(_REMEMBERED_SCORES)

    @property
    def chosen(self) -> _Model:
        """`best`, once there is one."""
        assert self.best is not None
        return self.best

    def use(self, evidence: Evidence) -> None:
        self.training, self.held_out = map(evidence.with_tally, evidence.split)

    @abstractmethod
    def grow(self) -> Task[None]:
        """Try larger models, from `best` if there is one."""

    @abstractmethod
    def settled(self, model: _Model, evidence: Evidence) -> Task[_Model]:
        """The nearest maximum of the likelihood, roughly."""

    @abstractmethod
    def final(self, evidence: Evidence) -> Task[_Model]:
        """`best`, fitted with care to all the shots."""

    def refine(self) -> Task[None]:
        """Bring `best` up to date with new shots."""
        if (start := self.best) is not None:
            model = yield from self.settled(start, self.training)
            if self.best is start:  # or else growth has replaced it meanwhile
                self.best = model

    def _judge(self, name: str, model: _Model, errors: float = _LEAST_GAIN_ERRORS) -> bool:
        """Make a larger model `best` if it beats that on the held-out shots by so many standard errors.

        A few dozen held-out shots can show nothing. So it is also kept if it passes Akaike's criterion, by gaining a
        nat on the training shots for each new parameter, and the held-out shots don't object.
        """
        best = self.chosen
        new_parameters = model.size - best.size
        passes_akaike = 0 < new_parameters < self._training_gain_nats(model, best)
        wins = self._is_clearly_better(model, best, errors)
        kept = wins or (passes_akaike and not self._is_clearly_better(best, model))
        self._record(name, model, kept)
        return kept

    def _training_gain_nats(self, model: _Model, other: _Model) -> float:
        gain = self._mean_nll(other, self.training) - self._mean_nll(model, self.training)
        return gain * self.training.shots

    def _record(self, name: str, model: _Model, kept: bool) -> None:
        training_nll = self._mean_nll(model, self.training)
        self.steps.append(Step(name, training_nll, self._mean_nll(model, self.held_out), kept))
        if kept:
            self.best = model

    def _is_clearly_better(self, model: _Model, other: _Model, errors: float = _LEAST_GAIN_ERRORS) -> bool:
        gains = self._logs(model, self.held_out) - self._logs(other, self.held_out)
        return Gain.of(gains, self.held_out.tally.counts).exceeds(errors)

    def _mean_nll(self, model: _Model, evidence: Evidence) -> float:
        return -float(np.average(self._logs(model, evidence), weights=evidence.tally.counts))

    def _logs(self, model: _Model, evidence: Evidence) -> Array:
        """Judging a step asks for the same scores several times."""
        if (model, evidence) not in self._remembered:
            self._remembered[model, evidence] = model.log_probabilities(evidence)
        return self._remembered[model, evidence]
