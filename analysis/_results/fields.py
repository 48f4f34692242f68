"""The fields of a result: model-free figures, and each estimate beside the target."""

from typing import Any

import numpy as np

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    Array,
    FitOptions,
    InputError,
    Measured,
    as_vector,
    check_subset,
    correlation_pairs,
    correlations_of,
    fidelity,
    pair_string,
    purity,
    to_coefficients,
)
from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._estimators import Estimate
from tomolab.analysis._model_free import direct_expectation, direct_fidelity, direct_purity
from tomolab.analysis._results.qubit_target import QubitTarget
from tomolab.analysis._states import MatrixProduct, NoisyFactor


def interval(measured: Measured | None, tuned_for: float | None) -> dict[str, Any] | None:
    return None if measured is None else measured.summary(tuned_for)


def fidelity_fields(evidence: AnyEvidence, target: Array | None, tuned_for: float | None) -> dict[str, Any]:
    vector = None if target is None or evidence.qubits > MAX_DENSE_QUBITS else as_vector(target)
    if vector is None:
        return {"fidelity": None, "raw_fidelity": None}
    corrected = direct_fidelity(evidence, vector)
    raw = corrected if evidence.raw is evidence else direct_fidelity(evidence.raw, vector)
    return {"fidelity": interval(corrected, tuned_for), "raw_fidelity": interval(raw, tuned_for)}


def expectation_fields(evidence: AnyEvidence, pauli: str, tuned_for: float | None) -> dict[str, Any] | None:
    """A Pauli string's corrected value and interval, with the raw ones under "raw"."""
    corrected = direct_expectation(evidence, pauli)
    if corrected is None:
        return None
    raw = corrected if evidence.raw is evidence else direct_expectation(evidence.raw, pauli)
    return corrected.summary(tuned_for) | {"raw": interval(raw, tuned_for)}


def measured_correlations(evidence: AnyEvidence, tuned_for: float | None) -> dict[str, dict[str, Any]]:
    correlations: dict[str, dict[str, Any]] = {"XX": {}, "ZZ": {}}
    joint = evidence.readout is not None and evidence.readout.joint is not None
    for first, second in correlation_pairs(evidence.qubits):
        part = evidence if joint else evidence.subset((first, second))
        for word, values in correlations.items():
            pauli = pair_string(word[0], first, second, part.qubits) if joint else word
            if fields := expectation_fields(part, pauli, tuned_for):
                values[f"{first},{second}"] = fields
    return correlations


def state_fields(state: Array, target: Array | None) -> dict[str, Any]:
    overlap = None if target is None else fidelity(state, target)
    return {
        "fidelity": overlap,
        "root_fidelity": None if overlap is None else float(np.sqrt(max(overlap, 0))),
        "purity": 1.0 if state.ndim == 1 else purity(state),
    }


def estimate_fields(estimate: Estimate, target: Array | None) -> dict[str, Any]:
    fields: dict[str, Any] = {"shots": estimate.shots}
    fields |= {name: state_fields(state, target) for name, state in estimate.others.items()}
    if estimate.rho is not None:
        fields |= state_fields(estimate.rho, target)
        fields["correlations"] = correlations_of(to_coefficients(estimate.rho))
    elif estimate.vector is not None:
        fields |= state_fields(estimate.vector, target)
    elif estimate.chain is not None and target is not None:
        fields["fidelity"] = fidelity(estimate.chain.matrix(), target)
    if estimate.unprojected is not None and target is not None and (vector := as_vector(target)) is not None:
        fields["unprojected_fidelity"] = fidelity(estimate.unprojected, vector)
    return fields | estimate.figures


def model_fields(estimate: Estimate, options: FitOptions, target: QubitTarget | None) -> dict[str, Any]:
    """Of a state that has a structure, and so needs no density matrix."""
    if (state := estimate.chain or estimate.factor) is None:
        return {}
    fields: dict[str, Any] = {}
    if estimate.rho is None:
        fields = {"purity": state.purity(), "correlations": state.correlations()}
    if target is not None and isinstance(state, MatrixProduct):
        if target.chain is not None:
            fields |= target.chain.fields(state)
        elif target.problem:
            fields |= dict.fromkeys(("fidelity", "fidelity_interval"))
    elif target is not None and isinstance(state, NoisyFactor) and estimate.rho is None:
        array = target.array_or_vector
        if array is not None and (vector := as_vector(array)) is not None:
            fields["fidelity"] = state.overlap(NoisyFactor.pure(vector))
    if options.paulis:
        fields["expectations"] = {pauli: state.expectation(pauli) for pauli in options.paulis}
    if options.purities:
        fields["purities"] = {
            ",".join(map(str, qubits)): state.subset(sorted(qubits)).purity() for qubits in options.purities
        }
    return fields


def requested_fields(evidence: AnyEvidence, options: FitOptions, tuned_for: float | None) -> dict[str, Any]:
    """The expectation values and purities that were asked for. One that the data don't determine is None."""
    fields: dict[str, Any] = {}
    for pauli in options.paulis:
        if len(pauli) != evidence.qubits:
            raise InputError(
                f"The Pauli string {pauli} needs a letter for each of the {evidence.qubits} qubits."
            )
        fields.setdefault("expectations", {})[pauli] = expectation_fields(evidence, pauli, tuned_for)
    for qubits in options.purities:
        check_subset(qubits, evidence.qubits)
        part = evidence.subset(qubits)
        if part.qubits > MAX_DENSE_QUBITS:  # only a model can say
            fields.setdefault("purities", {})[",".join(map(str, qubits))] = None
            continue
        corrected = interval(direct_purity(part), tuned_for)
        raw = corrected if part.raw is part else interval(direct_purity(part.raw), tuned_for)
        fields.setdefault("purities", {})[",".join(map(str, qubits))] = corrected and corrected | {"raw": raw}
    return fields
