"""Bootstrap intervals for what an estimator's state gives."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import stdtrit

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    Array,
    FitOptions,
    InputError,
    Mapper,
    Measured,
    as_vector,
)
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, ProjectorMeans
from tomolab.analysis._estimators import make_estimator
from tomolab.analysis._model_free import direct_fidelity, direct_purity
from tomolab.analysis._results.base import Bootstrap, BootstrapInterval, EstimateSummary
from tomolab.analysis._results.fields import summarise

_FIGURES = ("fidelity", "root_fidelity", "purity", "classical_fidelity")
_QUANTILE = 0.975


def resample(evidence: AnyEvidence, rng: np.random.Generator) -> AnyEvidence:
    """Draw the data again: the shots within each setting or, if the settings were random, whole settings."""
    if isinstance(evidence, ProjectorMeans) and evidence.rates is not None:
        return ProjectorMeans.inverted(evidence.rates.resampled(rng))
    if isinstance(evidence, MeanValues):
        values = rng.normal(evidence.values, evidence.sigmas)
        return replace(evidence, values=values * rng.normal(1, evidence.scale_error))
    tally = evidence.tally
    settings, which, shots = tally.by_setting
    if tally.looks_random and len(settings) < tally.povm.settings**tally.qubits:
        counts = tally.counts * rng.multinomial(len(shots), np.full(len(shots), 1 / len(shots)))[which]
    else:
        rows = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        counts = np.zeros_like(tally.counts)
        for members, total in zip(rows, shots, strict=True):
            counts[members] = rng.multinomial(int(total), tally.counts[members] / total)
    return Evidence(
        tally.with_counts(counts), evidence.readout and evidence.readout.resampled(rng), evidence.seed
    )


def _replicate(
    name: str, evidence: AnyEvidence, options: FitOptions, target: Array | None, index: int
) -> EstimateSummary:
    # The data take part in the seed, or every data set would share one lucky or unlucky set of draws.
    entropy = evidence.tally.counts[:32].tolist() if isinstance(evidence, Evidence) else []
    rng = np.random.default_rng([options.seed, index, *entropy])
    return summarise(make_estimator(name, options).fit(resample(evidence, rng)), target)


def bootstrap(
    name: str,
    evidence: AnyEvidence,
    options: FitOptions,
    target: Array | None,
    fitted: EstimateSummary,
    mapper: Mapper,
) -> Bootstrap:
    """A physical estimate is biased away from the pure states, and the resamples' `bias` is a noisy measure of that.

    Taking it all off undercovers. So an interval is moved back by half of it, and widened by it. Resamples know nothing
    of outcomes that didn't occur, nor of a model's own error, so it is also widened to hold the model-free interval.
    """
    if isinstance(evidence, MeanValues) and np.isnan(evidence.sigmas).any():
        raise InputError(
            "A bootstrap needs counts, or values with their errors. Add the column sigma, or --shots."
        )
    resamples = range(options.bootstrap or 0)
    replicates = list(mapper(partial(_replicate, name, evidence, options, target), resamples))
    intervals = {}
    for figure in _FIGURES:
        if getattr(fitted, figure) is None:
            continue
        values = np.array([getattr(each, figure) for each in replicates if getattr(each, figure) is not None])
        bias = float(values.mean() - getattr(fitted, figure))
        value = getattr(fitted, figure) - bias / 2
        error = float(np.hypot(values.std(ddof=1), bias))
        half_width = float(stdtrit(len(values) - 1, _QUANTILE)) * error
        intervals[figure] = BootstrapInterval(
            value=value,
            low=value - half_width,
            high=value + half_width,
            error=error,
            kind="bootstrap",
            bias=bias,
        )
    for figure, ends in _model_free_ends(evidence, target).items():
        if figure in intervals:
            low, high = ends.tolist()
            own = intervals[figure]
            assert own.low is not None and own.high is not None
            intervals[figure] = own.model_copy(update={"low": min(own.low, low), "high": max(own.high, high)})
    return Bootstrap(resamples=len(replicates), **intervals)


def _model_free_ends(evidence: AnyEvidence, target: Array | None) -> dict[str, Array]:
    """Within what a state can have. A figure that the settings don't determine may be anything."""

    def ends(measured: Measured | None) -> Array:
        if measured is None:
            return np.array([0.0, 1.0])
        return np.clip(measured.interval(), 0, 1)

    if evidence.qubits > MAX_DENSE_QUBITS:
        return {}
    found = {"purity": ends(direct_purity(evidence))}
    if target is not None and (vector := as_vector(target)) is not None:
        found["fidelity"] = ends(direct_fidelity(evidence, vector))
        found["root_fidelity"] = np.sqrt(found["fidelity"])
    return found
