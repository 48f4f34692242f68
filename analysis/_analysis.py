"""One analysis of a growing set of records. A live worker and an offline fit both run this."""

import threading
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._bootstrap import Mapper, bootstrap
from tomolab.analysis._certificate import Certificate
from tomolab.analysis._chain import Chain
from tomolab.analysis._checks import check_data
from tomolab.analysis._choice import choose
from tomolab.analysis._collector import Collector
from tomolab.analysis._drift import drift_warnings
from tomolab.analysis._estimators.protocol import Estimate, Estimator, check_names, check_size, make_estimator
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._ghz import diagnose_ghz
from tomolab.analysis._intervals import DEFAULT_TUNING
from tomolab.analysis._inversion import MAX_GENERAL_QUBITS
from tomolab.analysis._metrics import reduced
from tomolab.analysis._named_chains import FAMILIES
from tomolab.analysis._options import FitOptions
from tomolab.analysis._readout import Readout
from tomolab.analysis._records import DATA, Record, Shots
from tomolab.analysis._result import Result
from tomolab.analysis._states import MAX_VECTOR_QUBITS, State
from tomolab.analysis._summary import (
    chain_fields,
    estimate_fields,
    fidelity_fields,
    measured_correlations,
    requested_fields,
)
from tomolab.analysis._target_draws import drawer


def default_models(evidence: AnyEvidence, certify: bool) -> tuple[str, ...]:
    qubits = evidence.qubits
    if not isinstance(evidence, Evidence):
        return ("mle",) if qubits <= 8 else ("linear",) if qubits <= MAX_DENSE_QUBITS else ()
    if certify:
        return ("mle",) if qubits <= 6 else ("mpo",)
    if qubits > MAX_DENSE_QUBITS:
        is_povm = evidence.tabulated and (evidence.tally.povm.settings == 1 or evidence.tally.looks_random)
        return ("mpo", "rnn") if is_povm else ("mpo",)
    if not evidence.tabulated:
        return ("mle",) if qubits <= MAX_GENERAL_QUBITS else ()
    return ("mle", "rnn") if qubits <= 6 else ("mle",) if qubits <= 8 else ("linear",)


