"""What an analysis gives: the fields of result.json, with the states and signals that don't fit into JSON."""

from dataclasses import dataclass, field
from typing import Any

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._estimators import Estimate
from tomolab.analysis._experiments.registry import parse_result
from tomolab.analysis._results import ExperimentResult


def name_with_a_matrix(best: str | None, estimates: dict[str, Estimate]) -> str | None:
    """The best estimate if it has a density matrix, or else the first that has one."""
    names = [name for name, estimate in estimates.items() if estimate.rho is not None]
    return best if best in names else next(iter(names), None)


def best_matrix(best: str | None, estimates: dict[str, Estimate]) -> Array:
    name = name_with_a_matrix(best, estimates)
    rho = None if name is None else estimates[name].rho
    if rho is None:
        raise InputError(
            "No estimator gave a density matrix. Fit a subset of the qubits, or read the correlations in the summary."
        )
    return rho


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    """The content of result.json."""
    estimates: dict[str, Estimate]
    target: Array | None = None
    curves: dict[str, Array] = field(default_factory=dict)
    """Measured signals, cut down for plotting."""

    @property
    def typed(self) -> ExperimentResult:
        """The summary as its experiment's frozen type."""
        return parse_result(self.summary)

    @property
    def rho(self) -> Array:
        """The density matrix of the estimator that did best on held-out shots, or else of the first."""
        return best_matrix(self.summary.get("best"), self.estimates)

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])
