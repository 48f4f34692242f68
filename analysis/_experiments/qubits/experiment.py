"""The analyser of qubits. It takes shots or expectation values."""

import sys
import threading
from dataclasses import replace
from functools import partial

from tomolab.analysis._core import (
    DATA,
    DEFAULT_TUNING,
    MAX_DENSE_QUBITS,
    Array,
    FitOptions,
    InputError,
    Interval,
    Measure,
    Measured,
    Record,
    Shots,
    as_vector,
    interval_of,
)
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues, Readout
from tomolab.analysis._estimators import (
    MIXTURE,
    Estimate,
    Replicating,
    check_models_suit,
    choose_best,
    default_models,
)
from tomolab.analysis._experiments.protocol import Analyser, FinalFit
from tomolab.analysis._experiments.quantities import Quantities, Undecided, why_no_observable
from tomolab.analysis._experiments.qubits.checks import (
    checked_fit,
    rank_warning,
)
from tomolab.analysis._experiments.qubits.collector import Collector
from tomolab.analysis._experiments.qubits.drift import drift_warnings
from tomolab.analysis._experiments.qubits.goal import goal_warnings
from tomolab.analysis._experiments.qubits.impossible import range_faults, with_faults
from tomolab.analysis._experiments.qubits.model_checks import model_misfit_warning, unmeasured_pair
from tomolab.analysis._experiments.qubits.null_figures import with_undetermined
from tomolab.analysis._experiments.result import best_matrix, name_with_a_matrix
from tomolab.analysis._model_free import (
    Certificate,
    Systematic,
    basis_sampler,
    completeness_warnings,
    diagnose_ghz,
    direct_fidelity,
    projector_weights,
)
from tomolab.analysis._results import (
    EstimateSummary,
    GoodnessOfFit,
    QubitResult,
    QubitTarget,
    bootstrap,
    chain_hints,
    corrected_and_raw,
    fidelity_interval,
    measured_correlations,
    measured_expectation,
    measured_observable,
    measured_purity,
    qubit_hints,
    qubits_key,
    summarise,
    uninformative_interval,
    with_model_figures,
    with_systematic,
)
from tomolab.analysis._states import State


