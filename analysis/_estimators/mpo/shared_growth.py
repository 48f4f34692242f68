"""Grows the matrix product with a shared tensor from independent, equal qubits, for as long as held-out shots bear each step out."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tomolab.analysis._core import Array, Gain
from tomolab.analysis._data import ShotCounts
from tomolab.analysis._estimators.mpo.purified import Likelihood, Purified, fitted

_MOST_BOND = 4
_STARTS, _PURE_STARTS, _FINALISTS = 12, 4, 2
_FIRST_STEPS, _STEPS = 30, 120
_SEARCH_SHOTS, _MOST_SHOTS = 4000, 16_000
_EVIDENCE = 1.5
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
    best: Purified = field(init=False)
    tried: list[tuple[str, float, float, bool]] = field(default_factory=list)
    """Each step's name, the surprise of training and of held-out shots, and whether it was kept."""

    def __iter__(self) -> Iterator[None]:
        self._few, self._many = (
            Likelihood(self.training.thinned(most, self.rng), self.effects)
            for most in (_SEARCH_SHOTS, _MOST_SHOTS)
        )
        self._scores: Array | None = None
        start = {
            "bulk": self._random(2, 1, 1, 1),
            "ends": np.array([[[1.0, 0]]] * 2),
            "noise": np.full(4, 0.1),
        }
        yield from self._try("equal, independent qubits", [Purified(self.training.qubits, start)])
        yield from self._try("bond 2", [self._fresh(index) for index in range(_STARTS)])
        if self.best.bond > 1:
            yield from self._try(
                "from a pure state", [self._purer() for _ in range(_PURE_STARTS)], hold_noise=True
            )
        yield from self._try(
            "each site's own noise",
            [self.best.changed(depolarizing=np.array([0.3]), spread=np.zeros(self.best.qubits))],
        )
        if self._surprise > self.hopeless_nll:
            return
        while 1 < self.best.bond < _MOST_BOND:
            if not (yield from self._try(f"bond {self.best.bond + 1}", [self._padded(0, 1)])):
                break
        yield from self._try("a second Kraus operator", [self._padded(1, 0)])

    def _try(
        self, name: str, starts: list[Purified], hold_noise: bool = False
    ) -> Generator[None, None, bool]:
        for steps, kept in ((_FIRST_STEPS, _FINALISTS), (_STEPS, 1)) if len(starts) > 1 else ():
            results = []
            for start in starts:
                results.append(fitted(start, self._few, steps, hold_noise and steps == _FIRST_STEPS))
                yield
            starts = [model for model, _ in sorted(results, key=lambda result: result[1])[:kept]]
        model, surprise = fitted(
            starts[0], self._many, _STEPS if self._many.shots < 2 * _SEARCH_SHOTS else _STEPS // 2
        )
        scores, weights = self._held_out_scores(model), self.held_out.counts / self.held_out.shots
        better = self._scores is None or Gain.of(scores - self._scores, self.held_out.counts).exceeds(
            _EVIDENCE
        )
        if better:
            self.best, self._scores, self._surprise = model, scores, -float(weights @ scores)
        self.tried.append((name, surprise, -float(weights @ scores), bool(better)))
        yield
        return bool(better)

    def _held_out_scores(self, model: Purified) -> Array:
        return model.chain().log_probabilities(self.effects, self.held_out.elements)

    def _random(self, *shape: int) -> Array:
        return self.rng.normal(0, np.sqrt(0.5), (*shape, 2))

    def _fresh(self, index: int) -> Purified:
        """Half of the starts are anywhere. The others are near the independent qubits, for weak, far-reaching correlations."""
        bulk, ends, noise = (
            self._random(2, 1, 2, 2),
            self._random(2, 2),
            np.full(4, 0.25 if index % 4 else 0.03),
        )
        if index % 2:
            alone = self.best.parameters["bulk"]
            bulk = alone / np.linalg.norm(alone) * np.eye(2)[:, :, None] + bulk * 0.3 / np.sqrt(
                self.best.qubits
            )
            noise = 0.8 * self.best.parameters["noise"]
            ends = np.eye(2)[:, :, None] * [1.0, 0.0] + ends * 0.1
        return Purified(self.best.qubits, {"bulk": bulk, "ends": ends, "noise": noise})

    def _purer(self) -> Purified:
        """The best so far with little noise and another phase between its branches.

        A model that began with the wrong phase hides that behind noise, and then has no slope towards the right one.
        """
        ends = self.best.parameters["ends"].view(complex)[..., 0] * np.exp(
            2j * np.pi * self.rng.random((2, self.best.bond))
        )
        noise = np.full(4, 0.2 / np.sqrt(self.best.qubits))
        return self.best.changed(ends=np.stack([ends.real, ends.imag], -1), noise=noise)

    def _padded(self, kraus: int, bond: int) -> Purified:
        """The best so far, with room for more, which starts out small and random."""

        def pad(array: Array, widths: list[int], size: float) -> Array:
            ends = [(0, 0)] * (array.ndim - len(widths) - 1) + [(0, width) for width in (*widths, 0)]
            new = np.pad(np.zeros(array.shape), ends, constant_values=1)
            return np.asarray(np.pad(array, ends) + size * new * self.rng.standard_normal(new.shape))

        old = self.best.parameters
        bulk = old["bulk"] * np.sqrt(self.best.bond) / np.linalg.norm(old["bulk"])
        return self.best.changed(
            bulk=pad(bulk, [kraus, bond, bond], 0.03), ends=pad(old["ends"], [bond], 0.03)
        )
