"""The Poisson model of projector counts, with an unknown rate.

A row is expected to have rate * time * Tr(rho P) + accidentals counts, where P is its projector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import kl_div

from tomolab.analysis._core import Array, InputError, ProjectorCounts, apply_to_rows

_MOST_ENTRIES = 2**25
_TOTAL_OF_RATES = 1e6
"""Numbers on an unknown scale are brought to this sum, so that a search's tolerance in nats suits them."""
_FEWEST_EXPECTED = 1e-12
_LEAST_SIGNAL_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class ProjectorRates:
    design: Array
    """(rows, 4^N): times the Pauli coefficients and the rate, it gives each row's expected true counts."""
    counts: Array
    accidentals: Array
    is_counted: bool

    @classmethod
    def of(cls, records: Sequence[ProjectorCounts]) -> "ProjectorRates":
        def joined(name: str, default: float) -> Array:
            columns = [(getattr(record, name), len(record.counts)) for record in records]
            return np.concatenate(
                [np.full(rows, default) if each is None else each for each, rows in columns]
            )

        if len({record.times_s is None for record in records}) > 1:
            raise InputError("Some of these projector counts have times and some don't. Give time_s for all.")
        directions = np.concatenate([record.directions for record in records]).astype(float)
        rows, qubits, _ = directions.shape
        if rows * 4**qubits > _MOST_ENTRIES:
            raise InputError(
                f"{rows:,} rows of projector counts are too many. Add up the counts and times of each projector."
            )
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
        factors = np.concatenate([np.ones((rows, qubits, 1)), directions], 2) / 2
        design = apply_to_rows(list(factors.swapaxes(0, 1)[..., None]), joined("times_s", 1.0)[:, None])
        counts, accidentals = joined("counts", 0.0).astype(float), joined("accidentals", 0.0)
        if not counts.sum() > accidentals.sum():
            raise InputError("There are no counts beyond the accidental ones, so there is no state to fit.")
        is_counted = all(record.is_counted for record in records)
        scale = 1.0 if is_counted else _TOTAL_OF_RATES / counts.sum()
        return cls(design, scale * counts, scale * accidentals, is_counted)

    def expected(self, coefficients: Array) -> Array:
        """Each row's counts in a state, at the rate that is likeliest for that state."""
        return self._at_best_rate(coefficients)[1]

    def half_deviance(self, coefficients: Array) -> tuple[float, Array]:
        """The negative log-likelihood, counted from that of a perfect fit, and its gradient by the coefficients."""
        rate, expected = self._at_best_rate(coefficients)
        return float(kl_div(self.counts, expected).sum()), rate * (1 - self.counts / expected) @ self.design

    def resampled(self, rng: np.random.Generator) -> "ProjectorRates":
        return replace(self, counts=rng.poisson(self.counts).astype(float))

    def _at_best_rate(self, coefficients: Array) -> tuple[float, Array]:
        per_rate = np.maximum(self.design @ coefficients, 0)

        def expected_at(rate: float) -> Array:
            return np.asarray(np.maximum(rate * per_rate + self.accidentals, _FEWEST_EXPECTED))

        def likelihood_slope(rate: float) -> float:
            return float(per_rate @ (self.counts / expected_at(rate) - 1))

        rate = self.counts.sum() / per_rate.sum()  # the best if there are no accidentals, which only lower it
        if self.accidentals.any() and likelihood_slope(rate) < 0:
            least = _LEAST_SIGNAL_SHARE * rate
            has_a_peak = likelihood_slope(least) > 0
            rate = brentq(likelihood_slope, least, rate, xtol=1e-15 * rate) if has_a_peak else least
        return float(rate), expected_at(rate)
