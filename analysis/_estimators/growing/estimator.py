"""The base of `mpo` and `lowrank`: it runs their search in short slices when live, and to its end when offline."""

import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from tomolab.analysis._core import Array, FitOptions, InputError, Mapper
from tomolab.analysis._data import AnyEvidence, digits_of
from tomolab.analysis._estimators.growing.descent import SHARDS
from tomolab.analysis._estimators.growing.search import Search, completed
from tomolab.analysis._estimators.held_out import Grouped, require_shots
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._states import MatrixProduct, NoisyFactor

MOST_LIVE_MATRIX_QUBITS = 8
_MOST_ENUMERATED = 50_000
_STEP_S = 0.015
"""The processor time that counts as one step of `work`."""
_REGROW = 3
"""A live model tries to grow again each time that the shots have multiplied by so much."""


@contextlib.contextmanager
def both_cores() -> Iterator[Mapper]:
    """Each shard gets a thread. The matrices are too small for BLAS's own threads to help."""
    with threadpool_limits(1), ThreadPoolExecutor(SHARDS) as pool:

        def mapper(function: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
            shards = list(items)
            return pool.map(function, shards) if len(shards) > 1 else map(function, shards)

        yield mapper


class GrowingEstimator(ABC):
    name: ClassVar[str]

    def __init__(self, options: FitOptions) -> None:
        self._options = options
        self._search = self._new_search(map)
        self._growth: Iterator[Any] | None = None
        self._refinement: Iterator[Any] | None = None
        self._grown_on = self._refined_on = 0

    @abstractmethod
    def _new_search(self, mapper: Mapper) -> Search[Any]: ...

    @abstractmethod
    def _model_from(self, weights: dict[str, Array]) -> Any: ...

    @abstractmethod
    def _describe(self, model: Any, trial: Any, final: bool) -> Estimate:
        """`trial` is the model that hasn't seen the held-out shots."""

    def observe(self, evidence: AnyEvidence) -> None:
        self._evidence = require_shots(evidence, self.name).per_qubit
        if self._options.joint_readout and self._evidence.readout is not None:
            raise InputError(f"{self.name} takes each qubit's own readout error. Leave out --joint-readout.")
        self._search.use(self._evidence)

    def work(self, steps: int) -> bool:
        """Growth and refinement take turns, so that the model follows new shots while a larger one is tried."""
        shots = self._evidence.shots
        deadline_s = time.thread_time() + steps * _STEP_S
        while time.thread_time() < deadline_s or self._search.best is None:
            if self._growth is None and shots >= _REGROW * self._grown_on:
                self._growth = self._search.grow()
                self._grown_on = shots
            if self._refinement is None and self._search.steps and shots > self._refined_on:
                self._refinement = self._search.refine()
                self._refined_on = shots
            if self._growth is None and self._refinement is None:
                return True
            self._growth, self._refinement = _advanced(self._growth), _advanced(self._refinement)
        return False

    def estimate(self) -> Estimate:
        return self._describe(self._search.chosen, self._search.chosen, final=False)

    def restore(self, weights: dict[str, Array]) -> None:
        if not all(np.isfinite(array).all() for array in weights.values()):
            raise FloatingPointError("its checkpoint has numbers that aren't finite")
        if weights:
            self._search.best = self._model_from(weights)

    def fit(self, evidence: AnyEvidence) -> Estimate:
        with both_cores() as mapper:
            self._search = self._new_search(mapper)
            self.observe(evidence)
            completed(self._search.grow())
            self._final = completed(self._search.final(self._evidence))
            return self._describe(self._final, self._search.chosen, final=True)

    def _scored(
        self, state: MatrixProduct | NoisyFactor, trial: MatrixProduct | NoisyFactor, final: bool
    ) -> Estimate:
        """An estimate that so far only says how well the model predicts shots."""
        evidence, held_out = self._evidence, self._search.held_out
        figures: dict[str, Any] = {"growth": [list(step) for step in self._search.steps]}
        try:
            data = Grouped(evidence, self._options.povm)
        except InputError:  # chosen bases and random unitaries make no POVM
            data = None
        logs = None
        if final or data is None:
            logs = self._search.chosen.log_probabilities(held_out)
            figures["held_out_nll"] = -float(np.average(logs, weights=held_out.tally.counts))
        if data is None:
            return Estimate(evidence.shots, figures=figures, held_out_logs=logs)
        effects = data.povm.effects(evidence.qubits, evidence.readout.affine if evidence.readout else None)
        scores = trial.log_probabilities(effects, data.held_out.outcomes)
        figures |= data.figures(-float(data.held_out.weights @ scores))
        if (size := data.povm.outcomes**evidence.qubits) <= _MOST_ENUMERATED:
            rows = digits_of(np.arange(size), data.povm.outcomes, evidence.qubits)
            figures |= data.against_histogram(np.exp(state.log_probabilities(effects, rows)))
        warnings = data.warnings(self.name, scores) if final else ()
        return Estimate(
            evidence.shots, figures=figures, warnings=warnings, held_out_scores=scores, held_out_logs=logs
        )


def _advanced(task: Iterator[Any] | None) -> Iterator[Any] | None:
    """The task after one more of its steps, or None once it has ended."""
    for _ in task or ():
        return task
    return None
