"""The pair of Boltzmann machines as an estimator: several starts, a size chosen on held-out data, and a last fit of all."""

from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, FitOptions, best_of
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators.maxlik import fit_maxlik, with_uncorrected
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._estimators.rbm.curvature import quadratic_nll
from tomolab.analysis._estimators.rbm.machines import Machines

_SIZES = ((1, 3), (1, 6), (2, 6), (4, 10), (16, 16))
"""Rank and hidden units, simplest first."""
_STARTS = 6
_START_STEPS, _STEPS = 200, 1000
_ENOUGH_NATS = 1e-4
_LIVE_SAMPLES = 20_000


class Trained(NamedTuple):
    machines: Machines
    parameters: Array

    @property
    def rho(self) -> Array:
        return self.machines.rho(self.parameters)


def trained(machines: Machines, samples: Samples, guide: Array, rng: np.random.Generator) -> Trained:
    """The likelihood has many local maxima in the phases. So each start first imitates `guide`, a cheap fit."""
    values, vectors = np.linalg.eigh(guide)
    kept = vectors[:, -machines.rank :] * np.sqrt(values[-machines.rank :].clip(0))
    goal = kept @ kept.conj().T / np.vdot(kept, kept).real

    def distance(rho: Array) -> tuple[float, Array]:
        return float(np.vdot(rho - goal, rho - goal).real), 2 * (rho - goal)

    starts = [machines.train(machines.random(rng), distance, _START_STEPS, 1e-8) for _ in range(_STARTS)]
    parameters = min(starts, key=lambda start: start[1])[0]
    return Trained(machines, _polished(machines, parameters, samples))


def _polished(machines: Machines, parameters: Array, samples: Samples) -> Array:
    """With many samples most steps are taken on the likelihood's quadratic model."""
    enough, steps = _ENOUGH_NATS / samples.shots, _STEPS
    if (model := quadratic_nll(samples, machines.rho(parameters))) is not None:
        closer, steps = machines.train(parameters, model, _STEPS, enough)[0], _STEPS // 20
        parameters = min(
            parameters, closer, key=lambda each: samples.negative_log_likelihood(machines.rho(each))[0]
        )
    return machines.train(parameters, samples.negative_log_likelihood, steps, enough)[0]


class BoltzmannEstimator:
    def __init__(self, options: FitOptions) -> None:
        self._options, self._rng = options, np.random.default_rng(options.seed)
        self._model: Trained | None = None
        self._trial: Array | None = None
        self._restored: dict[str, Array] = {}
        self._sized_on = 0

    def observe(self, evidence: Samples) -> None:
        self._samples, self._training = evidence, evidence.split[0].at_most(_LIVE_SAMPLES)
        if "parameters" in self._restored and "size" in self._restored:
            parameters, machines = self._restored["parameters"], Machines(*self._restored["size"].tolist())
            if parameters.shape == machines.shape and np.isfinite(parameters).all():
                self._model, self._sized_on = Trained(machines, parameters), self._training.shots
        self._restored = {}
        # Live, the size is chosen again each time that the data have grown fourfold.
        fits = self._model is not None and self._model.machines.levels == evidence.levels
        if not fits or self._training.shots > 4 * self._sized_on:
            self._model, self._sized_on = self._sized(self._training, evidence.split[1]), self._training.shots

    def work(self, steps: int) -> bool:
        if self._model is None:
            return True
        machines, enough = self._model.machines, 100 * _ENOUGH_NATS / self._training.shots
        parameters, _, done = machines.train(
            self._model.parameters, self._training.negative_log_likelihood, steps, enough
        )
        self._model = Trained(machines, parameters)
        return done

    def estimate(self) -> Estimate:
        assert self._model is not None
        (machines, parameters), samples, rho = self._model, self._samples, self._model.rho
        figures: dict[str, float] = {
            "rank": machines.rank,
            "visible_units": machines.visible_units,
            "hidden_units": machines.hidden,
            "parameters": machines.parameters,
        }
        if (held_out := samples.split[1]).shots:
            figures["held_out_nll"] = held_out.negative_log_likelihood(
                rho if self._trial is None else self._trial
            )[0]
        weights = {
            "parameters": parameters,
            "size": np.array([machines.levels, machines.rank, machines.hidden]),
        }
        return Estimate(
            samples.shots, rho, figures, weights, others=with_uncorrected(rho, samples.efficiency)
        )

    def restore(self, weights: dict[str, Array]) -> None:
        self._restored = weights

    def fit(self, evidence: Samples) -> Estimate:
        self._samples, self._rng = evidence, np.random.default_rng(self._options.seed)
        machines, parameters = chosen = self._sized(*evidence.split)
        self._trial = chosen.rho
        onward = Trained(machines, _polished(machines, parameters, evidence))
        afresh = trained(machines, evidence, fit_maxlik(evidence).rho, self._rng)
        self._model = min(onward, afresh, key=lambda model: evidence.negative_log_likelihood(model.rho)[0])
        return self.estimate()

    def trial_state(self, evidence: Samples) -> Array | None:
        return self._trial

    def _sized(self, training: Samples, held_out: Samples) -> Trained:
        """Larger machines are tried until two in a row do no better on the held-out samples."""
        most, guide = min(self._options.rank or training.levels, training.levels), fit_maxlik(training).rho
        wanted = [(most, self._options.hidden)] if self._options.hidden else _SIZES
        sizes = dict.fromkeys(Machines(training.levels, min(rank, most), hidden) for rank, hidden in wanted)
        models: dict[Machines, Trained] = {}
        scores: dict[Machines, Array] = {}
        for machines in sizes:
            models[machines] = trained(machines, training, guide, self._rng)
            scores[machines] = (
                -np.log(held_out.densities(models[machines].rho)) if held_out.shots else np.zeros(1)
            )
            if best_of(scores) in list(scores)[:-2]:
                break
        return models[best_of(scores)]
