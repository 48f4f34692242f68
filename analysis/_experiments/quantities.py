"""The quantities that a user may ask of a state of qubits: observables, measures, and any function of its matrix."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from tomolab.analysis._core import (
    Array,
    InputError,
    Interval,
    Measure,
    Terms,
    interval_of,
    terms_spelled_out,
)
from tomolab.analysis._data import AnyEvidence, MeanValues
from tomolab.analysis._model_free import completeness_warnings, direct_expectation, direct_observable
from tomolab.analysis._results import MAX_UNCERTAINTY_QUBITS, Uncertainty


class Undecided(InputError):
    """The data don't determine a quantity. In a result it is null, with this as the warning."""


class Quantities:
    def __init__(self, evidence: AnyEvidence, seed: int = 0) -> None:
        self._evidence, self._seed = evidence, seed
        self._uncertainties: dict[tuple[int, ...], Uncertainty] = {}

    def observable(self, terms: Terms, names: Sequence[object]) -> Interval:
        terms = terms_spelled_out(terms, names)
        if (found := interval_of(direct_observable(self._evidence, terms), None)) is None:
            raise Undecided(why_no_observable(self._evidence, terms))
        return found

    def measure(self, text: str) -> Interval:
        measure = Measure.parse(text, self._evidence.qubits)
        return self._interval(measure.of, measure.support, 0.0, measure.highest)

    def of_function(
        self, function: Callable[[Array], float], qubits: Sequence[int] | None = None
    ) -> Interval:
        def checked(rho: Array) -> float:
            value = np.asarray(function(rho.copy()))
            if value.shape or not np.isfinite(value) or abs(value.imag) > 1e-9 * (1 + abs(value)):
                raise InputError(
                    f"The function must give one finite, real number for any state, and gave {value}."
                )
            return float(value.real)

        return self._interval(checked, tuple(range(self._evidence.qubits) if qubits is None else qubits))

    def _interval(
        self, function: Callable[[Array], float], qubits: tuple[int, ...], *limits: float
    ) -> Interval:
        if len(qubits) > MAX_UNCERTAINTY_QUBITS:
            raise Undecided(
                f"It needs the density matrix of {len(qubits)} qubits, and its interval is limited to "
                f"{MAX_UNCERTAINTY_QUBITS}. Choose fewer qubits."
            )
        if qubits not in self._uncertainties:
            is_whole = qubits == tuple(range(self._evidence.qubits))
            evidence = self._evidence if is_whole else self._evidence.subset(qubits)
            if gaps := completeness_warnings(evidence):
                raise Undecided(gaps[0])
            if isinstance(evidence, MeanValues) and np.isnan(evidence.sigmas).any():
                raise Undecided(
                    "Its interval needs counts, or values with their errors. Add the column sigma, or --shots."
                )
            self._uncertainties[qubits] = Uncertainty(evidence, self._seed)
        return self._uncertainties[qubits].interval(function, *limits)


def why_no_observable(evidence: AnyEvidence, terms: Mapping[str, float]) -> str:
    missing = next((pauli for pauli in terms if direct_expectation(evidence, pauli) is None), None)
    return (
        f"The settings don't measure {f'its term {missing}' if missing else 'all of its terms well enough'}."
    )