class QubitAnalyser(Analyser[AnyEvidence, QubitResult]):
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        super().__init__(options, target, readout, live)
        self._collector = Collector(options, readout, live)
        self._forms_of_target: QubitTarget | None = None
        self._summaries: dict[str, tuple[Estimate, EstimateSummary]] = {}
        self._certificate: Certificate | None = None
        self._certificate_lock = threading.Lock()
        if options.certify and target is not None and options.qubits is None:
            if options.joint_readout:
                raise InputError(
                    "A certificate corrects each qubit's own readout. Leave out --joint-readout."
                )
            self._certificate = Certificate(basis_sampler(target))

    @property
    def size(self) -> int:
        return self._collector.size

    @property
    def target_array(self) -> Array | None:
        return None if self._forms_of_target is None else self._forms_of_target.array

    def add(self, record: Record) -> None:
        self._collector.add(record)
        check_models_suit(self.options.models, self._width)
        for text in self.options.measures:
            Measure.parse(text, self._width)
        if self._certificate is not None and isinstance(record, Shots):
            with self._certificate_lock:
                self._certificate.add(record.heralded().with_role(DATA))

    def evidence(self, final: bool) -> tuple[AnyEvidence | None, list[str]]:
        return self._collector.evidence(final)

    def default_models(self, evidence: AnyEvidence) -> tuple[str, ...]:
        return default_models(evidence, self.options)

    def measured(self, evidence: AnyEvidence | None, final: bool) -> QubitResult:
        assert evidence is not None
        options = self.options
        tuned_for = options.until_error or (None if final else DEFAULT_TUNING)
        if self.target is not None and self._forms_of_target is None:
            self._forms_of_target = QubitTarget(self.target, self._collector.width, options.qubits)
        correction = self._collector.correction
        systematic = Systematic.of(self._collector.pulse_errors(), evidence)
        corrected, raw = (self._with_bound(each, systematic) for each in self._certified_fidelities())
        verdict = None
        if self._certificate is not None and corrected is not None and raw is not None:
            verdict = self._certificate.verdict(
                [corrected] if correction.is_trusted else [corrected, raw], tuned_for
            )
        else:
            corrected, raw = self._direct_fidelities(evidence)
            corrected = self._with_bound(corrected, systematic)
        povm: str = options.povm
        if isinstance(evidence, Evidence) and evidence.tally.povm.settings == 1:  # the data came grouped
            povm = evidence.tally.povm.name
        expectations = {pauli: measured_expectation(evidence, pauli, tuned_for) for pauli in options.paulis}
        purities = {qubits_key(each): measured_purity(evidence, each, tuned_for) for each in options.purities}
        observables = {
            name: measured_observable(evidence, terms, tuned_for, systematic)
            for name, terms in options.observables.items()
        }
        result = QubitResult(
            qubits=evidence.qubits,
            shots=evidence.shots,
            povm=povm,
            target=None if self.target is None else self.target.name,
            target_ket=None if self._forms_of_target is None else self._forms_of_target.ket,
            fidelity=interval_of(corrected, tuned_for),
            raw_fidelity=interval_of(raw and replace(raw, systematic=None), tuned_for),
            certificate=verdict,
            readout=correction.summary(),
            herald=self._collector.herald_summary(),
            correlations=measured_correlations(evidence, tuned_for),
            ghz=diagnose_ghz(evidence, self.target_array, tuned_for, correction.is_trusted, systematic),
            expectations=expectations or None,
            purities=purities or None,
            observables=observables or None,
        )
        if systematic is not None:
            result = with_systematic(result, systematic)
        if isinstance(evidence, MeanValues) and (evidence.faults or evidence.deviation):
            result = with_faults(result, evidence.faults)  # a deviation matrix's scale has checks of its own
        else:
            result = with_faults(result, range_faults(result))
        return result.warned(*goal_warnings(result, options, final))

    def with_estimates(self, result: QubitResult, estimates: dict[str, Estimate]) -> QubitResult:
        return result.updated(estimates={name: self._summary(name, each) for name, each in estimates.items()})

    def conclude(self, result: QubitResult, evidence: AnyEvidence, fit: FinalFit) -> QubitResult:
        options = self.options
        if set(fit.estimates) != {"local"}:  # it needs no complete settings
            result = result.warned(*completeness_warnings(evidence))
        mle = fit.estimates.get("mle")
        test, rejections = self._checked_fit(evidence, None if options.rank else mle)
        result = with_faults(result.updated(goodness_of_fit=test), rejections)
        if options.rank and mle and not rejections and (warning := rank_warning(evidence, mle, options.rank)):
            result = result.with_figures("mle", explains_data=False).warned(warning)
        if isinstance(evidence, Evidence):
            result = result.warned(*drift_warnings(self._collector.timeline, evidence, self.target_array))
        if options.bootstrap:
            for name, summary in result.estimates.items():
                intervals = bootstrap(name, evidence, options, self.target_array, summary, fit.mapper)
                result = result.with_figures(name, bootstrap=intervals)
        if fit.estimates and not options.models:
            result = self._with_best(result, evidence, fit)
        if isinstance(evidence, Evidence):
            for name in fit.estimators:
                checked = self._with_model_checked(name, result, evidence.per_qubit, fit)
                # A model that lost to a better one needs no warning. Its own fields still say how far to trust it.
                result = (
                    checked if _is_the_answer(name, result) else checked.updated(warnings=result.warnings)
                )
        result = self._with_measures(result, evidence)
        return with_undetermined(result, evidence, self.target_array).warned(*self._hints(result, fit))

    def quantities(self, evidence: AnyEvidence) -> Quantities:
        return Quantities(evidence, self.options.seed)

    def _with_measures(self, result: QubitResult, evidence: AnyEvidence) -> QubitResult:
        for name, interval in (result.observables or {}).items():
            if interval is None:
                result = result.warned(
                    f"{name} is null. {why_no_observable(evidence, self.options.observables[name])}"
                )
        quantities = self.quantities(evidence)
        measures: dict[str, Interval | None] = dict.fromkeys(self.options.measures)
        for text in measures:
            try:
                measures[text] = quantities.measure(text)
            except Undecided as reason:
                result = result.warned(f"{text} is null. {reason}")
        return result.updated(measures=measures or None)

    def _checked_fit(
        self, evidence: AnyEvidence, mle: Estimate | None
    ) -> tuple[GoodnessOfFit | None, list[str]]:
        return checked_fit(evidence, mle)

    def _hints(self, result: QubitResult, fit: FinalFit) -> list[str]:
        forms = self._forms_of_target
        if forms is None or result.target is None:
            return []
        if forms.array is not None and name_with_a_matrix(result.best, fit.estimates):
            return qubit_hints(best_matrix(result.best, fit.estimates), forms.array, result.target)
        chain = next((each.chain for each in fit.estimates.values() if each.chain is not None), None)
        if chain is None or forms.chain is None:
            return []
        return chain_hints(chain, forms.chain.matrices, result.target)

    def _with_bound(self, fidelity: Measured | None, systematic: Systematic | None) -> Measured | None:
        vector = None if systematic is None or self.target_array is None else as_vector(self.target_array)
        if systematic is None or vector is None:
            return fidelity
        return systematic.added_to(fidelity, projector_weights(vector))

    def _certified_fidelities(self) -> tuple[Measured | None, Measured | None]:
        if self._certificate is None:
            return None, None
        readouts = [(epoch.batches, epoch.readout) for epoch in self._collector.correction.epochs]
        uncorrected = [(batches, None) for batches, _ in readouts] or [(range(sys.maxsize), None)]
        with self._certificate_lock:
            return self._certificate.fidelity(readouts or uncorrected), self._certificate.fidelity(
                uncorrected
            )

    def _direct_fidelities(self, evidence: AnyEvidence) -> tuple[Measured | None, Measured | None]:
        """They need a pure target, and few enough qubits for all its Pauli strings."""
        target = self.target_array
        vector = None if target is None or evidence.qubits > MAX_DENSE_QUBITS else as_vector(target)
        if vector is None:
            return None, None
        return corrected_and_raw(evidence, partial(direct_fidelity, vector=vector))

    def _with_best(self, result: QubitResult, evidence: AnyEvidence, fit: FinalFit) -> QubitResult:
        if not isinstance(evidence, Evidence):
            return result.updated(best=next(iter(fit.estimators)))
        choice = choose_best(fit.estimators, fit.estimates, evidence, self.options.povm)
        if choice.mixture is not None:
            fit.estimates[MIXTURE] = choice.mixture
            result = result.updated(
                estimates=result.estimates | {MIXTURE: self._summary(MIXTURE, choice.mixture)}
            )
        for name, loss in choice.held_out_nll.items():
            result = result.with_figures(name, state_held_out_nll=loss)
        if choice.held_out_nll and choice.best not in choice.held_out_nll:
            result = result.warned(
                f"No learned state explains the data: {choice.best}, which gives no state, predicts held-out shots clearly better."
            )
        return result.updated(best=choice.best)

    def _with_model_checked(
        self, name: str, result: QubitResult, evidence: Evidence, fit: FinalFit
    ) -> QubitResult:
        """Set a structured state against the model-free figures, and give a matrix product's fidelity its interval."""
        estimate, estimator, forms = fit.estimates[name], fit.estimators[name], self._forms_of_target
        state = estimate.chain or estimate.factor
        if state is None:
            return result
        misfit = model_misfit_warning(name, state, evidence)
        result = result.with_figures(name, explains_data=misfit is None)
        if misfit:
            result = result.warned(misfit)
        if forms is None or estimate.chain is None or not isinstance(estimator, Replicating):
            return result
        if forms.chain is None:
            return result.warned(f"{name} gives no fidelity: {forms.problem}") if forms.problem else result
        if not self.options.certify and (pair := unmeasured_pair(evidence)):
            return result.warned(
                f"The fidelity of {name} is a guess, and has no interval: the qubits {pair[0]} and {pair[1]} were not read in all nine pairs of bases."
            )
        if misfit:
            return result.with_figures(
                name, fidelity_interval=uninformative_interval(result.estimates[name].fidelity or 0.0)
            )
        interval, doubts = fidelity_interval(name, estimate, estimator, evidence, forms.chain)
        return result.with_figures(name, fidelity_interval=interval).warned(*doubts)

    def _summary(self, name: str, estimate: Estimate) -> EstimateSummary:
        """A wide state's summary takes a while, and a live analysis asks for it with each batch. So it is kept."""
        if name not in self._summaries or self._summaries[name][0] is not estimate:
            forms, target = self._forms_of_target, self.target_array
            if forms is not None and estimate.vector is not None:
                target = forms.array_or_vector
            self._summaries[name] = (
                estimate,
                with_model_figures(summarise(estimate, target), estimate, self.options, forms),
            )
        return self._summaries[name][1]

    @property
    def _width(self) -> int:
        return len(self.options.qubits or ()) or self._collector.width


def _is_the_answer(name: str, result: QubitResult) -> bool:
    """Whether a structured model was asked for, is `best`, or is the nearest that the result has to a best state."""
    best = result.best or name
    # Where the mixture has mle in it, mle's goodness of fit has checked the data.
    if best == MIXTURE and "mle" not in result.estimates:
        shares = result.estimates[MIXTURE].shares or {}
        best = max(shares, key=shares.__getitem__)
    return best in (name, "rnn")
