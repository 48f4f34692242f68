"""A locally purified matrix product, grown on held-out shots."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._held_out import Grouped, require_shots
from tomolab.analysis._models.growth import Growth
from tomolab.analysis._models.purified import Likelihood, Purified, fitted
from tomolab.analysis._options import FitOptions
from tomolab.analysis._tally import digits_of

MAX_STATE_QUBITS = 8
_MOST_ENUMERATED = 50_000
_FINAL_STEPS, _LIVE_STEPS, _LIVE_SHOTS = 40, 10, 16_000
_LIVE_STARTS = 6
_REGROW = 4
"""A live model is grown afresh each time that the shots have multiplied by so much."""


class PurifiedEstimator:
    def __init__(self, options: FitOptions) -> None:
        torch.set_num_threads(1)
        self._options, self._rng = options, np.random.default_rng(options.seed)
        self._model: Purified | None = None
        self._earlier: Purified | None = None
        self._growth: Growth | None = None
        self._growing: Iterator[None] | None = None
        self._grown_on, self._is_behind = 0, False

    def observe(self, evidence: AnyEvidence) -> None:
        self._evidence, self._is_behind = require_shots(evidence, "mpo"), True
        if self._evidence.readout is not None and self._evidence.readout.joint is not None:
            raise InputError("mpo takes each qubit's own readout error. Leave out --joint-readout.")
        if self._evidence.qubits < 2:
            raise InputError("mpo is for a chain of qubits. For one, use --model mle.")

    def work(self, steps: int) -> bool:
        evidence = self._evidence
        if self._growing is None and evidence.shots >= _REGROW * self._grown_on:
            self._growth, self._grown_on = (
                Growth(*evidence.split, evidence.effects(), self._rng, _LIVE_STARTS),
                evidence.shots,
            )
            self._growing, self._earlier = iter(self._growth), self._model
        if self._growing is not None and self._growth is not None:
            if next(self._growing, True):
                self._growing = None
            # An earlier model stays until the new growth has settled on its bond.
            if self._earlier is None or self._growing is None or len(self._growth.tried) > 1:
                self._model = self._growth.leading
            return False
        if self._is_behind and self._model is not None:
            likelihood = Likelihood(evidence.split[0].thinned(_LIVE_SHOTS, self._rng), evidence.effects())
            self._model, self._is_behind = fitted(self._model, likelihood, _LIVE_STEPS)[0], False
        return True

    def estimate(self) -> Estimate:
        assert self._model is not None
        return self._describe(self._model, self._model, final=False)

    def restore(self, weights: dict[str, Array]) -> None:
        if weights:
            parameters = {
                name: np.array(array)
                for name, array in weights.items()
                if name not in ("tensors", "stiffness")
            }
            self._model = Purified(len(weights["tensors"]), parameters, float(weights["stiffness"][0]))

    def fit(self, evidence: AnyEvidence) -> Estimate:
        self.observe(evidence)
        effects = self._evidence.effects()
        self._growth = Growth(*self._evidence.split, effects, np.random.default_rng(self._options.seed))
        for _ in self._growth:
            pass
        self._model = self._growth.best
        model = fitted(self._model, Likelihood(self._evidence.tally, effects), _FINAL_STEPS)[0]
        return self._describe(model, self._model, final=True)

    def trial_state(self, evidence: Evidence) -> Array | None:
        assert self._model is not None
        return self._model.chain().matrix() if evidence.qubits <= MAX_STATE_QUBITS else None

    def _describe(self, model: Purified, trial: Purified, final: bool) -> Estimate:
        """`trial` is the model that hasn't seen the held-out shots."""
        evidence, chain, qubits = self._evidence, model.chain(), model.qubits
        held_out, scores = evidence.split[1], None
        warnings: tuple[str, ...] = ()
        figures: dict[str, Any] = {
            "bond": model.bond,
            "kraus": model.kraus,
            "per_site": [
                label for name, label in (("spread", "noise"), ("own", "tensor")) if name in model.parameters
            ],
            "parameters": sum(array.size for array in model.parameters.values()),
            "growth": [list(step) for step in self._growth.tried] if self._growth else [],
        }
        with contextlib.suppress(InputError):  # chosen bases make no POVM
            data = Grouped(evidence, self._options.povm)
            effects = data.povm.effects(qubits, evidence.readout.affine if evidence.readout else None)
            scores = trial.chain().log_probabilities(effects, data.held_out.outcomes)
            figures |= data.figures(-float(data.held_out.weights @ scores))
            if (size := data.povm.outcomes**qubits) <= _MOST_ENUMERATED:
                rows = digits_of(np.arange(size), data.povm.outcomes, qubits)
                figures |= data.against_histogram(np.exp(chain.log_probabilities(effects, rows)))
            warnings = data.warnings("mpo", scores) if final else ()
        if scores is None:
            own = trial.chain().log_probabilities(evidence.effects(), held_out.elements)
            figures["held_out_nll"] = -float(held_out.counts @ own / held_out.shots)
        weights = model.parameters | {"tensors": chain.pack(), "stiffness": np.array([model.stiffness])}
        rho = chain.matrix() if qubits <= MAX_STATE_QUBITS else None
        return Estimate(evidence.shots, rho, figures, weights, warnings, held_out_scores=scores, chain=chain)
