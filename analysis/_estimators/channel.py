"""`mle` and `linear` for a process. Both give a channel that is completely positive and trace preserving."""

from typing import Any

import numpy as np

from tomolab.analysis._core import (
    Array,
    ChannelMinimiser,
    Objective,
    choi_of_ptm,
    nearest_state,
    pauli_matrices,
    ptm_of_choi,
)
from tomolab.analysis._data import SMALLEST_PROBABILITY, ProcessEvidence
from tomolab.analysis._estimators.mle import GAP_NATS, SAFETY_STEPS, LikelihoodSearch
from tomolab.analysis._estimators.protocol import CHOI, PTM, Estimate, Estimator, OneStepEstimator

_PROJECTION_GAP = 1e-6


def _estimate(shots: int, state: Array, figures: dict[str, Any], warnings: tuple[str, ...] = ()) -> Estimate:
    choi = np.sqrt(len(state)) * state
    return Estimate(shots, None, figures, warnings=warnings, others={CHOI: choi, PTM: ptm_of_choi(choi)})


def _inverted_state(evidence: ProcessEvidence) -> Array:
    """The Choi state of the gate alone, by linear inversion."""
    undoing = np.linalg.inv(evidence.half_of_spam)
    return np.asarray(choi_of_ptm(undoing @ evidence.gate.ptm @ undoing) / 2**evidence.qubits)


def _mean_nll(evidence: ProcessEvidence) -> Objective:
    """A probability is the sum of the Choi matrix's elements J[i o, j p] times the input's [i, j] and the effect's [p, o]."""
    size, half = 2**evidence.qubits, evidence.half_of_spam
    paulis = pauli_matrices(evidence.qubits).reshape(size**2, -1)
    stretches = []
    for each in evidence.gate.stretches:
        frequencies = each.counts.reshape(len(each.inputs), -1) / evidence.shots
        used = frequencies.any(1)
        inputs, effects = each.inputs[used] @ half.T @ paulis, each.effects @ half @ paulis
        # Seen as pairs of real numbers, a product with `effects` is the real part of the complex one.
        stretches.append((inputs, -inputs.conj().T, effects.view(float), frequencies[used]))

    def regrouped(matrix: Array) -> Array:
        """Between the orders [i o, j p] and [i j, o p]."""
        return matrix.reshape((size,) * 4).swapaxes(1, 2).reshape(matrix.shape)

    def objective(state: Array) -> tuple[float, Array]:
        by_input, value, slopes = regrouped(state), 0.0, []
        for inputs, back, effects, frequencies in stretches:
            probabilities = np.maximum((inputs @ by_input).view(float) @ effects.T, SMALLEST_PROBABILITY)
            value -= float(np.vdot(frequencies, np.log(probabilities)))
            slopes.append(back @ (frequencies / probabilities @ effects).view(complex))
        return value, regrouped(sum(slopes[1:], slopes[0]))

    return objective


class ChannelLikelihood(LikelihoodSearch):
    """The readout, the thermal population and the empty process are inside the likelihood."""

    def observe(self, evidence: ProcessEvidence) -> None:
        start = nearest_state(_inverted_state(evidence)) if self._search is None else self._search.rho
        self._search = ChannelMinimiser(_mean_nll(evidence), start, GAP_NATS / evidence.shots, self._rank)
        self._shots = evidence.shots

    def estimate(self) -> Estimate:
        found = self._report("mle", self._shots)
        assert found.rho is not None
        return _estimate(self._shots, found.rho, found.figures, found.warnings)

    def fit(self, evidence: ProcessEvidence) -> Estimate:
        self._search = None
        self.observe(evidence)
        self.work(SAFETY_STEPS)
        return self.estimate()

    def trial_state(self, evidence: ProcessEvidence) -> None:
        """No shots are held out."""


class ChannelInversion(OneStepEstimator):
    """Linear inversion, followed by the nearest physical channel."""

    def fit(self, evidence: ProcessEvidence) -> Estimate:
        inverted = _inverted_state(evidence)

        def half_squared_distance(state: Array) -> tuple[float, Array]:
            difference = state - inverted
            return float(np.vdot(difference, difference).real) / 2, difference

        search = ChannelMinimiser(half_squared_distance, nearest_state(inverted), _PROJECTION_GAP)
        search.run(SAFETY_STEPS)
        figures = {"lowest_unprojected_eigenvalue": float(np.linalg.eigvalsh(inverted)[0])}
        return _estimate(evidence.shots, search.rho, figures)


CHANNEL_ESTIMATORS: dict[str, type[Estimator]] = {"mle": ChannelLikelihood, "linear": ChannelInversion}
