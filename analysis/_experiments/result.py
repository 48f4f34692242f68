"""What an analysis gives."""

from dataclasses import dataclass, field
from typing import Any

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._estimators import Estimate


def amount_of(summary: dict[str, Any]) -> int:
    """The scans, shots or quadratures that a result is made of."""
    return int(summary.get("scans") or summary.get("shots") or 0)


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    """The content of result.json."""
    estimates: dict[str, Estimate]
    target: Array | None = None
    curves: dict[str, Array] = field(default_factory=dict)
    """Measured signals, cut down for plotting."""

    @property
    def rho(self) -> Array:
        """The density matrix of the estimator that did best on held-out shots, or else of the first."""
        for name in (self.summary.get("best"), *self.estimates):
            if name in self.estimates and (rho := self.estimates[name].rho) is not None:
                return rho
        raise InputError(
            "No estimator gave a density matrix. Fit a subset of the qubits, or read the correlations in the summary."
        )

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])
