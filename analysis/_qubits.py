"""The analysis of qubits, from shots or from expectation values."""

import threading
from functools import cached_property

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._bootstrap import Mapper, bootstrap
from tomolab.analysis._certificate import Certificate
from tomolab.analysis._chain import Chain
from tomolab.analysis._checks import check_data
from tomolab.analysis._choice import choose
from tomolab.analysis._collector import Collector
from tomolab.analysis._drift import drift_warnings
from tomolab.analysis._estimators.protocol import Estimate, Estimator, check_suit
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._ghz import diagnose_ghz
from tomolab.analysis._intervals import DEFAULT_TUNING
from tomolab.analysis._inversion import MAX_GENERAL_QUBITS
from tomolab.analysis._local.graph import MAX_RING_QUBITS
from tomolab.analysis._metrics import reduced
from tomolab.analysis._named_chains import FAMILIES
from tomolab.analysis._options import FitOptions
from tomolab.analysis._readout import Readout
from tomolab.analysis._records import DATA, Record, Shots
from tomolab.analysis._result import Result
from tomolab.analysis._states import MAX_VECTOR_QUBITS, State
from tomolab.analysis._subject import Fields
from tomolab.analysis._summary import (
    chain_fields,
    estimate_fields,
    fidelity_fields,
    measured_correlations,
    requested_fields,
)
from tomolab.analysis._target_draws import drawer


class Qubits:
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        self._options, self._state = options, target
        self._lock = threading.Lock()
        self._target: Array | None = None
        self._certificate: Certificate | None = None
        if options.certify and target is not None and options.qubits is None:
            if options.joint_readout:
                raise InputError(
                    "A certificate corrects each qubit's own readout. Leave out --joint-readout."
                )
            self._certificate = Certificate(drawer(target))
        self._collector = Collector(options, readout, live)

    @property
    def size(self) -> int:
        return self._collector.size

    def add(self, record: Record) -> None:
        self._collector.add(record)
        check_suit(self._options.models, self._width)
        if self._certificate is not None and isinstance(record, Shots):
            with self._lock:
                self._certificate.add(record.heralded().with_role(DATA))

    def evidence(self, final: bool) -> tuple[AnyEvidence, list[str]]:
        return self._collector.evidence(final)

    def default_models(self, evidence: AnyEvidence) -> tuple[str, ...]:
        qubits = evidence.qubits
        if self._options.graph:
            return ("local",)
        if not isinstance(evidence, Evidence):
            if qubits > 2 and evidence.is_two_local:
                return ("local",)
            return ("mle",) if qubits <= 8 else ("linear",) if qubits <= MAX_DENSE_QUBITS else ()
        if self._options.certify:
            return ("mle",) if qubits <= 6 else ("mpo",)
        if qubits > MAX_DENSE_QUBITS:
            is_povm = evidence.tabulated and (
                evidence.tally.povm.settings == 1 or evidence.tally.looks_random
            )
            return ("mpo", "rnn") if is_povm else ("mpo",)
        if not evidence.tabulated:
            return ("mle",) if qubits <= MAX_GENERAL_QUBITS else ()
        return ("mle", "rnn") if qubits <= 6 else ("mle",) if qubits <= 8 else ("linear",)

    def measured(self, evidence: AnyEvidence, final: bool) -> Fields:
        tuned_for = self._options.until_error or (None if final else DEFAULT_TUNING)
        if self._state is not None and self._target is None:
            self._target = self._target_for(self._state, evidence.qubits)
        with self._lock:
            certified = self._certificate and self._certificate.fields(evidence.readout, tuned_for)
        povm = evidence.tally.povm if isinstance(evidence, Evidence) else None
        return {
            "qubits": evidence.qubits,
            "shots": evidence.shots,
            "povm": povm.name if povm and povm.settings == 1 else self._options.povm,
            "target": self._state and self._state.name,
            **(certified or fidelity_fields(evidence, self._target, tuned_for)),
            "readout": evidence.readout and evidence.readout.summary(),
            **self._collector.herald_fields(),
            "correlations": measured_correlations(evidence, tuned_for),
            **diagnose_ghz(evidence, self._target, tuned_for),
            **requested_fields(evidence, self._options, tuned_for),
        }

    def result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        figures = {}
        for name, estimate in estimates.items():
            target = (
                self._target if estimate.vector is None or self._target is not None else self._target_vector
            )
            figures[name] = estimate_fields(estimate, target)
            if estimate.chain is not None:
                figures[name] |= chain_fields(estimate.chain, self._options, self._state, self._target_chain)
        return Result(fields | {"estimates": figures, "warnings": warnings}, estimates, self._target)

    def conclude(
        self, evidence: AnyEvidence, result: Result, estimators: dict[str, Estimator], mapper: Mapper
    ) -> None:
        options, summary, estimates = self._options, result.summary, result.estimates
        if set(estimates) != {"local"}:  # it makes its own checks, and needs no complete settings
            summary["warnings"] += check_data(
                evidence, None if options.rank else estimates.get("mle"), summary
            )
        if isinstance(evidence, Evidence):
            summary["warnings"] += drift_warnings(self._collector.timeline, evidence, self._target)
        for name in estimates if options.bootstrap else ():
            figures = summary["estimates"][name]
            figures["bootstrap"] = bootstrap(name, evidence, options, self._target, figures, mapper)
        if estimates and not options.models:
            summary["best"] = choose(estimators, estimates, evidence, options, summary["estimates"])
        if (
            summary["fidelity"] is None
            and "fidelity" in summary["estimates"].get("mpo", {})
            and evidence.qubits > MAX_DENSE_QUBITS
        ):
            summary["warnings"].append(
                "The fidelity of mpo is no evidence: random bases don't see a coherence across so many qubits, "
                "and the model guesses it. `run --certify` measures it."
            )

    @property
    def _width(self) -> int:
        return len(self._options.qubits or ()) or self._collector.width

    def _target_for(self, state: State, qubits: int) -> Array | None:
        """A target as wide as the records is traced down to the subset; one as wide as the subset is used as is."""
        subset, width = self._options.qubits, self._collector.width
        if state.qubits not in (qubits, width):
            raise InputError(
                f"The target {state.name} has {state.qubits} qubits, but the data have {qubits}."
            )
        if qubits > MAX_DENSE_QUBITS:
            return None
        if state.qubits > MAX_DENSE_QUBITS and subset is not None and (chain := state.chain()) is not None:
            return chain.matrix(subset)
        if state.qubits > MAX_VECTOR_QUBITS:
            return None
        return (
            reduced(state.array(), subset) if subset is not None and state.qubits == width else state.array()
        )

    @cached_property
    def _target_vector(self) -> Array | None:
        """For an estimate that is too wide for a density matrix."""
        state = self._state
        return state.array() if state is not None and state.qubits == self._width <= MAX_RING_QUBITS else None

    @cached_property
    def _target_chain(self) -> Chain | None:
        state = self._state
        known = state is not None and state.qubits == self._width and state.family in FAMILIES
        return state.chain() if state is not None and known else None
