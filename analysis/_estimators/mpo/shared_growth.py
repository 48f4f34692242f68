"""How `SharedTensor` is trained: it grows from equal, independent qubits for as long as held-out shots confirm it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tomolab.analysis._core import Array, Gain
from tomolab.analysis._data import ShotCounts
from tomolab.analysis._estimators.growing.search import Step, Task
from tomolab.analysis._estimators.mpo.shared import Likelihood, SharedTensor, fitted

_MOST_BOND = 4
_STARTS, _PURE_STARTS, _FINALISTS = 12, 4, 2
_FIRST_STEPS, _STEPS = 30, 120
_SEARCH_SHOTS, _MOST_SHOTS = 4000, 16_000
_NEW_SIZE = 0.03  # the amplitude with which a new part of the tensor starts
_LEAST_GAIN_ERRORS = 1.5
"""In standard errors: by how much a larger model must beat a smaller one."""


@dataclass
class Growth:
    """Iterating takes a fit at a time. `best` is the choice so far."""

    training: ShotCounts
    held_out: ShotCounts
    effects: Sequence[Array]
    rng: np.random.Generator
    hopeless_nll: float
    """If the held-out shots score worse than this at bond 2, nothing larger is tried."""
    best: SharedTensor = field(init=False)
    tried: list[Step] = field(default_factory=list)

    def __iter__(self) -> Iterator[None]:
        self._few = Likelihood(self.training.thinned(_SEARCH_SHOTS, self.rng), self.effects)
        self._many = Likelihood(self.training.thinned(_MOST_SHOTS, self.rng), self.effects)
        self._scores: Array | None = None
        start = {
            "bulk": self._random(2, 1, 1, 1),
            "ends": np.array([[[1.0, 0]]] * 2),
            "noise": np.full(4, 0.1),
        }
        yield from self._try("equal, independent qubits", [SharedTensor(self.training.qubits, start)])
        yield from self._try("bond 2", [self._fresh(index) for index in range(_STARTS)])
        if self.best.bond > 1:
            purer = [self._purer() for _ in range(_PURE_STARTS)]
            yield from self._try("from a pure state", purer, hold_noise=True)
        uneven = self.best.changed(depolarizing=np.array([0.3]), spread=np.zeros(self.best.qubits))
        yield from self._try("each site's own noise", [uneven])
        if self._best_nll > self.hopeless_nll:
            return
        while 1 < self.best.bond < _MOST_BOND:
            if not (yield from self._try(f"bond {self.best.bond + 1}", [self._padded(bond=1)])):
                break
        yield from self._try("a second Kraus operator", [self._padded(kraus=1)])

    def _try(self, name: str, starts: list[SharedTensor], hold_noise: bool = False) -> Task[bool]:
        """Fits the best of some starts, and makes it `best` if it wins on the held-out shots."""
        if len(starts) > 1:
            starts = yield from self._ranked(starts, _FIRST_STEPS, hold_noise)
            starts = yield from self._ranked(starts[:_FINALISTS], _STEPS, hold_noise=False)
        steps = _STEPS if self._many.shots < 2 * _SEARCH_SHOTS else _STEPS // 2
        model, training_nll = fitted(starts[0], self._many, steps)
        counts = self.held_out.counts
        scores = model.chain().log_probabilities(self.effects, self.held_out.elements)
        held_out_nll = -float((counts / self.held_out.shots) @ scores)
        kept = self._scores is None or Gain.of(scores - self._scores, counts).exceeds(_LEAST_GAIN_ERRORS)
        if kept:
            self.best, self._scores, self._best_nll = model, scores, held_out_nll
        self.tried.append(Step(f"shared: {name}", training_nll, held_out_nll, kept))
        yield
        return kept

    def _ranked(self, starts: list[SharedTensor], steps: int, hold_noise: bool) -> Task[list[SharedTensor]]:
        """Each after some steps on a few of the shots, with the most likely first."""
        losses = {}
        for start in starts:
            model, loss = fitted(start, self._few, steps, hold_noise)
            losses[model] = loss
            yield
        return sorted(losses, key=losses.__getitem__)

    def _random(self, *shape: int) -> Array:
        return self.rng.normal(0, np.sqrt(0.5), (*shape, 2))

    def _fresh(self, index: int) -> SharedTensor:
        """Half of the starts are anywhere. The others are near the independent qubits, for weak, far-reaching correlations."""
        bulk, ends = self._random(2, 1, 2, 2), self._random(2, 2)
        noise = np.full(4, 0.25 if index % 4 else 0.03)  # one start in four is nearly pure
        if index % 2:
            alone = self.best.parameters["bulk"]
            copies = alone / np.linalg.norm(alone) * np.eye(2)[:, :, None]
            bulk = copies + bulk * 0.3 / np.sqrt(self.best.qubits)
            noise = 0.8 * self.best.parameters["noise"]
            ends = np.eye(2)[:, :, None] * [1.0, 0.0] + ends * 0.1
        return SharedTensor(self.best.qubits, {"bulk": bulk, "ends": ends, "noise": noise})

    def _purer(self) -> SharedTensor:
        """The best so far with little noise and another phase between its branches.

        A model that began with the wrong phase hides that behind noise, and then has no slope towards the right one.
        """
        phases = np.exp(2j * np.pi * self.rng.random((2, self.best.bond)))
        ends = self.best.parameters["ends"].view(complex)[..., 0] * phases
        noise = np.full(4, 0.2 / np.sqrt(self.best.qubits))
        return self.best.changed(ends=np.stack([ends.real, ends.imag], -1), noise=noise)

    def _padded(self, kraus: int = 0, bond: int = 0) -> SharedTensor:
        """The best so far, with room for more, which starts out small and random."""

        def pad(array: Array, widths: list[int]) -> Array:
            ends = [(0, 0)] * (array.ndim - len(widths) - 1) + [(0, width) for width in (*widths, 0)]
            new = np.pad(np.zeros(array.shape), ends, constant_values=1)
            return np.asarray(np.pad(array, ends) + _NEW_SIZE * new * self.rng.standard_normal(new.shape))

        old = self.best.parameters
        bulk = old["bulk"] * np.sqrt(self.best.bond) / np.linalg.norm(old["bulk"])
        return self.best.changed(bulk=pad(bulk, [kraus, bond, bond]), ends=pad(old["ends"], [bond]))
