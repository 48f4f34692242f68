"""The analyser of NMR traces. It turns spectra into expectation values, which are then analysed like any others."""

import numpy as np

from tomolab.analysis._core import (
    DATA,
    PSEUDO_PURE,
    REFERENCE,
    Array,
    FitOptions,
    InputError,
    Record,
    Traces,
    as_matrix,
    f1,
    to_coefficients,
)
from tomolab.analysis._data import AnyEvidence, MeanValues, Readout, flat_index
from tomolab.analysis._estimators import Estimate, check_models_suit
from tomolab.analysis._experiments.nmr.errors import (
    Rows,
    Scale,
    scale_of,
    scaled_values,
    spread_between_readouts,
)
from tomolab.analysis._experiments.nmr.lines import Lines, Reading
from tomolab.analysis._experiments.protocol import FinalFit
from tomolab.analysis._experiments.qubits.experiment import QubitAnalyser
from tomolab.analysis._readers import visible_strings
from tomolab.analysis._results import Deviation, NmrResult, QubitResult
from tomolab.analysis._states import State

_MOST_UNEXPLAINED = 2e-3
_POOR_PSEUDO_PURE_F1 = 0.97
_POOR_PULSE_ERROR = 0.08
_ROLES = {DATA: "the state", REFERENCE: "the thermal reference", PSEUDO_PURE: "the pseudo-pure reference"}


