"""The fidelity from shots whose bases were drawn from the target, and what that costs."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array, Measured, Shots
from tomolab.analysis._data import Readout
from tomolab.analysis._model_free.ghz import CONFIDENCE
from tomolab.analysis._model_free.linear_functionals import readout_variance
from tomolab.analysis._model_free.target_draws import FACTORS, BasisSampler

_ROWS_AT_ONCE = 20_000
_READOUT_ERROR, _DATA_PER_REFERENCE = 0.01, 4
_GOALS = (0.1, 0.03, 0.01)


def _values(readout: Readout | None, qubits: int) -> Array:
    """(qubits, factors * 2): for each factor and bit that is read, an unbiased estimate of the factor."""
    matrices = np.broadcast_to(np.eye(2), (qubits, 2, 2)) if readout is None else readout.matrices
    return np.asarray((FACTORS @ np.linalg.inv(matrices)).reshape(qubits, -1))


class Certificate:
    def __init__(self, basis_sampler: BasisSampler) -> None:
        self._bound = basis_sampler.separable_bound()
        self._parts: list[tuple[Array, Array]] = []

    def add(self, shots: Shots) -> None:
        """Data shots, each its own draw."""
        if shots.factors is not None and shots.weight is not None and len(shots.weight):
            parts = (2 * shots.factors + shots.outcomes).astype(np.uint8), shots.weight.astype(float)
            if self._parts and len(self._parts[-1][1]) < _ROWS_AT_ONCE:
                earlier = self._parts.pop()
                parts = np.vstack([earlier[0], parts[0]]), np.concatenate([earlier[1], parts[1]])
            self._parts.append(parts)

    def fidelity(self, readout: Readout | None) -> Measured | None:
        if (shots := sum(len(weights) for _, weights in self._parts)) < 2:
            return None
        qubits = self._parts[0][0].shape[1]
        values, total, squares, largest = _values(readout, qubits), 0.0, 0.0, 0.0
        slopes = np.zeros(values.shape)
        for codes, weights in self._parts:
            factors = values[np.arange(qubits)[:, None], codes.T]
            before = np.cumprod(np.vstack([weights, factors]), 0)
            after = np.cumprod(np.vstack([factors[1:], np.ones(len(weights))])[::-1], 0)[::-1]
            total, squares = total + before[-1].sum(), squares + before[-1] @ before[-1]
            largest = max(largest, np.abs(weights).max(), np.abs(before[-1]).max())
            slopes += [
                np.bincount(own, others, 2 * len(FACTORS))
                for own, others in zip(codes.T, before[:-1] * after, strict=True)
            ]
        # One unseen shot's worth, so that a run in which nothing has yet gone wrong doesn't claim certainty.
        variance = (squares - total**2 / shots) / shots / (shots - 1) + (2 * largest / shots) ** 2
        variance += readout_variance(
            readout, lambda other: float((slopes * _values(other, qubits)).sum() / shots)
        )
        return Measured(float(total / shots), float(np.sqrt(variance)))

    def fields(self, readout: Readout | None, tuned_for: float | None) -> dict[str, Any]:
        if (corrected := self.fidelity(readout)) is None or (raw := self.fidelity(None)) is None:
            return {}
        bound = corrected.lower_bound(CONFIDENCE, tuned_for)
        verdict = {
            "lower_bound": bound,
            "separable_bound": self._bound,
            "entangled": self._bound < min(bound, 1 - 1e-9),
        }
        return {
            "fidelity": corrected.summary(tuned_for),
            "raw_fidelity": raw.summary(tuned_for),
            "certificate": verdict,
        }


def forecast(basis_sampler: BasisSampler, shots: int, until_error: float | None) -> dict[str, Any]:
    """The 95% half-width that a run will have at worst, and the shots for others: with perfect readout, and with 1% error."""
    sizes = (basis_sampler.draw(2000, np.random.default_rng(0)).factors > 0).sum(1)
    contrast = 1 - 2 * _READOUT_ERROR
    calibration = 4 * _READOUT_ERROR * float(sizes.mean()) / contrast**2 * _DATA_PER_REFERENCE
    fields, factor = {}, 3.035 if until_error else 1.96  # standard errors in a half-width
    for name, variance in (
        ("perfect_readout", basis_sampler.variance),
        (
            "readout_error_0.01",
            basis_sampler.variance * float(np.mean(contrast ** (-2.0 * sizes))) + calibration,
        ),
    ):
        needed = {
            f"{goal:g}": int(np.ceil(variance * (factor / goal) ** 2))
            for goal in ([until_error] if until_error else _GOALS)
        }
        fields[name] = {
            "half_width": factor * float(np.sqrt(variance / shots)),
            "shots_for_half_width": needed,
        }
    return fields
