"""Bootstrap intervals for what an estimator's state gives."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._estimators.protocol import make_estimator
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._intervals import Measured
from tomolab.analysis._mean_values import MeanValues
from tomolab.analysis._options import FitOptions
from tomolab.analysis._summary import estimate_fields

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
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
    estimate = make_estimator(name, options).fit(
        resample(evidence, np.random.default_rng([options.seed, index]))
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
    """A physical estimate is biased away from the pure states, so each interval is moved back by its `bias`."""
    if isinstance(evidence, MeanValues) and np.isnan(evidence.sigmas).any():
        raise InputError("A bootstrap of expectation values needs their errors. Add the column sigma.")
    replicates = list(
        mapper(partial(_replicate, name, evidence, options, target), range(options.bootstrap or 0))
    )
    intervals: dict[str, Any] = {"resamples": len(replicates)}
    for key in (key for key in _FIGURES if fields.get(key) is not None):
        values = np.array([each[key] for each in replicates if each[key] is not None])
        bias = float(values.mean() - fields[key])
        intervals[key] = Measured(fields[key] - bias, float(values.std(ddof=1))).summary() | {
            "kind": "bootstrap",
            "bias": bias,
        }
    return intervals
