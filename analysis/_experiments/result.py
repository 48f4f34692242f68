"""What an analysis gives: the fields of result.json, with the states and signals that don't fit into JSON."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tomolab.analysis._core import MEASURE_KINDS, Array, InputError, Interval, parse_observable
from tomolab.analysis._estimators import CHOI, PTM, Estimate
from tomolab.analysis._experiments import conversion
from tomolab.analysis._experiments.display import as_html, as_text
from tomolab.analysis._experiments.protocol import PlotData
from tomolab.analysis._experiments.quantities import Quantities
from tomolab.analysis._experiments.registry import find_experiment, parse_result
from tomolab.analysis._results import ExperimentResult, Plots, Table, quantities_of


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


@dataclass(frozen=True, repr=False)
class Result:
    """What an analysis found. A notebook shows it as tables."""

    summary: dict[str, Any]
    """The content of result.json."""
    estimates: dict[str, Estimate]
    target: Array | None = None
    curves: dict[str, Array] = field(default_factory=dict)
    """Measured signals, cut down for plotting."""
    _data: Quantities | Callable[[], Quantities | None] | None = field(default=None, compare=False)
    """What further quantities are computed from, or the way to load that."""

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

    def interval(self, function: Callable[[Array], float], qubits: Sequence[int] | None = None) -> Interval:
        """The value of any function of the density matrix, corrected for the fit's bias, with its 95% interval.

        With `qubits`, the function is given the density matrix of those alone. The first call takes some seconds.
        """
        return self._quantities.of_function(function, qubits)

    def quantity(self, name: str) -> Interval:
        """One of `quantities`. A measure such as "concurrence:0,1" or an observable such as "XX + ZZ" is computed if need be."""
        if (known := self.quantities.get(name)) is not None:
            return known
        if re.match(MEASURE_KINDS, name.lower()):
            return self._quantities.measure(name)
        try:
            terms = parse_observable(name)
        except InputError:
            raise InputError(
                f"This result has no quantity {name!r}. It has {', '.join(self.quantities) or 'none'}. You may also give "
                "a measure such as concurrence:0,1, or an observable such as XX + ZZ."
            ) from None
        return self._quantities.observable(terms, range(self.typed.qubits or 0))

    @property
    def quantities(self) -> dict[str, Interval]:
        """The result's numbers by name, such as `fidelity` and `mle.purity`."""
        return quantities_of(self.typed)

    @cached_property
    def _quantities(self) -> Quantities:
        found = self._data() if callable(self._data) else self._data
        if found is None:
            raise InputError(
                "Further quantities need a state of qubits, and the data from which it was fitted. Take the result from "
                "`fit`, `run`, `sweep` or `load_run`."
            )
        return found

    def _shown(self) -> tuple[str, list[Table], list[str]]:
        typed = self.typed
        experiment = find_experiment(typed.experiment)
        simulated = ", simulated" if typed.simulated else ""
        origin = f"Run {typed.run} on {typed.station}{simulated}, {typed.status}: " if typed.run else ""
        return (
            origin + experiment.headline(typed),
            experiment.tables(typed),
            list(filter(None, [typed.error, *typed.warnings])),
        )

    def __repr__(self) -> str:
        return as_text(*self._shown())

    def _repr_html_(self) -> str:
        return as_html(*self._shown())

    @property
    def plot_kinds(self) -> list[str]:
        """The names that `plot` takes for this result."""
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
