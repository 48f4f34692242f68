"""Computes the fields of a result for qubits: the model-free figures, and each estimate beside the target."""

from collections.abc import Callable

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
    interval_of,
    pair_string,
    purity,
    to_coefficients,
)
from tomolab.analysis._data import AnyEvidence
from tomolab.analysis._estimators import Estimate
from tomolab.analysis._model_free import Systematic, direct_expectation, direct_observable, direct_purity
from tomolab.analysis._results.base import EstimateSummary
from tomolab.analysis._results.kinds import CorrectedInterval, QubitResult
from tomolab.analysis._results.qubit_target import QubitTarget
from tomolab.analysis._states import MatrixProduct, NoisyFactor


def corrected_and_raw(
    evidence: AnyEvidence, measure: Callable[[AnyEvidence], Measured | None]
) -> tuple[Measured | None, Measured | None]:
    corrected = measure(evidence)
    return corrected, corrected if evidence.raw is evidence else measure(evidence.raw)


def _corrected_interval(
    evidence: AnyEvidence, measure: Callable[[AnyEvidence], Measured | None], tuned_for: float | None
) -> CorrectedInterval | None:
    corrected, raw = (interval_of(each, tuned_for) for each in corrected_and_raw(evidence, measure))
    return None if corrected is None else CorrectedInterval(**dict(corrected), raw=raw)


def measured_expectation(
    evidence: AnyEvidence, pauli: str, tuned_for: float | None
) -> CorrectedInterval | None:
    if len(pauli) != evidence.qubits:
        raise InputError(f"The Pauli string {pauli} needs a letter for each of the {evidence.qubits} qubits.")
    return _corrected_interval(evidence, lambda part: direct_expectation(part, pauli), tuned_for)


def measured_observable(
    evidence: AnyEvidence, terms: dict[str, float], tuned_for: float | None, systematic: Systematic | None
) -> CorrectedInterval | None:
    interval = _corrected_interval(evidence, lambda part: direct_observable(part, terms), tuned_for)
    if interval is None or systematic is None:
        return interval
    bound = sum(
        abs(weight) * systematic.of_string(pauli) for pauli, weight in terms.items() if pauli.strip("I")
    )
    return interval.model_copy(update={"systematic": bound})


def measured_purity(
    evidence: AnyEvidence, qubits: tuple[int, ...], tuned_for: float | None
) -> CorrectedInterval | None:
    check_subset(qubits, evidence.qubits)
    if len(qubits) > MAX_DENSE_QUBITS:  # only a model can say
        return None
    return _corrected_interval(evidence.subset(qubits), direct_purity, tuned_for)


def measured_correlations(
    evidence: AnyEvidence, tuned_for: float | None
) -> dict[str, dict[str, CorrectedInterval]]:
    correlations: dict[str, dict[str, CorrectedInterval]] = {"XX": {}, "ZZ": {}}
    is_joint = evidence.readout is not None and evidence.readout.joint is not None
    for pair in correlation_pairs(evidence.qubits):
        part = (
            evidence if is_joint else evidence.subset(pair)
        )  # a joint correction needs the other qubits' bits
        for letters, by_pair in correlations.items():
            pauli = pair_string(letters[0], *pair, part.qubits) if is_joint else letters
            if interval := measured_expectation(part, pauli, tuned_for):
                by_pair[qubits_key(pair)] = interval
    return correlations


def with_systematic(result: QubitResult, systematic: Systematic) -> QubitResult:
    """Give the Pauli strings and the correlations their systematic bounds."""

    def bounded(interval: CorrectedInterval | None, pauli: str) -> CorrectedInterval | None:
        return interval and interval.model_copy(update={"systematic": systematic.of_string(pauli)})

    qubits = len(result.names)
    pairs = {qubits_key(pair): pair for pair in correlation_pairs(qubits)}
    correlations = {
        letters: {
            key: bounded(each, pair_string(letters[0], *pairs[key], qubits)) for key, each in by_pair.items()
        }
        for letters, by_pair in result.correlations.items()
    }
    expectations = {pauli: bounded(each, pauli) for pauli, each in (result.expectations or {}).items()}
    return result.updated(correlations=correlations, expectations=expectations or None)


def qubits_key(qubits: tuple[int, ...]) -> str:
    return ",".join(map(str, qubits))


def state_figures(state: Array, target: Array | None) -> dict[str, float | None]:
    overlap = None if target is None else fidelity(state, target)
    return {
        "fidelity": overlap,
        "root_fidelity": None if overlap is None else float(np.sqrt(max(overlap, 0))),
        "purity": 1.0 if state.ndim == 1 else purity(state),
    }


def summarise(estimate: Estimate, target: Array | None) -> EstimateSummary:
    """The figures of an estimate's density matrix or vector, with the estimator's own."""
    fields: dict[str, object] = {"shots": estimate.shots}
    fields |= {name: state_figures(state, target) for name, state in estimate.others.items()}
    if estimate.rho is not None:
        fields |= state_figures(estimate.rho, target)
        fields["correlations"] = correlations_of(to_coefficients(estimate.rho))
    elif estimate.vector is not None:
        fields |= state_figures(estimate.vector, target)
    elif estimate.chain is not None and target is not None:
        fields["fidelity"] = fidelity(estimate.chain.matrix(), target)
    if estimate.unprojected is not None and target is not None and (vector := as_vector(target)) is not None:
        fields["unprojected_fidelity"] = fidelity(estimate.unprojected, vector)
    return EstimateSummary.model_validate(fields | estimate.figures)


def with_model_figures(
    summary: EstimateSummary, estimate: Estimate, options: FitOptions, target: QubitTarget | None
) -> EstimateSummary:
    """Add the figures of a matrix product or a state of low rank, which need no density matrix."""
    state = estimate.chain or estimate.factor
    if state is None:
        return summary
    if estimate.rho is None:
        summary = summary.updated(purity=state.purity(), correlations=state.correlations())
    if target is not None and isinstance(state, MatrixProduct):
        if target.chain is not None:
            summary = target.chain.compare(state, summary)
        elif target.problem:
            summary = summary.updated(fidelity=None, fidelity_interval=None)
    elif target is not None and isinstance(state, NoisyFactor) and estimate.rho is None:
        array = target.array_or_vector
        if array is not None and (vector := as_vector(array)) is not None:
            summary = summary.updated(fidelity=state.overlap(NoisyFactor.pure(vector)))
    if options.paulis:
        summary = summary.updated(expectations={pauli: state.expectation(pauli) for pauli in options.paulis})
    if options.purities:
        purities = {qubits_key(qubits): state.subset(sorted(qubits)).purity() for qubits in options.purities}
        summary = summary.updated(purities=purities)
    return summary
