"""The data that the same settings would give in another state."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, deinterleave, to_coefficients
from tomolab.analysis._data.born_rule import born_map
from tomolab.analysis._data.mean_values import MeanValues
from tomolab.analysis._data.projector_means import ProjectorMeans
from tomolab.analysis._data.shot_counts import ShotCounts, digits_of, flat_index
from tomolab.analysis._data.shot_data import AnyEvidence, Evidence

Redraw = Callable[[np.random.Generator], AnyEvidence]


def redrawing(evidence: AnyEvidence, rho: Array) -> Redraw:
    """A readout calibration is drawn again too."""
    coefficients = to_coefficients(rho)
    if isinstance(evidence, Evidence):
        return _shots(evidence, coefficients)
    if isinstance(evidence, ProjectorMeans) and (rates := evidence.rates) is not None:
        expected = replace(rates, counts=rates.expected(coefficients))
        return lambda rng: ProjectorMeans.inverted(expected.resampled(rng))
    return _values(evidence, coefficients[flat_index(evidence.paulis, 4)])


def _values(evidence: MeanValues, true_values: Array) -> Redraw:
    def redraw(rng: np.random.Generator) -> MeanValues:
        noise = rng.normal(0, evidence.sigmas)
        if isinstance(evidence, ProjectorMeans):  # These errors are correlated.
            noise = evidence.slopes @ rng.normal(0, np.sqrt(evidence.counts))
        return replace(evidence, values=(true_values + noise) * rng.normal(1, evidence.scale_error))

    return redraw


def _shots(evidence: Evidence, coefficients: Array) -> Redraw:
    povm, qubits = evidence.tally.povm, evidence.qubits
    settings, _, shots = evidence.tally.by_setting
    table = born_map(evidence).forward(coefficients)
    if evidence.tabulated:
        table = deinterleave(table, povm.settings, povm.outcomes, qubits)[flat_index(settings, povm.settings)]
    probabilities = np.maximum(table.reshape(len(settings), -1), 0)
    probabilities /= probabilities.sum(1, keepdims=True)
    outcomes = digits_of(np.arange(probabilities.shape[1]), povm.outcomes, qubits)

    def redraw(rng: np.random.Generator) -> Evidence:
        counts = rng.multinomial(shots.astype(np.int64), probabilities)
        at_setting, at_outcome = np.nonzero(counts)
        elements = settings[at_setting].astype(int) * povm.outcomes + outcomes[at_outcome]
        tally = ShotCounts.count(povm, elements, counts[at_setting, at_outcome])
        return Evidence(tally, evidence.readout and evidence.readout.resampled(rng), evidence.seed)

    return redraw