class Analysis:
    """`add` batches, `work` between them and read `current()`; `finish()` fits everything afresh.

    One other thread may do the `work`, so that `current()` never waits for training.
    """

    def __init__(
        self,
        options: FitOptions | None = None,
        target: State | None = None,
        readout: Readout | None = None,
        live: bool = True,
    ) -> None:
        self._options = options or FitOptions()
        check_names(self._options.models)
        self._state = target
        self._lock = threading.Lock()
        self._target: Array | None = None
        self._certificate: Certificate | None = None
        if self._options.certify and target is not None and self._options.qubits is None:
            if self._options.joint_readout:
                raise InputError(
                    "A certificate corrects each qubit's own readout. Leave out --joint-readout."
                )
            self._certificate = Certificate(drawer(target))
        self._collector = Collector(self._options, readout, live)
        self._estimators: dict[str, Estimator] = {}
        self._estimates: dict[str, Estimate] = {}
        self._checkpoints: dict[str, dict[str, Array]] = {}
        self._observed: dict[str, AnyEvidence] = {}
        self._resting: set[str] = set()
        self._cached: tuple[AnyEvidence, list[str], dict[str, Any]] | None = None

    @property
    def size(self) -> int:
        """How many data shots or expectation values have been added."""
        return self._collector.size

    def add(self, record: Record) -> None:
        with self._lock:
            self._collector.add(record)
            check_size(self._options.models, len(self._options.qubits or ()) or self._collector.width)
            if self._certificate is not None and isinstance(record, Shots):
                self._certificate.add(record.heralded().with_role(DATA))
            self._cached = None

    def restore(self, checkpoints: dict[str, dict[str, Array]]) -> None:
        """Start models from the weights of earlier estimates, by name."""
        self._checkpoints = dict(checkpoints)

    def work(self, steps: int = 20) -> bool:
        """Give each estimator a turn. True means that none can do more until new shots come."""
        evidence = self._live_evidence()[0]
        for name in self._names(evidence):
            if name not in self._estimators:
                self._estimators[name] = make_estimator(name, self._options)
                self._estimators[name].restore(self._checkpoints.pop(name, {}))
            estimator = self._estimators[name]
            if self._observed.get(name) is not evidence:
                self._observed[name] = evidence
                self._resting.discard(name)
                try:
                    estimator.observe(evidence)
                except InputError:  # more shots may cure it; if not, finish() says why
                    self._resting.add(name)
            if name not in self._resting:
                if estimator.work(steps):
                    self._resting.add(name)
                self._estimates[name] = estimator.estimate()
        return self._resting == set(self._estimators)

    def current(self) -> Result:
        """Model-free figures from every shot so far, with the estimators' latest."""
        evidence, warnings, fields = self._live_evidence()
        if not fields:
            fields |= self._direct(evidence, self._options.until_error or DEFAULT_TUNING)
        return self._result(fields, dict(self._estimates), warnings)

    def finish(self, mapper: Mapper = map) -> Result:
        """`mapper` runs the bootstrap's fits, and may spread them over processes."""
        with self._lock:
            evidence, warnings = self._collector.evidence(final=True)
        fields = self._direct(evidence, self._options.until_error)
        estimators, estimates = {}, {}
        for name in self._names(evidence):
            try:
                estimator = make_estimator(name, self._options)
                estimates[name], estimators[name] = estimator.fit(evidence), estimator
            except InputError as error:
                if self._options.models:
                    raise
                warnings.append(f"{name} was left out. {error}")
        warnings += check_data(evidence, None if self._options.rank else estimates.get("mle"), fields)
        if isinstance(evidence, Evidence):
            warnings += drift_warnings(self._collector.timeline, evidence, self._target)
        result = self._result(fields, estimates, warnings)
        for name in estimates if self._options.bootstrap else ():
            figures = result.summary["estimates"][name]
            figures["bootstrap"] = bootstrap(name, evidence, self._options, self._target, figures, mapper)
        if estimates and not self._options.models:
            result.summary["best"] = choose(
                estimators, estimates, evidence, self._options, result.summary["estimates"]
            )
        if (
            result.summary["fidelity"] is None
            and "fidelity" in result.summary["estimates"].get("mpo", {})
            and evidence.qubits > MAX_DENSE_QUBITS
        ):
            result.summary["warnings"].append(
                "The fidelity of mpo is no evidence: random bases don't see a coherence across so many qubits, "
                "and the model guesses it. `run --certify` measures it."
            )
        return result

    def _names(self, evidence: AnyEvidence) -> Iterable[str]:
        return dict.fromkeys(self._options.models or default_models(evidence, self._options.certify))

    def _live_evidence(self) -> tuple[AnyEvidence, list[str], dict[str, Any]]:
        with self._lock:
            if self._cached is None:
                self._cached = *self._collector.evidence(final=False), {}
            return self._cached

    def _direct(self, evidence: AnyEvidence, tuned_for: float | None) -> dict[str, Any]:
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
    def _target_chain(self) -> Chain | None:
        state, width = self._state, len(self._options.qubits or ()) or self._collector.width
        return (
            state.chain()
            if state is not None and state.qubits == width and state.family in FAMILIES
            else None
        )

    def _result(self, fields: dict[str, Any], estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        figures = {name: estimate_fields(estimate, self._target) for name, estimate in estimates.items()}
        for name, estimate in estimates.items():
            if estimate.chain is not None:
                figures[name] |= chain_fields(estimate.chain, self._options, self._state, self._target_chain)
        warnings = warnings + [text for estimate in estimates.values() for text in estimate.warnings]
        return Result(fields | {"estimates": figures, "warnings": warnings}, estimates, self._target)


def fit(
    records: Record | Iterable[Record],
    target: State | str | Array | None = None,
    readout: Readout | None = None,
    **options: Any,
) -> Result:
    """Analyse records to the end. The keywords are the fields of `FitOptions`."""
    state = None if target is None else State.parse(target)
    analysis = Analysis(FitOptions(**options), state, readout, live=False)
    for record in [records] if isinstance(records, Record) else records:
        analysis.add(record)
    return analysis.finish()


def fit_family(records: Iterable[Record], **options: Any) -> Result:
    """Train one transformer on shots of different sizes. The keywords are the fields of `FitOptions`."""
    from tomolab.analysis._family import train_family

    return train_family(records, FitOptions(**options))
