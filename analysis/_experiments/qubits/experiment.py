"""The analysis of qubits, from shots or from expectation values."""

import threading

from tomolab.analysis._core import DATA, DEFAULT_TUNING, Array, FitOptions, InputError, Mapper, Record, Shots
from tomolab.analysis._data import AnyEvidence, Evidence, Readout
from tomolab.analysis._estimators import (
    MIXTURE,
    Estimate,
    Estimator,
    Replicating,
    check_models_suit,
    choose_best,
    default_models,
)
from tomolab.analysis._experiments.protocol import Fields
from tomolab.analysis._experiments.qubits.checks import check_data
from tomolab.analysis._experiments.qubits.collector import Collector
from tomolab.analysis._experiments.qubits.drift import drift_warnings
from tomolab.analysis._experiments.qubits.model_checks import misfit_warning, unmeasured_pair
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._model_free import Certificate, basis_sampler, diagnose_ghz
from tomolab.analysis._results import (
    QubitTarget,
    bootstrap,
    estimate_fields,
    fidelity_fields,
    fidelity_interval,
    measured_correlations,
    model_fields,
    requested_fields,
    says_nothing,
)
from tomolab.analysis._states import State


class Qubits:
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        self._options, self._state = options, target
        self._lock = threading.Lock()
        self._target: QubitTarget | None = None
        self._described: dict[str, tuple[Estimate, Fields]] = {}
        self._certificate: Certificate | None = None
        if options.certify and target is not None and options.qubits is None:
            if options.joint_readout:
                raise InputError(
                    "A certificate corrects each qubit's own readout. Leave out --joint-readout."
                )
            self._certificate = Certificate(basis_sampler(target))
        self._collector = Collector(options, readout, live)

    @property
    def size(self) -> int:
        return self._collector.size

    def add(self, record: Record) -> None:
        self._collector.add(record)
        check_models_suit(self._options.models, self._width)
        if self._certificate is not None and isinstance(record, Shots):
            with self._lock:
                self._certificate.add(record.heralded().with_role(DATA))

    def evidence(self, final: bool) -> tuple[AnyEvidence, list[str]]:
        return self._collector.evidence(final)

    def default_models(self, evidence: AnyEvidence) -> tuple[str, ...]:
        return default_models(evidence, self._options)

    def measured(self, evidence: AnyEvidence, final: bool) -> Fields:
        tuned_for = self._options.until_error or (None if final else DEFAULT_TUNING)
        if self._state is not None and self._target is None:
            self._target = QubitTarget(self._state, self._collector.width, self._options.qubits)
        with self._lock:
            certified = self._certificate and self._certificate.fields(evidence.readout, tuned_for)
        povm = evidence.tally.povm if isinstance(evidence, Evidence) else None
        return {
            "qubits": evidence.qubits,
            "shots": evidence.shots,
            "povm": povm.name if povm and povm.settings == 1 else self._options.povm,
            "target": self._state and self._state.name,
            **(certified or fidelity_fields(evidence, self._target_array, tuned_for)),
            "readout": evidence.readout and evidence.readout.summary(),
            **self._collector.herald_fields(),
            "correlations": measured_correlations(evidence, tuned_for),
            **diagnose_ghz(evidence, self._target_array, tuned_for),
            **requested_fields(evidence, self._options, tuned_for),
        }

    def result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        figures = {name: self._fields_of(name, estimate) for name, estimate in estimates.items()}
        return Result(fields | {"estimates": figures, "warnings": warnings}, estimates, self._target_array)

    def conclude(
        self, evidence: AnyEvidence, result: Result, estimators: dict[str, Estimator], mapper: Mapper
    ) -> None:
        options, summary, estimates = self._options, result.summary, result.estimates
        if set(estimates) != {"local"}:  # it makes its own checks, and needs no complete settings
            summary["warnings"] += check_data(
                evidence, None if options.rank else estimates.get("mle"), summary
            )
        if isinstance(evidence, Evidence):
            summary["warnings"] += drift_warnings(self._collector.timeline, evidence, self._target_array)
        for name in estimates if options.bootstrap else ():
            figures = summary["estimates"][name]
            figures["bootstrap"] = bootstrap(name, evidence, options, self._target_array, figures, mapper)
        if estimates and not options.models:
            self._choose(evidence, result, estimators)
        if isinstance(evidence, Evidence):
            for name, estimator in estimators.items():
                self._check_model(name, estimator, evidence, result)

    def _choose(self, evidence: AnyEvidence, result: Result, estimators: dict[str, Estimator]) -> None:
        summary = result.summary
        if not isinstance(evidence, Evidence):
            summary["best"] = next(iter(estimators))
            return
        choice = choose_best(estimators, result.estimates, evidence, self._options.povm)
        summary["best"] = choice.best
        if choice.mixture is not None:
            result.estimates[MIXTURE] = choice.mixture
            summary["estimates"][MIXTURE] = self._fields_of(MIXTURE, choice.mixture)
        for name, loss in choice.held_out_nll.items():
            summary["estimates"][name]["state_held_out_nll"] = loss
        if choice.held_out_nll and choice.best not in choice.held_out_nll:
            summary["warnings"].append(
                f"No learned state explains the data: {choice.best}, which gives no state, predicts held-out shots clearly better."
            )

    def _check_model(self, name: str, estimator: Estimator, evidence: Evidence, result: Result) -> None:
        """Set a structured state against the model-free figures, and give a matrix product's fidelity its interval."""
        summary, estimate = result.summary, result.estimates[name]
        if (state := estimate.chain or estimate.factor) is None:
            return
        # A model that lost to a better one needs no warning. Its own fields still say how far to trust it.
        is_answer = _stands_for_the_result(name, result)
        figures, warnings = summary["estimates"][name], summary["warnings"] if is_answer else []
        misfit = misfit_warning(name, state, evidence)
        figures["explains_data"] = misfit is None
        warnings += [misfit] if misfit else []
        if self._target is None or estimate.chain is None or not isinstance(estimator, Replicating):
            return
        if (target := self._target.chain) is None:
            warnings += [f"{name} gives no fidelity: {self._target.problem}"] if self._target.problem else []
        elif not self._options.certify and (pair := unmeasured_pair(evidence)):
            warnings.append(
                f"The fidelity of {name} is a guess, and has no interval: the qubits {pair[0]} and {pair[1]} were not read in all nine pairs of bases."
            )
        elif misfit:
            figures["fidelity_interval"] = says_nothing(figures["fidelity"])
        else:
            figures["fidelity_interval"], doubts = fidelity_interval(
                name, estimate, estimator, evidence, target
            )
            warnings += doubts

    def _fields_of(self, name: str, estimate: Estimate) -> Fields:
        """A wide state's take a while, and a live analysis asks for them with each batch."""
        described, fields = self._described.get(name, (None, {}))
        if described is not estimate:
            target = self._target_array
            if self._target is not None and estimate.vector is not None:
                target = self._target.array_or_vector
            fields = estimate_fields(estimate, target) | model_fields(estimate, self._options, self._target)
            self._described[name] = estimate, fields
        return dict(fields)

    @property
    def _width(self) -> int:
        return len(self._options.qubits or ()) or self._collector.width

    @property
    def _target_array(self) -> Array | None:
        return None if self._target is None else self._target.array


def _stands_for_the_result(name: str, result: Result) -> bool:
    """Whether a structured model was asked for, is `best`, or is the nearest that the result has to a best state."""
    best = result.summary.get("best", name)
    if (
        best == MIXTURE and "mle" not in result.estimates
    ):  # or else mle's goodness of fit has checked the data
        shares = result.estimates[MIXTURE].figures["shares"]
        best = max(shares, key=shares.__getitem__)
    return best in (name, "rnn")
