"""The fields of a result: model-free figures, and each estimate beside the target."""

from itertools import combinations
from typing import Any

import numpy as np

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array
from tomolab.analysis._direct import direct_expectation, direct_fidelity
from tomolab.analysis._estimators.protocol import Estimate
from tomolab.analysis._evidence import Evidence
from tomolab.analysis._intervals import Measured
from tomolab.analysis._metrics import as_vector, fidelity, purity
from tomolab.analysis._paulis import index_of, pair_string, qubits_of, to_coefficients


def correlation_pairs(qubits: int) -> list[tuple[int, int]]:
    """All pairs or, in a long chain, neighbours and each qubit with the first."""
    pairs = combinations(range(qubits), 2)
    return [pair for pair in pairs if qubits <= MAX_DENSE_QUBITS or pair[0] in (0, pair[1] - 1)]


def interval(measured: Measured | None, tuned_for: float | None) -> dict[str, Any] | None:
    return None if measured is None else measured.summary(tuned_for)


def fidelity_fields(evidence: Evidence, target: Array | None, tuned_for: float | None) -> dict[str, Any]:
    vector = None if target is None or evidence.qubits > MAX_DENSE_QUBITS else as_vector(target)
    if vector is None:
        return {"fidelity": None, "raw_fidelity": None}
    corrected = direct_fidelity(evidence, vector)
    raw = corrected if evidence.readout is None else direct_fidelity(evidence.raw, vector)
    return {"fidelity": interval(corrected, tuned_for), "raw_fidelity": interval(raw, tuned_for)}


def expectation_fields(evidence: Evidence, pauli: str, tuned_for: float | None) -> dict[str, Any] | None:
    """A Pauli string's corrected value and interval, with the raw ones under "raw"."""
    corrected = direct_expectation(evidence, pauli)
    if corrected is None:
        return None
    raw = corrected if evidence.readout is None else direct_expectation(evidence.raw, pauli)
    return corrected.summary(tuned_for) | {"raw": interval(raw, tuned_for)}


def measured_correlations(evidence: Evidence, tuned_for: float | None) -> dict[str, dict[str, Any]]:
    correlations: dict[str, dict[str, Any]] = {"XX": {}, "ZZ": {}}
    joint = evidence.readout is not None and evidence.readout.joint is not None
    for first, second in correlation_pairs(evidence.qubits):
        part = evidence if joint else evidence.subset((first, second))
        for word, values in correlations.items():
            pauli = pair_string(word[0], first, second, part.qubits) if joint else word
            if fields := expectation_fields(part, pauli, tuned_for):
                values[f"{first},{second}"] = fields
    return correlations


def correlations_of(coefficients: Array) -> dict[str, dict[str, float]]:
    qubits = qubits_of(len(coefficients), 4)
    pairs = correlation_pairs(qubits)
    return {
        letter * 2: {
            f"{a},{b}": float(coefficients[index_of(pair_string(letter, a, b, qubits))]) for a, b in pairs
        }
        for letter in "XZ"
    }


def estimate_fields(estimate: Estimate, target: Array | None) -> dict[str, Any]:
    fields: dict[str, Any] = {"shots": estimate.shots}
    if estimate.rho is not None:
        overlap = None if target is None else fidelity(estimate.rho, target)
        fields |= {
            "fidelity": overlap,
            "root_fidelity": None if overlap is None else float(np.sqrt(max(overlap, 0))),
            "purity": purity(estimate.rho),
            "correlations": correlations_of(to_coefficients(estimate.rho)),
        }
    return fields | estimate.figures
