"""What an analysis gives: the fields of result.json, with the states and signals that don't fit into JSON."""

from dataclasses import dataclass, field
from typing import Any

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._estimators import CHOI, PTM, Estimate
from tomolab.analysis._experiments import conversion
from tomolab.analysis._experiments.protocol import PlotData
from tomolab.analysis._experiments.registry import find_experiment, parse_result
from tomolab.analysis._results import ExperimentResult, Plots


def name_with_a_matrix(best: str | None, estimates: dict[str, Estimate]) -> str | None:
    """The best estimate if it has a density matrix, or else the first that has one."""
    names = [name for name, estimate in estimates.items() if estimate.rho is not None]
    return best if best in names else next(iter(names), None)


def name_with_a_channel(best: str | None, estimates: dict[str, Estimate]) -> str | None:
    names = [name for name, estimate in estimates.items() if CHOI in estimate.others]
    return best if best in names else next(iter(names), None)


def best_matrix(best: str | None, estimates: dict[str, Estimate]) -> Array:
    name = name_with_a_matrix(best, estimates)
    rho = None if name is None else estimates[name].rho
    if rho is None and name_with_a_channel(best, estimates):
        raise InputError(
            "This is the result of a process, which has a Choi matrix in place of a density matrix."
        )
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

    @property
    def choi(self) -> Array:
        """Of a process: the sum of |i><j| (x) E(|i><j|), with qubit 0 as the most significant bit."""
        return self._channel()[CHOI]

    @property
    def ptm(self) -> Array:
        """Of a process: the Pauli transfer matrix, with a row for each output string in the order I, X, Y, Z."""
        return self._channel()[PTM]

    def _channel(self) -> dict[str, Array]:
        if (name := name_with_a_channel(self.summary.get("best"), self.estimates)) is None:
            raise InputError("No estimator gave a channel. Only process tomography does.")
        return self.estimates[name].others

    def to_qutip(self) -> Any:
        """A density matrix or, of a process, a superoperator. Qubit 0 is its first subsystem."""
        if name_with_a_channel(None, self.estimates):
            return conversion.channel_for_qutip(self.choi)
        return conversion.state_for_qutip(self.rho, self.summary["qubits"] is not None)

    def to_qiskit(self) -> Any:
        """A `DensityMatrix` or, of a process, a `Choi`. Qubit 0 is Qiskit's qubit 0, which its labels have rightmost."""
        if name_with_a_channel(None, self.estimates):
            return conversion.channel_for_qiskit(self.choi)
        return conversion.state_for_qiskit(self.rho, self.summary["qubits"] is not None)

    @property
    def plot_kinds(self) -> list[str]:
        return list(self._plots())

    def plot(self, kind: str | None = None) -> Any:
        """A matplotlib figure of the size of a journal's column. `kind` is one of `plot_kinds`, by default the first."""
        plots = self._plots()
        if (kind := kind or next(iter(plots), "")) not in plots:
            raise InputError(f"This result has no plot {kind!r}. It has {', '.join(plots) or 'none'}.")
        return plots[kind]().figure()

    def _plots(self) -> Plots:
        typed = self.typed
        data = PlotData(self.estimates, self.target, self.curves, (), {})
        return find_experiment(typed.experiment).plots(typed, data)
