"""Puts an error budget into the form that a result has."""

import math
from dataclasses import replace

from tomolab.analysis._core import Interval, Measured, interval_of, pauli_string
from tomolab.analysis._model_free import Budget
from tomolab.analysis._results import ErrorBudget, HamiltonianTerm, PauliError

_DEGREES_PER_RAD = 180 / math.pi


def budget_summary(budget: Budget, qubits: int, tuned_for: float | None) -> ErrorBudget:
    def interval(measured: Measured, factor: float = 1.0) -> Interval:
        found = interval_of(measured, tuned_for)
        assert found is not None
        return found.scaled(factor)

    strings = [pauli_string(index, qubits) for index in range(1, 4**qubits)]
    terms = [
        HamiltonianTerm(
            pauli=pauli,
            angle_deg=None if per_gate is None else interval(per_gate, _DEGREES_PER_RAD),
            total_angle_deg=interval(total, _DEGREES_PER_RAD),
        )
        for pauli, total, per_gate in zip(strings, budget.angles_rad, budget.angles_per_gate_rad, strict=True)
    ]
    errors = [
        PauliError(pauli=pauli, probability=interval(each))
        for pauli, each in zip(strings, budget.pauli_errors, strict=True)
    ]
    remaining = interval(budget.fidelity_without_coherent)
    return ErrorBudget(
        coherent=interval(budget.coherent),
        stochastic=remaining.scaled(-1, 1),
        fidelity_without_coherent=remaining,
        hamiltonian=sorted(terms, key=lambda term: -abs(term.total_angle_deg.value)),
        pauli_errors=sorted(errors, key=lambda error: -error.probability.value),
    )


def with_what_remains(fidelity: Measured, budget: Budget, empty_fidelity: float) -> Measured:
    """Bounds what dividing by the empty process misses.

    Coherent errors of the gate and of the reference add as amplitudes, and their infidelities c as 2 sqrt(c c0) more or
    less than their sum. The reference's own may also cancel across the gate. Stochastic errors add up to second order.
    """
    in_gate, in_reference = max(budget.coherent.value, 0.0), budget.coherent_in_reference
    empty_error, gate_error = abs(1 - empty_fidelity), abs(1 - fidelity.value)
    bound = 2 * math.sqrt(in_gate * in_reference) + in_reference + empty_error * (empty_error + gate_error)
    return replace(fidelity, systematic=bound)
