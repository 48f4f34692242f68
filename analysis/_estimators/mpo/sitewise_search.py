"""How `Sitewise` is trained: its bond and then its Kraus rank grow for as long as held-out shots confirm it."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators.growing.descent import Schedule, descend
from tomolab.analysis._estimators.growing.search import Search, Task
from tomolab.analysis._estimators.mpo.likelihood import batches, fits_a_table
from tomolab.analysis._estimators.mpo.sitewise import Sitewise
from tomolab.analysis._states import Pointer

_BONDS, _KRAUS_RANKS = (3, 4, 6, 8), (2, 4)
_KRAUS_GAIN_ERRORS = 2.0
"""In standard errors. An idle Kraus operator costs little likelihood and much fidelity, so it must prove more."""
_OVERFITTING = 9.0
"""The two biases of the noise go as bond^2 / shots and as 1 / sqrt(shots). This ratio is fitted to noisy brickwork."""
_COHERENCE_NATS = 4.0
"""Two idle parameters gain so much with the probability exp(-4), or once in fifty fits."""
_STARTS_ON_A_TABLE = 3
"""A few qubits are quick to fit, and a coherence across all of them is easy to miss from one start."""


class _Stage(NamedTuple):
    steps: int
    rate: float
    noise_rate: float
    rows: int
    """The most in a batch."""


# While it explores, the noise falls slowly, so that the smoothing lasts until the tensors have found their places.
_EXPLORE = _Stage(steps=300, rate=0.4, noise_rate=0.06, rows=600)
_EXPLORE_A_TABLE = _EXPLORE._replace(steps=120)
_SETTLE = _Stage(steps=80, rate=0.05, noise_rate=0.3, rows=2000)
_POLISH = _Stage(steps=120, rate=0.04, noise_rate=0.3, rows=4000)
_POLISHING_EPOCHS, _MOST_POLISHING_STEPS = 8, 2000


class SitewiseSearch(Search[Sitewise]):
    def grow(self) -> Task[None]:
        if self.best is None or self.best.bond == 1:
            yield from self._begin()
        else:  # it was fitted to fewer shots, and may be stuck
            again = yield from self._explored(self.chosen.smoothed())
            self._judge(f"bond {again.bond} again", again)
        yield from self._widen()
        # The next steps gain little, and must not be credited with what more training would have gained.
        self.best = yield from self._polished(self.chosen, self.training)
        if Pointer.of(self.best.chain()).hides_a_coherence:
            yield from self._seek_coherence()
        if (yield from self._add_kraus_operators()):
            yield from self._widen()

    def settled(self, model: Sitewise, evidence: Evidence) -> Task[Sitewise]:
        return self._trained(model, evidence, _SETTLE)

    def final(self, evidence: Evidence) -> Task[Sitewise]:
        return self._polished(self.chosen, evidence)

    def _begin(self) -> Task[None]:
        """Bond 2, unless independent qubits do as well."""
        start = Sitewise.independent(self.training)
        is_first = self.best is None
        candidates: list[Sitewise] = []
        for _ in range(_STARTS_ON_A_TABLE if fits_a_table(self.training) else 1):
            for model in self._explored(start.grown(2, 1, self._rng)):
                if is_first and not candidates:
                    self.best = model  # a live analysis shows it forming
                yield
            candidates.append(model)
        self._record("independent qubits", (yield from self.settled(start, self.training)), kept=True)
        self._judge("bond 2", min(candidates, key=lambda model: self._mean_nll(model, self.training)))

    def _widen(self) -> Task[None]:
        most = 2 ** ((self.chosen.qubits + 1) // 2)
        for bond in [bond for bond in _BONDS if self.chosen.bond < bond <= most]:
            start = self.chosen.grown(bond, self.chosen.kraus, self._rng)
            model = yield from self._explored(start.smoothed())
            if not self._judge(f"bond {bond}", model):
                return

    def _seek_coherence(self) -> Task[None]:
        """Few shots see it, and fewer are held out. It adds only a size and a phase, so the training shots may decide."""
        start = min(self.chosen.nearly_pure(), key=lambda model: self._mean_nll(model, self.training))
        model = yield from self.settled(start, self.training)
        gain_nats = self._training_gain_nats(model, self.chosen)
        kept = gain_nats > _COHERENCE_NATS and not self._is_clearly_better(self.chosen, model)
        self._record("from a nearly pure state", model, kept)

    def _add_kraus_operators(self) -> Task[bool]:
        before = self.chosen.kraus
        for kraus in [kraus for kraus in _KRAUS_RANKS if kraus > before]:
            start = self.chosen.grown(self.chosen.bond, kraus, self._rng)
            model = yield from self._polished(start, self.training)
            if not self._judge(f"{kraus} Kraus operators", model, _KRAUS_GAIN_ERRORS):
                break
        return self.chosen.kraus > before

    def _explored(self, start: Sitewise) -> Task[Sitewise]:
        stage = _EXPLORE_A_TABLE if fits_a_table(self.training) else _EXPLORE
        model = yield from self._trained(start, self.training, stage)
        return (yield from self.settled(model, self.training))

    def _polished(self, model: Sitewise, evidence: Evidence) -> Task[Sitewise]:
        steps = _POLISHING_EPOCHS * len(evidence.tally.counts) // _POLISH.rows
        steps = int(np.clip(steps, _POLISH.steps, _MOST_POLISHING_STEPS))
        return self._trained(model, evidence, _POLISH._replace(steps=steps))

    def _trained(self, model: Sitewise, evidence: Evidence, stage: _Stage) -> Task[Sitewise]:
        shots = batches(evidence, stage.rows, model.bond**2, self._rng)
        # The tensors take some of the noise for signal. With few shots that alone offsets the rare errors' bias.
        penalty = max(0.0, 1 - _OVERFITTING * model.bond**2 / evidence.shots**0.5)
        schedule = Schedule(stage.steps, stage.rate, stage.noise_rate, penalty)
        return descend(model, shots, evidence.shots, schedule, self._mapper)
