"""Direct fidelity estimation: the fidelity from shots whose bases were drawn from the target, and what that costs.

Each shot estimates the fidelity on its own, as its weight times a factor for each qubit's bit.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypedDict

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
from tomolab.analysis._model_free.scatter import over_draws, with_readout_error
from tomolab.analysis._model_free.target_draws import FACTORS, BasisSampler

_ROWS_AT_ONCE = 20_000
_FORECAST_READOUT_ERROR = 0.01
_FORECAST_DATA_PER_REFERENCE = 4
_FORECAST_DRAWS = 2000
_FORECAST_HALF_WIDTHS = (0.1, 0.03, 0.01)


class Verdict(ResultPart):
    lower_bound: float
    """A one-sided 99.9% bound on the fidelity, less its systematic bound."""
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


class _Draws(NamedTuple):
    codes: Array
    """(shots, qubits): 2 * the factor's kind + the bit that was read."""
    weights: Array
    batches: Array


def _estimates_and_slopes(parts: list[_Draws], values: Array) -> tuple[Array, Array]:
    """Each shot's estimate; and their sum's derivative by each of the `values`, for the calibration's error."""
    estimates, slopes = [], np.zeros(values.shape)
    for codes, weights, _ in parts:
        factors = values[np.arange(len(values))[:, None], codes.T]
        before = np.cumprod(np.vstack([weights, factors]), 0)
        after = np.cumprod(np.vstack([factors[1:], np.ones(len(weights))])[::-1], 0)[::-1]
        estimates.append(before[-1].copy())
        for qubit, other_factors in enumerate(before[:-1] * after):
            slopes[qubit] += np.bincount(codes[:, qubit], other_factors, 2 * len(FACTORS))
    return np.concatenate(estimates), slopes


def _linearised(slopes: Array, readout: Readout) -> float:
    return float((slopes * _values(readout, len(slopes))).sum())


class Certificate:
    def __init__(self, basis_sampler: BasisSampler) -> None:
        self._bound = basis_sampler.separable_bound()
        self._parts: list[_Draws] = []
        self._batches = 0

    def add(self, shots: Shots) -> None:
        """Take a batch's data shots, each of which is its own draw. Small batches are joined, which keeps `fidelity` quick."""
        self._batches += 1
        if shots.factors is None or shots.weight is None or not len(shots.weight):
            return
        codes = (2 * shots.factors + shots.outcomes).astype(np.uint8)
        draws = _Draws(codes, shots.weight.astype(float), np.full(len(codes), self._batches - 1, np.int32))
        if self._parts and len(self._parts[-1].weights) < _ROWS_AT_ONCE:
            draws = _Draws(*map(np.concatenate, zip(self._parts.pop(), draws, strict=True)))
        self._parts.append(draws)

    def fidelity(self, readouts: Sequence[tuple[range, Readout | None]]) -> Measured | None:
        """Each readout corrects the shots of some batches. The shots of other batches are left out."""
        epochs = [(self._of_batches(batches), readout) for batches, readout in readouts]
        shots = sum(len(part.weights) for parts, _ in epochs for part in parts)
        if shots < 2:
            return None
        estimates, calibration_variance = [], 0.0
        for parts, readout in epochs:
            if parts:
                own, slopes = _estimates_and_slopes(parts, _values(readout, parts[0].codes.shape[1]))
                estimates.append(own)
                linearised = partial(_linearised, slopes / shots)
                calibration_variance += with_readout_error(Measured(0.0, 0.0), readout, linearised).error ** 2
        each = np.concatenate(estimates)
        value = float(each.mean())
        # A shot's estimate may have either sign, and is at least as large as its weight.
        largest = max(np.abs(each).max(), *(np.abs(part.weights).max() for part in self._parts))
        measured = over_draws(
            value, (each - value) / shots, (largest - value) / shots, (largest + value) / shots
        )
        return measured.with_more_variance(calibration_variance)

    def _of_batches(self, batches: range) -> list[_Draws]:
        ends = (np.searchsorted(part.batches, [batches.start, batches.stop]) for part in self._parts)
        cut = (
            _Draws(*(array[first:last] for array in part))
            for part, (first, last) in zip(self._parts, ends, strict=True)
        )
        return [part for part in cut if len(part.weights)]

    def verdict(self, fidelities: Sequence[Measured], tuned_for: float | None) -> Verdict:
        """It must hold for each of some estimates of the fidelity."""
        bound = min(each.lower_bound(WITNESS_CONFIDENCE, tuned_for) for each in fidelities)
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
