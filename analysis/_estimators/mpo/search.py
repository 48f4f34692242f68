"""Chooses between the two matrix products: one with a tensor for each site, and one whose sites share a tensor."""

import numpy as np
import torch

from tomolab.analysis._core import Mapper
from tomolab.analysis._data import Evidence
from tomolab.analysis._estimators.growing.search import Search, Task
from tomolab.analysis._estimators.mpo.shared import Likelihood, SharedTensor, fitted
from tomolab.analysis._estimators.mpo.shared_growth import Growth
from tomolab.analysis._estimators.mpo.sitewise import Sitewise
from tomolab.analysis._estimators.mpo.sitewise_search import SitewiseSearch

ChainModel = Sitewise | SharedTensor

_FEWEST_QUBITS_TO_SHARE = 7
"""Fewer have so few parameters that sharing them gains little."""
_MOST_UNEVENNESS = 0.04
"""Of neighbours' 15 Pauli coefficients: their variance along the chain, summed. Brickwork has over 0.5."""
_FITTING_NOISE_SHOTS = 200
"""Over the shots, this bounds what a fit's own noise adds to that variance."""
_PLENTY_OF_SHOTS = 500
"""For each qubit. A site's own dozen parameters then cost about 0.01 nats a shot."""
_HOPELESS_NATS = 0.02  # a shared tensor that is so far behind at bond 2 grows no further
_SETTLING_STEPS, _POLISHING_STEPS = 12, 40
_MOST_SETTLING_SHOTS = 16_000


class ChainSearch(Search[ChainModel]):
    def __init__(self, rng: np.random.Generator, mapper: Mapper = map) -> None:
        super().__init__(rng, mapper)
        torch.set_num_threads(1)
        self._sitewise = SitewiseSearch(rng, mapper)
        self._sitewise.steps = self.steps

    def use(self, evidence: Evidence) -> None:
        super().use(evidence)
        self._sitewise.training, self._sitewise.held_out = self.training, self.held_out

    def grow(self) -> Task[None]:
        if isinstance(self.best, Sitewise):
            self._sitewise.best = self.best
        for _ in self._sitewise.grow():
            self._adopt_sitewise()
            yield
        self._adopt_sitewise()
        sitewise = self._sitewise.chosen
        if _may_gain_by_sharing(sitewise, self.training.shots):
            hopeless_nll = self._mean_nll(sitewise, self.held_out) + _HOPELESS_NATS
            growth = Growth(
                self.training.tally, self.held_out.tally, self.training.effects(), self._rng, hopeless_nll
            )
            yield from growth
            self.steps += growth.tried
            self.best = growth.best
        if isinstance(self.best, SharedTensor) and self._is_clearly_better(self._sitewise.chosen, self.best):
            self.best = self._sitewise.best

    def refine(self) -> Task[None]:
        if isinstance(self.best, SharedTensor):
            yield from super().refine()
        else:
            self._sitewise.best = self._sitewise.best or self.best
            yield from self._sitewise.refine()
            self._adopt_sitewise()

    def settled(self, model: ChainModel, evidence: Evidence) -> Task[ChainModel]:
        if isinstance(model, Sitewise):
            return (yield from self._sitewise.settled(model, evidence))
        shots = evidence.tally.thinned(_MOST_SETTLING_SHOTS, self._rng)
        return fitted(model, Likelihood(shots, evidence.effects()), _SETTLING_STEPS)[0]

    def final(self, evidence: Evidence) -> Task[ChainModel]:
        if isinstance(self.chosen, Sitewise):
            return (yield from self._sitewise.final(evidence))
        return fitted(self.chosen, Likelihood(evidence.tally, evidence.effects()), _POLISHING_STEPS)[0]

    def _adopt_sitewise(self) -> None:
        if not isinstance(self.best, SharedTensor):
            self.best = self._sitewise.best


def _may_gain_by_sharing(sitewise: Sitewise, shots: int) -> bool:
    """Fitting shared parameters takes long. It is not worth it where the sites plainly differ, or shots are plenty."""
    is_well_fitted = sitewise.bond > 1 and shots > _PLENTY_OF_SHOTS * sitewise.qubits
    unevenness = sitewise.chain().windows(2).var(0).sum()
    is_uniform = bool(unevenness < _MOST_UNEVENNESS + _FITTING_NOISE_SHOTS / shots)
    return sitewise.qubits >= _FEWEST_QUBITS_TO_SHARE and is_uniform and not is_well_fitted
