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
_START_STEPS, _STEPS, _STEPS_AFTER_QUADRATIC = 200, 1000, 50
_ENOUGH_NATS, _LIVE_ENOUGH_NATS = 1e-4, 1e-2  # training ends when a step gains less, over all the samples
_LIVE_SAMPLES = 20_000
_RESIZE_FACTOR = 4  # live, the size is chosen again each time that the samples have multiplied by so much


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
    exact = samples.negative_log_likelihood
    enough = _ENOUGH_NATS / samples.shots
    if (quadratic := quadratic_nll(samples, machines.rho(parameters))) is None:
        return machines.train(parameters, exact, _STEPS, enough)[0]
    closer = machines.train(parameters, quadratic, _STEPS, enough)[0]
    start = min(parameters, closer, key=lambda each: exact(machines.rho(each))[0])
    return machines.train(start, exact, _STEPS_AFTER_QUADRATIC, enough)[0]


def _from_checkpoint(weights: dict[str, Array]) -> Trained | None:
    """None if there is none, or if it is damaged."""
    if not {"parameters", "size"} <= weights.keys():
        return None
    model = Trained(Machines(*weights["size"].tolist()), weights["parameters"])
    is_sound = model.parameters.shape == model.machines.shape and np.isfinite(model.parameters).all()
    return model if is_sound else None


class BoltzmannEstimator:
    def __init__(self, options: FitOptions) -> None:
        self._options = options
        self._rng = np.random.default_rng(options.seed)
        self._model: Trained | None = None
        self._trial: Array | None = None
        self._restored: dict[str, Array] = {}
        self._sized_on = 0

    def observe(self, evidence: Samples) -> None:
        self._samples = evidence
        self._training = evidence.split[0].at_most(_LIVE_SAMPLES)
        if (restored := _from_checkpoint(self._restored)) is not None:
            self._model = restored
            self._sized_on = self._training.shots
        self._restored = {}
        fits = self._model is not None and self._model.machines.levels == evidence.levels
        if not fits or self._training.shots > _RESIZE_FACTOR * self._sized_on:
            self._model = self._sized(self._training, evidence.split[1])
            self._sized_on = self._training.shots

    def work(self, steps: int) -> bool:
        if self._model is None:
            return True
        machines, parameters = self._model
        enough = _LIVE_ENOUGH_NATS / self._training.shots
        objective = self._training.negative_log_likelihood
        parameters, _, done = machines.train(parameters, objective, steps, enough)
        self._model = Trained(machines, parameters)
        return done

    def estimate(self) -> Estimate:
        assert self._model is not None
        machines, parameters = self._model
        samples = self._samples
        rho = self._model.rho
        figures: dict[str, float] = {
            "rank": machines.rank,
            "visible_units": machines.visible_units,
            "hidden_units": machines.hidden,
            "parameters": machines.parameters,
        }
        if (held_out := samples.split[1]).shots:
            trial = rho if self._trial is None else self._trial
            figures["held_out_nll"] = held_out.negative_log_likelihood(trial)[0]
        size = np.array([machines.levels, machines.rank, machines.hidden])
        others = with_uncorrected(rho, samples.efficiency)
        return Estimate(samples.shots, rho, figures, {"parameters": parameters, "size": size}, others=others)

    def restore(self, weights: dict[str, Array]) -> None:
        self._restored = weights

    def fit(self, evidence: Samples) -> Estimate:
        self._samples = evidence
        self._rng = np.random.default_rng(self._options.seed)
        chosen = self._sized(*evidence.split)
        self._trial = chosen.rho
        onward = Trained(chosen.machines, _polished(*chosen, evidence))
        afresh = trained(chosen.machines, evidence, fit_maxlik(evidence).rho, self._rng)
        self._model = min(onward, afresh, key=lambda model: evidence.negative_log_likelihood(model.rho)[0])
        return self.estimate()

    def trial_state(self, evidence: Samples) -> Array | None:
        return self._trial

    def _sized(self, training: Samples, held_out: Samples) -> Trained:
        """Larger machines are tried until two in a row do no better on the held-out samples."""
        most = min(self._options.rank or training.levels, training.levels)
        guide = fit_maxlik(training).rho
        wanted = [(most, self._options.hidden)] if self._options.hidden else _SIZES
        sizes = dict.fromkeys(Machines(training.levels, min(rank, most), hidden) for rank, hidden in wanted)
        models: dict[Machines, Trained] = {}
        losses: dict[Machines, Array] = {}
        for machines in sizes:
            models[machines] = trained(machines, training, guide, self._rng)
            rho = models[machines].rho
            losses[machines] = -np.log(held_out.densities(rho)) if held_out.shots else np.zeros(1)
            if best_of(losses) in list(losses)[:-2]:
                break
        return models[best_of(losses)]
