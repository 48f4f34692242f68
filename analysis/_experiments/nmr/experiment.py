"""The analysis of NMR traces: spectra to expectation values, which then go the way of any others."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import (
    DATA,
    PSEUDO_PURE,
    REFERENCE,
    Array,
    FitOptions,
    InputError,
    Mapper,
    Record,
    Traces,
    as_matrix,
    f1,
    to_coefficients,
)
from tomolab.analysis._data import MeanValues, distinct_rows, flat_index
from tomolab.analysis._estimators import Estimate, Estimator, check_models_suit
from tomolab.analysis._experiments.nmr.lines import Lines, Reading
from tomolab.analysis._experiments.protocol import Fields
from tomolab.analysis._experiments.qubits.experiment import Qubits
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._readers import visible_strings
from tomolab.analysis._states import State

_MOST_UNEXPLAINED = 2e-3
_POOR_PSEUDO_PURE = 0.97
_POOR_PULSES = 0.08


class Ensemble(Qubits):
    """The thermal reference gives the lines, and the pseudo-pure one the signal that stands for a pure state."""

    def __init__(self, options: FitOptions, target: State | None) -> None:
        if options.certify or options.until_error or options.joint_readout:
            raise InputError("--certify, --until-error and --joint-readout need shots, and NMR has none.")
        super().__init__(options, target, None, live=False)
        self._scans = 0
        self._waiting: list[Traces] = []
        self._lines: Lines | None = None
        self._rows: dict[int, list[tuple[Array, Array, Array]]] = {DATA: [], PSEUDO_PURE: []}
        self._labels: set[bytes] = set()
        self._latest: tuple[str, Reading] | None = None
        self._unexplained = 0.0
        self._calibration: Fields = {}
        self._pulse_fidelities: list[float] = []

    @property
    def size(self) -> int:
        return self._scans

    def add(self, record: Record) -> None:
        if not isinstance(record, Traces) or self._collector.width not in (0, record.qubits):
            raise InputError(f"These {record.kind} can't join the traces of {self._collector.width} spins.")
        self._collector.width, self._scans = record.qubits, self._scans + record.size
        check_models_suit(self._options.models, self._width)
        self._pulse_fidelities += [] if record.pulse_fidelity is None else record.pulse_fidelity.tolist()
        for trace in record.one_by_one():
            if trace.role[0] == REFERENCE:
                self._lines = Lines.of_reference(trace)
                self._waiting.insert(0, trace)
            else:
                self._waiting.append(trace)
        while self._waiting and self._lines is not None:
            self._take(self._lines, self._waiting.pop(0))

    def _take(self, lines: Lines, trace: Traces) -> None:
        reading, role, readout = lines.read(trace), int(trace.role[0]), trace.readouts[0]
        self._unexplained = max(self._unexplained, reading.unexplained)
        what = ("the state", "the thermal reference", "the pseudo-pure reference")[role]
        self._latest = f"{what} after {''.join('IXY'[turn] for turn in readout)}", reading
        if role != REFERENCE:
            strings, signs = visible_strings(readout)
            values = signs * np.array([reading.values.real, reading.values.imag])
            self._rows[role].append(
                (strings.reshape(-1, trace.qubits), values.ravel(), np.tile(reading.errors.ravel(), 2))
            )
        if role == DATA:
            self._labels.add(readout.tobytes())

    def evidence(self, final: bool) -> tuple[MeanValues | None, list[str]]:  # type: ignore[override]
        needed = {"thermal reference": self._lines, "pseudo-pure reference": self._rows[PSEUDO_PURE]}
        if missing := [name for name, there in (needed | {"readout": self._rows[DATA]}).items() if not there]:
            if final:
                raise InputError(f"The series has no {missing[0]}, so it gives no state.")
            return None, []
        scale, scale_error, likeness = self._pure_signal()
        strings, values, errors = map(np.concatenate, zip(*self._rows[DATA], strict=True))
        values, errors = values / scale, errors / scale
        # Most strings show in several spectra. What they disagree by beyond the noise is the pulses' error.
        which = distinct_rows(strings, 4)[1]
        counts = np.bincount(which)
        spread = (values - (np.bincount(which, values) / counts)[which]) ** 2 - errors**2 * (
            1 - 1 / counts[which]
        )
        pulses = float(np.sqrt(max(spread.sum(), 0) / max(len(values) - len(counts), 1)))
        means = MeanValues.averaged(strings, values, np.hypot(errors, pulses))
        means = replace(
            means, sigmas=np.hypot(means.sigmas, means.values * scale_error / scale), deviation=True
        )
        self._calibration = {"pseudo_pure_signal": scale, "pseudo_pure_f1": likeness, "pulse_error": pulses}
        complaints = {
            "The spectra hold signal that the thermal reference's lines don't explain. Look at the residual for "
            "drift, an overloaded receiver or wrong couplings.": self._unexplained > _MOST_UNEXPLAINED,
            f"The pseudo-pure reference has f1 = {likeness:.2f} in the terms that it shows, so the scale of every "
            "value is in doubt. Check the pulse calibration.": likeness < _POOR_PSEUDO_PURE,
            f"Readouts disagree by {pulses:.2f} on the values that they share. Check the pulse calibration and the "
            "labels.": pulses > _POOR_PULSES,
        }
        subset = self._options.qubits
        return means if subset is None else means.subset(subset), [
            text for text, due in complaints.items() if due
        ]

    def _pure_signal(self) -> tuple[float, float, float]:
        """The pseudo-pure reference's signal with its error, and how like |0..0> it is."""
        strings, values, errors = map(np.concatenate, zip(*self._rows[PSEUDO_PURE], strict=True))
        ones = np.isin(strings, (0, 3)).all(1)
        scale, error = float(values[ones].sum()), float(np.linalg.norm(errors[ones]))
        if scale <= 5 * error:
            raise InputError(
                "The pseudo-pure reference has no signal. Check its pulses, and that it is read with a turn, as in YIII."
            )
        quiet = max(values @ values - errors @ errors, scale**2 / ones.sum())
        return scale / ones.sum(), error / ones.sum(), float(scale / np.sqrt(ones.sum() * quiet))

    def default_models(self, evidence: MeanValues) -> tuple[str, ...]:  # type: ignore[override]
        return ("mle", "local") if evidence.table()[2].all() else ("local",)

    def measured(self, evidence: MeanValues | None, final: bool) -> Fields:  # type: ignore[override]
        fields: Fields = {"qubits": self._width, "shots": None, "fidelity": None, "raw_fidelity": None}
        deviation: Fields = {
            "readouts": len(self._labels),
            "grape_fidelity": min(self._pulse_fidelities, default=None),
        }
        if evidence is not None:
            fields = super().measured(evidence, final)
            deviation |= {"terms": int(evidence.table()[2].sum()) - 1, **self._calibration}
            if self._target_array is not None:
                deviation |= _beside(evidence, self._target_array)
        if (lines := self._lines) is not None:
            fields["lines"] = {
                "offsets_hz": lines.offsets_hz.tolist(),
                "couplings_hz": lines.couplings_hz.tolist(),
                "t2_star_s": (1 / np.maximum(lines.rates, 1e-6)).tolist(),
            }
        return fields | {
            "scans": self._scans,
            "deviation": deviation,
            "trace": self._latest and self._latest[0],
        }

    def result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        result = super().result(fields, estimates, warnings)
        for name, estimate in estimates.items():
            if estimate.rho is not None and self._target_array is not None:
                result.summary["estimates"][name]["f1"] = f1(estimate.rho, self._target_array)
        if self._lines is None or self._latest is None:
            return result
        return replace(result, curves=self._lines.curves(self._latest[1]))

    def conclude(  # type: ignore[override]
        self, evidence: MeanValues, result: Result, estimators: dict[str, Estimator], mapper: Mapper
    ) -> None:
        super().conclude(evidence, result, estimators, mapper)
        matrices = {
            name: estimate.rho for name, estimate in result.estimates.items() if estimate.rho is not None
        }
        if "local" in matrices and "mle" in matrices:
            result.summary["estimates"]["local"]["f1_with_mle"] = f1(matrices["local"], matrices["mle"])


def _beside(evidence: MeanValues, target: Array) -> Fields:
    """f1 of the traceless parts can't see a loss of signal, so the signal stands beside it."""
    measured = evidence.paulis.any(1)
    values = evidence.values[measured]
    ideal = to_coefficients(as_matrix(target))[flat_index(evidence.paulis[measured], 4)]
    if not (ideal @ ideal > 1e-9 and values.any()):
        return {}
    signal = float(values @ ideal / (ideal @ ideal))
    return {
        "f1": float(values @ ideal / np.sqrt((values @ values) * (ideal @ ideal))),
        "signal": signal,
        "lost_signal": 1 - signal,
    }
