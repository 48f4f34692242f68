"""How `lowrank` is trained: from a pure state, with more columns for as long as held-out shots confirm them."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Mapper
from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators.growing.descent import Schedule, descend
from tomolab.analysis._estimators.growing.search import Search, Task
from tomolab.analysis._estimators.lowrank.frames import Frames
from tomolab.analysis._estimators.lowrank.model import LowRank

_RANKS = (2, 3, 4, 6, 8, 12, 16)
_FEWEST_FRAMES, _FEWEST_SHOTS = 100, 400  # in a batch
_MOST_STEPS = 1500
_PATIENCE, _MOST_PATIENT_QUBITS = 3, 6
"""How many ranks in a row may fail, on so few qubits that they are quick to try."""


class _Stage(NamedTuple):
    fewest_steps: int
    epochs: int
    rate: float
    noise_rate: float


_EXPLORE = _Stage(fewest_steps=160, epochs=5, rate=0.4, noise_rate=0.0)
_ADD_COLUMNS = _Stage(fewest_steps=60, epochs=2, rate=0.2, noise_rate=0.1)
_SETTLE = _Stage(fewest_steps=60, epochs=2, rate=0.08, noise_rate=0.25)
_NOISE_ALONE = _Stage(fewest_steps=50, epochs=1, rate=0.0, noise_rate=0.25)
_AMPLITUDES_ALONE = _Stage(fewest_steps=80, epochs=3, rate=0.05, noise_rate=0.0)


class LowRankSearch(Search[LowRank]):
    def __init__(self, rng: np.random.Generator, mapper: Mapper = map, most_rank: int | None = None) -> None:
        super().__init__(rng, mapper)
        self._most_rank = most_rank

    def grow(self) -> Task[None]:
        qubits = self.training.qubits
        is_first = self.best is None
        for pure in self._trained(LowRank.random(qubits, self._rng), self.training, _EXPLORE):
            if is_first:
                self.best = pure  # a live analysis shows it forming
            yield
        pure = yield from self.settled(pure, self.training)
        self._record("rank 1", pure, is_first or self._is_clearly_better(pure, self.chosen))
        most = min(2**qubits, self._most_rank or _RANKS[-1])
        # Noise can stand in for a few missing columns, so that the next one alone gains nothing.
        patience = _PATIENCE if qubits <= _MOST_PATIENT_QUBITS else 1
        model = self.chosen
        misses = 0
        for rank in sorted({min(rank, most) for rank in _RANKS}):
            if rank > model.rank and misses < patience:
                model = yield from self._trained(model.grown(rank, self._rng), self.training, _ADD_COLUMNS)
                model = yield from self.settled(model, self.training)
                kept = self._judge(f"rank {rank}", model)
                if kept and rank == 2:
                    kept = not (yield from self._falls_back())
                misses = 0 if kept else misses + 1

    def _falls_back(self) -> Task[bool]:
        """A second column may pay only because it led the first out of a local maximum."""
        pure = yield from self.settled(self.chosen.leading_column(), self.training)
        is_enough = not self._is_clearly_better(self.chosen, pure)
        self._record("rank 1 again", pure, is_enough)
        return is_enough

    def settled(self, model: LowRank, evidence: Evidence) -> Task[LowRank]:
        return self._trained(model, evidence, _SETTLE)

    def final(self, evidence: Evidence) -> Task[LowRank]:
        """The amplitudes are many, and fit some of the shots' scatter. So the training shots show too little noise,
        and the held-out ones too much. The mean of their log-odds is kept.
        """
        model = self.chosen
        out_of_sample = yield from self._trained(model.smoothed(), self.held_out, _NOISE_ALONE)
        noise = (model.noise + out_of_sample.noise) / 2
        return (yield from self._trained(LowRank(model.factor, noise), evidence, _AMPLITUDES_ALONE))

    def _trained(self, model: LowRank, evidence: Evidence, stage: _Stage) -> Task[LowRank]:
        frames = Frames(evidence)
        size = max(_FEWEST_FRAMES, _FEWEST_SHOTS * len(frames) // evidence.shots)
        steps = int(np.clip(stage.epochs * len(frames) // size, stage.fewest_steps, _MOST_STEPS))
        schedule = Schedule(steps, stage.rate, stage.noise_rate)
        return descend(model, frames.batches(size, self._rng), evidence.shots, schedule, self._mapper)
