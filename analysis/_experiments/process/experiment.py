"""The analysis of a process: its fidelities and error budget without a model, and the estimators' channels."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tomolab.analysis._core import (
    DEFAULT_TUNING,
    Array,
    FitOptions,
    InputError,
    Record,
    average_fidelity,
    choi_vector,
    interval_of,
    process_fidelity,
    purity,
    qubits_of,
)
from tomolab.analysis._data import Inversion, ProcessEvidence, Readout
from tomolab.analysis._estimators import CHANNEL_ESTIMATORS, CHOI, PTM, Estimate, Estimator
from tomolab.analysis._experiments.process.budget import budget_summary, with_what_remains
from tomolab.analysis._experiments.process.checks import (
    check_process_options,
    process_hints,
    unphysical_warnings,
)
from tomolab.analysis._experiments.process.collector import ProcessCollector
from tomolab.analysis._experiments.protocol import Analyser, FinalFit
from tomolab.analysis._experiments.qubits.goal import goal_warnings
from tomolab.analysis._model_free import (
    UnitaryPart,
    error_budget,
    measured_fidelity,
    polarisation,
    referenced_fidelity,
)
from tomolab.analysis._results import ProcessResult
from tomolab.analysis._states import State

_LEAST_POLARISATION = 0.3
"""An empty process that keeps less of a state is no reference."""
_LARGEST_ANGLE_DEG = 90


class ProcessAnalyser(Analyser[ProcessEvidence, ProcessResult]):
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        super().__init__(options, target, readout, live)
        check_process_options(options)
        self._collector = ProcessCollector(options, readout)

    @cached_property
    def _one_gate(self) -> Array | None:
        from tomolab.analysis._states import unitary_of  # It needs Qiskit.

        return None if self.target is None else unitary_of(self.target)

    @property
    def _unitary(self) -> Array | None:
        """Of all repeats."""
        gate = self._one_gate
        return None if gate is None else np.linalg.matrix_power(gate, self._collector.repeats or 1)

    @property
    def target_array(self) -> Array | None:
        return None if self._unitary is None else choi_vector(self._unitary)

    @property
    def size(self) -> int:
        return self._collector.gate_shots

    def add(self, record: Record) -> None:
        width = getattr(record, "qubits", None)
        if self.target is not None and self._one_gate is not None and qubits_of(len(self._one_gate)) != width:
            raise InputError(
                f"The target {self.target.name} has {self.target.qubits} qubits and the data {width}."
            )
        self._collector.add(record)

    def evidence(self, final: bool) -> tuple[ProcessEvidence, list[str]]:
        if not self.size:
            raise InputError("There are no shots with the gate to analyse.")
        with_gate, without = self._collector.counts()
        gate = Inversion(with_gate)
        warnings = list(self._collector.correction.warnings)
        identity = np.eye(2**gate.qubits)
        if not any(each.counts.any() for each in without):
            return ProcessEvidence(gate, None, np.eye(4**gate.qubits)), warnings
        reference = Inversion(without)
        if (
            reference.is_complete
            and polarisation(process_fidelity(reference.ptm, identity), gate.qubits) > _LEAST_POLARISATION
        ):
            return ProcessEvidence(gate, reference, UnitaryPart(reference, identity).half_ptm()), warnings
        if final:
            cause = "is far from the identity" if reference.is_complete else "has too few settings"
            warnings.append(
                f"The empty process {cause}, so it is not used. Errors of preparation and measurement count as the gate's."
            )
        return ProcessEvidence(gate, None, np.eye(4**gate.qubits)), warnings

    def default_models(self, evidence: ProcessEvidence) -> tuple[str, ...]:
        return tuple(CHANNEL_ESTIMATORS)

    def estimator(self, name: str) -> Estimator:
        return (
            CHANNEL_ESTIMATORS[name](self.options) if name in CHANNEL_ESTIMATORS else super().estimator(name)
        )

    def measured(self, evidence: ProcessEvidence | None, final: bool) -> ProcessResult:
        assert evidence is not None
        collector = self._collector
        tuned_for = self.options.until_error or (None if final else DEFAULT_TUNING)
        empty = (
            None if evidence.empty is None else measured_fidelity(evidence.empty, np.eye(2**evidence.qubits))
        )
        result = ProcessResult(
            qubits=evidence.qubits,
            shots=evidence.shots,
            repeats=collector.repeats or 1,
            empty_shots=collector.shots - collector.gate_shots,
            target=None if self.target is None else self.target.name,
            readout=collector.correction.summary(),
            herald=collector.herald_summary(),
            empty_fidelity=interval_of(empty, tuned_for),
            leakage=interval_of(collector.leakage(), tuned_for),
            process_fidelity=None,
            average_gate_fidelity=None,
            budget=None,
        )
        # A live fidelity waits for its reference, so that it is the same quantity at every look.
        if final or evidence.empty is not None or not result.empty_shots:
            result = self._with_fidelities(result, evidence, tuned_for)
        return result.warned(*goal_warnings(result, self.options, final))

    def _with_fidelities(
        self, result: ProcessResult, evidence: ProcessEvidence, tuned_for: float | None
    ) -> ProcessResult:
        unitary, gate, empty = self._unitary, evidence.gate, evidence.empty
        with_spam = None if unitary is None else measured_fidelity(gate, unitary)
        if unitary is None or self._one_gate is None or with_spam is None:
            return result
        identity = np.eye(len(unitary))
        fidelity = with_spam if empty is None else referenced_fidelity(gate, unitary, empty, identity)
        if gate.is_complete:
            reference = None if empty is None else UnitaryPart(empty, identity)
            budget = error_budget(UnitaryPart(gate, unitary), reference, self._one_gate, result.repeats)
            result = result.updated(budget=budget_summary(budget, evidence.qubits, tuned_for))
            if result.empty_fidelity is not None:
                fidelity = with_what_remains(fidelity, budget, result.empty_fidelity.value)
        raw = with_spam
        if any(each.readout is not None or each.thermal.any() for each in gate.stretches):
            as_read = [replace(each, readout=None, thermal=0 * each.thermal) for each in gate.stretches]
            raw = measured_fidelity(Inversion(as_read), unitary) or raw
        interval = interval_of(fidelity, tuned_for)
        assert interval is not None
        offset = average_fidelity(0, evidence.qubits)
        return result.updated(
            fidelity=interval,
            process_fidelity=interval,
            average_gate_fidelity=interval.scaled(1 - offset, offset),
            fidelity_with_spam=interval_of(with_spam, tuned_for),
            raw_fidelity=interval_of(raw, tuned_for),
        )

    def with_estimates(self, result: ProcessResult, estimates: dict[str, Estimate]) -> ProcessResult:
        result, unitary = super().with_estimates(result, estimates), self._unitary
        for name, estimate in estimates.items():
            if CHOI in estimate.others:
                choi = estimate.others[CHOI]
                figures = {"purity": purity(choi / choi.trace().real)}
                if unitary is not None:
                    fidelity = process_fidelity(estimate.others[PTM], unitary)
                    figures |= {
                        "fidelity": fidelity,
                        "average_gate_fidelity": average_fidelity(fidelity, result.qubits or 0),
                    }
                result = result.with_figures(name, **figures)
        return result

    def conclude(self, result: ProcessResult, evidence: ProcessEvidence, fit: FinalFit) -> ProcessResult:
        if not self.options.models and "mle" in fit.estimates:
            result = result.updated(best="mle")
        if not evidence.gate.is_complete:
            return result.warned(
                "The settings don't determine the whole process. So there is no error budget, the fidelity may be null, and "
                "the estimators' channels are partly a guess. Prepare 0, 1, + and r on each qubit, and read every basis."
            )
        result = result.warned(*unphysical_warnings(evidence.gate))
        if result.target is not None and self._unitary is not None:
            result = result.warned(
                *process_hints(evidence.gate.ptm, self._unitary, result.target, evidence.qubits)
            )
        if (
            result.repeats > 1
            and result.budget
            and abs(result.budget.hamiltonian[0].total_angle_deg.value) > _LARGEST_ANGLE_DEG
        ):
            result = result.warned(
                f"The errors of {result.repeats} gates add up to more than {_LARGEST_ANGLE_DEG} degrees, and may have gone "
                "round a whole turn. Check the angles with a smaller --repeat."
            )
        return result
