"""Says why a figure of a result is null, and marks what the estimators give for it as their guess."""

from tomolab.analysis._core import Array, as_vector
from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._model_free import (
    projector_weights,
    why_no_expectation,
    why_no_purity,
    why_undetermined,
)
from tomolab.analysis._results import QubitResult


def with_undetermined(result: QubitResult, evidence: AnyEvidence, target: Array | None) -> QubitResult:
    reasons, warnings = {}, []
    vector = None if target is None else as_vector(target)
    if result.fidelity is None and vector is not None:
        reasons["fidelity"] = why_undetermined(evidence, projector_weights(vector))
        warnings.append(reasons["fidelity"].warning(f"The fidelity with {result.target}"))
    for pauli, interval in (result.expectations or {}).items():
        if interval is None:
            reasons[pauli] = why_no_expectation(evidence, pauli)
            warnings.append(reasons[pauli].warning(f"<{pauli}>"))
    for key, interval in (result.purities or {}).items():
        if interval is None:
            reasons[f"purity {key}"] = why_no_purity(evidence, tuple(map(int, key.split(","))))
            warnings.append(reasons[f"purity {key}"].warning(f"The purity of the qubits {key}"))
    for name, estimate in result.estimates.items():
        given = {*(estimate.expectations or ()), *(f"purity {key}" for key in estimate.purities or ())}
        if estimate.fidelity is not None:
            given.add("fidelity")
        if guesses := [figure for figure in reasons if figure in given]:
            result = result.with_figures(name, guesses=guesses)
    return result.updated(undetermined=reasons or None).warned(*warnings)
