"""Direct fidelity estimation: the fidelity from shots whose bases were drawn from the target, and what that costs.

Each shot estimates the fidelity on its own, as its weight times a factor for each qubit's bit.
"""

from typing import TypedDict

import numpy as np

from tomolab.analysis._core import (
    STANDARD_ERRORS_ANYTIME,
    STANDARD_ERRORS_FIXED,
    Array,
    Measured,
    ResultPart,
    Shots,
)
from tomolab.analysis._data import Readout
from tomolab.analysis._model_free.ghz import WITNESS_CONFIDENCE
from tomolab.analysis._model_free.linear_functionals import readout_variance
from tomolab.analysis._model_free.target_draws import FACTORS, BasisSampler

_ROWS_AT_ONCE = 20_000
_FORECAST_READOUT_ERROR = 0.01
_FORECAST_DATA_PER_REFERENCE = 4
_FORECAST_DRAWS = 2000
_FORECAST_HALF_WIDTHS = (0.1, 0.03, 0.01)


class Verdict(ResultPart):
    lower_bound: float
    """A one-sided 99.9% bound on the fidelity."""
    separable_bound: float
    """The highest fidelity of a state that is not entangled across all qubits."""
    entangled: bool


class Forecast(TypedDict):
    half_width: float
    shots_for_half_width: dict[str, int]


def _values(readout: Readout | None, qubits: int) -> Array:
    """(qubits, factors * 2): for each factor and bit that is read, an unbiased estimate of the factor."""
    matrices = np.broadcast_to(np.eye(2), (qubits, 2, 2)) if readout is None else readout.matrices
    return np.asarray((FACTORS @ np.linalg.inv(matrices)).reshape(qubits, -1))


class Certificate:
    def __init__(self, basis_sampler: BasisSampler) -> None:
        self._bound = basis_sampler.separable_bound()
        self._parts: list[tuple[Array, Array]] = []

    def add(self, shots: Shots) -> None:
        """Take data shots, each of which is its own draw. Small batches are joined, which keeps `fidelity` quick."""
        if shots.factors is None or shots.weight is None or not len(shots.weight):
            return
        codes, weights = (2 * shots.factors + shots.outcomes).astype(np.uint8), shots.weight.astype(float)
        if self._parts and len(self._parts[-1][1]) < _ROWS_AT_ONCE:
            earlier_codes, earlier_weights = self._parts.pop()
            codes, weights = np.vstack([earlier_codes, codes]), np.concatenate([earlier_weights, weights])
        self._parts.append((codes, weights))

    def fidelity(self, readout: Readout | None) -> Measured | None:
        shots = sum(len(weights) for _, weights in self._parts)
        if shots < 2:
            return None
        qubits = self._parts[0][0].shape[1]
        values = _values(readout, qubits)
        total = squares = largest = 0.0
        slopes = np.zeros(values.shape)  # the total's derivative by each value, for the calibration's error
        for codes, weights in self._parts:
            factors = values[np.arange(qubits)[:, None], codes.T]
            before = np.cumprod(np.vstack([weights, factors]), 0)
            after = np.cumprod(np.vstack([factors[1:], np.ones(len(weights))])[::-1], 0)[::-1]
            estimates = before[-1]
            total += estimates.sum()
            squares += estimates @ estimates
            largest = max(largest, np.abs(weights).max(), np.abs(estimates).max())
            for qubit, other_factors in enumerate(before[:-1] * after):
                slopes[qubit] += np.bincount(codes[:, qubit], other_factors, 2 * len(FACTORS))
        # One unseen shot's worth, so that a run in which nothing has yet gone wrong doesn't claim certainty.
        variance = (squares - total**2 / shots) / shots / (shots - 1) + (2 * largest / shots) ** 2
        variance += readout_variance(
            readout, lambda other: float((slopes * _values(other, qubits)).sum() / shots)
        )
        return Measured(float(total / shots), float(np.sqrt(variance)))

    def verdict(self, fidelity: Measured, tuned_for: float | None) -> Verdict:
        bound = fidelity.lower_bound(WITNESS_CONFIDENCE, tuned_for)
        entangled = self._bound < min(bound, 1 - 1e-9)
        return Verdict(lower_bound=bound, separable_bound=self._bound, entangled=entangled)


def forecast(sampler: BasisSampler, shots: int, until_error: float | None) -> dict[str, Forecast]:
    """The 95% half-width that a run has at worst, and the shots for others: with perfect readout, and with 1% error."""
    standard_errors = STANDARD_ERRORS_ANYTIME if until_error else STANDARD_ERRORS_FIXED
    goals = [until_error] if until_error else _FORECAST_HALF_WIDTHS

    def with_variance(variance: float) -> Forecast:
        needed = {f"{goal:g}": int(np.ceil(variance * (standard_errors / goal) ** 2)) for goal in goals}
        return {
            "half_width": standard_errors * float(np.sqrt(variance / shots)),
            "shots_for_half_width": needed,
        }

    # Correcting a qubit's readout divides its factor by the contrast, and the calibration has noise of its own.
    qubits_read = (sampler.draw(_FORECAST_DRAWS, np.random.default_rng(0)).factors > 0).sum(1)
    contrast = 1 - 2 * _FORECAST_READOUT_ERROR
    corrected = sampler.variance * float(np.mean(contrast ** (-2.0 * qubits_read)))
    calibration = (
        4 * _FORECAST_READOUT_ERROR * float(qubits_read.mean()) / contrast**2 * _FORECAST_DATA_PER_REFERENCE
    )
    return {
        "perfect_readout": with_variance(sampler.variance),
        "readout_error_0.01": with_variance(corrected + calibration),
    }
