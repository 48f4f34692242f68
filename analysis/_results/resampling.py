"""Bootstrap intervals for what an estimator's state gives."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from tomolab.analysis._core import Array, FitOptions, InputError, Mapper
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues
from tomolab.analysis._estimators import make_estimator
from tomolab.analysis._results.fields import estimate_fields

_FIGURES = ("fidelity", "root_fidelity", "purity", "classical_fidelity")


def resample(evidence: AnyEvidence, rng: np.random.Generator) -> AnyEvidence:
    """Shots within each setting of a full design, whole settings of a random one, and the readout calibration."""
    if isinstance(evidence, MeanValues):
        return replace(evidence, values=rng.normal(evidence.values, evidence.sigmas))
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
) -> dict[str, Any]:
    # The data take part in the seed, or every data set would share one lucky or unlucky set of draws.
    entropy = evidence.tally.counts[:32].tolist() if isinstance(evidence, Evidence) else []
    estimate = make_estimator(name, options).fit(
        resample(evidence, np.random.default_rng([options.seed, index, *entropy]))
    )
    fields = estimate_fields(estimate, target)
    return {key: fields.get(key) for key in _FIGURES}


def bootstrap(
    name: str,
    evidence: AnyEvidence,
    options: FitOptions,
    target: Array | None,
    fields: dict[str, Any],
    mapper: Mapper,
) -> dict[str, Any]:
    """A physical estimate is biased away from the pure states, and the resamples' `bias` is a noisy measure of that.

    Taking it all off undercovers. So an interval is moved back by half of it, and widened by it.
    """
    if isinstance(evidence, MeanValues) and np.isnan(evidence.sigmas).any():
        raise InputError("A bootstrap of expectation values needs their errors. Add the column sigma.")
    replicates = list(
        mapper(partial(_replicate, name, evidence, options, target), range(options.bootstrap or 0))
    )
    intervals: dict[str, Any] = {"resamples": len(replicates)}
    for key in (key for key in _FIGURES if fields.get(key) is not None):
        values = np.array([each[key] for each in replicates if each[key] is not None])
        bias = float(values.mean() - fields[key])
        value, error = fields[key] - bias / 2, float(np.hypot(values.std(ddof=1), bias))
        half = float(stdtrit(len(values) - 1, 0.975)) * error
        intervals[key] = {
            "value": value,
            "low": value - half,
            "high": value + half,
            "error": error,
            "kind": "bootstrap",
            "bias": bias,
        }
    return intervals