class NmrAnalyser(QubitAnalyser):
    """The thermal reference gives the lines, and the pseudo-pure reference gives the scale of all values."""

    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        if options.certify or options.until_error or options.joint_readout:
            raise InputError("--certify, --until-error and --joint-readout need shots, and NMR has none.")
        super().__init__(options, target, None, live=False)
        self._scans = 0
        self._waiting: list[Traces] = []
        """Traces can't be read until the thermal reference has come."""
        self._lines: Lines | None = None
        self._rows: dict[int, list[Rows]] = {DATA: [], PSEUDO_PURE: []}
        """By role, what each trace shows."""
        self._readouts: set[bytes] = set()
        self._latest: Reading | None = None
        self._latest_label: str | None = None
        self._unexplained = 0.0
        self._scale: Scale | None = None
        self._pulse_error: float | None = None
        self._pulse_fidelities: list[float] = []

    @property
    def size(self) -> int:
        return self._scans

    def add(self, record: Record) -> None:
        if not isinstance(record, Traces) or self._collector.width not in (0, record.qubits):
            raise InputError(f"These {record.kind} can't join the traces of {self._collector.width} spins.")
        self._collector.width = record.qubits
        self._scans += record.size
        check_models_suit(self.options.models, self._width)
        if record.pulse_fidelity is not None:
            self._pulse_fidelities += record.pulse_fidelity.tolist()
        for trace in record.one_by_one():
            if trace.role[0] == REFERENCE:
                self._lines = Lines.of_reference(trace)
                self._waiting.insert(0, trace)
            else:
                self._waiting.append(trace)
        while self._waiting and self._lines is not None:
            self._read(self._lines, self._waiting.pop(0))

    def _read(self, lines: Lines, trace: Traces) -> None:
        role, readout = int(trace.role[0]), trace.readouts[0]
        self._latest = reading = lines.read(trace)
        self._latest_label = f"{_ROLES[role]} after {''.join('IXY'[pulse] for pulse in readout)}"
        self._unexplained = max(self._unexplained, reading.unexplained)
        if role != REFERENCE:
            strings, signs = visible_strings(readout)
            strings = strings.reshape(-1, trace.qubits)
            values = (signs * np.array([reading.values.real, reading.values.imag])).ravel()
            errors = np.tile(reading.errors.ravel(), 2)
            kept = lines.kept_until_the_centre(strings)
            self._rows[role].append(Rows(strings, values / kept, errors / kept))
        if role == DATA:
            self._readouts.add(readout.tobytes())

    def evidence(self, final: bool) -> tuple[MeanValues | None, list[str]]:
        needed = {
            "thermal reference": self._lines,
            "pseudo-pure reference": self._rows[PSEUDO_PURE],
            "readout": self._rows[DATA],
        }
        if missing := [name for name, there in needed.items() if not there]:
            if final:
                raise InputError(f"The series has no {missing[0]}, so it gives no state.")
            return None, []
        state, reference = Rows.joined(self._rows[DATA]), Rows.joined(self._rows[PSEUDO_PURE])
        spread = spread_between_readouts(state, reference)
        self._scale = scale = scale_of(reference, spread)
        self._pulse_error = pulse_error = spread / scale.signal
        means = scaled_values(state, scale, spread)
        warnings = []
        if self._unexplained > _MOST_UNEXPLAINED:
            warnings.append(
                "The spectra hold signal that the thermal reference's lines don't explain. Look at the residual for "
                "drift, an overloaded receiver or wrong couplings."
            )
        if scale.f1 < _POOR_PSEUDO_PURE_F1:
            warnings.append(
                f"The pseudo-pure reference has f1 = {scale.f1:.2f} in the terms that it shows, so the scale of every "
                "value is in doubt. Check the pulse calibration."
            )
        if pulse_error > _POOR_PULSE_ERROR:
            warnings.append(
                f"Readouts disagree by {pulse_error:.2f} on the values that they share. Check the pulse calibration and the labels."
            )
        return (means if self.options.qubits is None else means.subset(self.options.qubits)), warnings

    def default_models(self, evidence: AnyEvidence) -> tuple[str, ...]:
        assert isinstance(evidence, MeanValues)
        return ("mle", "local") if evidence.table()[2].all() else ("local",)

    def measured(self, evidence: AnyEvidence | None, final: bool) -> NmrResult:
        as_qubits = QubitResult(qubits=self._width, shots=None)
        figures = {}
        if isinstance(evidence, MeanValues) and (scale := self._scale):
            as_qubits = super().measured(evidence, final)
            figures = {
                "terms": int(evidence.table()[2].sum()) - 1,
                "pseudo_pure_signal": scale.signal,
                "pseudo_pure_error": scale.error,
                "pseudo_pure_f1": scale.f1,
                "pulse_error": self._pulse_error,
                **_beside_the_target(evidence, self.target_array),
            }
        pulses = {
            "readouts": len(self._readouts),
            "grape_fidelity": min(self._pulse_fidelities, default=None),
        }
        return NmrResult(
            **as_qubits.model_dump(exclude_unset=True),
            scans=self._scans,
            lines=None if self._lines is None else self._lines.summary(),
            deviation=Deviation.model_validate(pulses | figures),
            trace=self._latest_label,
        )

    def with_estimates(self, result: QubitResult, estimates: dict[str, Estimate]) -> QubitResult:
        result = super().with_estimates(result, estimates)
        for name, estimate in estimates.items():
            if estimate.rho is not None and self.target_array is not None:
                result = result.with_figures(name, f1=f1(estimate.rho, self.target_array))
        return result

    def conclude(self, result: QubitResult, evidence: AnyEvidence, fit: FinalFit) -> QubitResult:
        result = super().conclude(result, evidence, fit)
        matrices = {name: each.rho for name, each in fit.estimates.items() if each.rho is not None}
        if "local" in matrices and "mle" in matrices:
            result = result.with_figures("local", f1_with_mle=f1(matrices["local"], matrices["mle"]))
        if result.fidelity and (result.fidelity.low or 0) > 1:
            result = result.warned(
                f"The fidelity, {result.fidelity.value:.3f}, is above 1 by more than its interval allows: the state gives more "
                "signal than the pseudo-pure reference. Check that reference's pulses, its receiver gain and the relaxation delay."
            )
        return result

    def curves(self) -> dict[str, Array]:
        return {} if self._lines is None or self._latest is None else self._lines.curves(self._latest)


def _beside_the_target(evidence: MeanValues, target: Array | None) -> dict[str, float]:
    """f1 of the traceless parts can't see a loss of signal, so the signal stands beside it."""
    if target is None:
        return {}
    is_traceless = evidence.paulis.any(1)
    values = evidence.values[is_traceless]
    ideal = to_coefficients(as_matrix(target))[flat_index(evidence.paulis[is_traceless], 4)]
    if not (ideal @ ideal > 1e-9 and values.any()):
        return {}
    signal = float(values @ ideal / (ideal @ ideal))
    cosine = float(values @ ideal / np.sqrt((values @ values) * (ideal @ ideal)))
    return {"f1": cosine, "signal": signal, "lost_signal": 1 - signal}
