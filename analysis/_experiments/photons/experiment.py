"""The analyser of photon counting. It takes projector counts."""

from tomolab.analysis._core import FitOptions, InputError, ProjectorCounts, Record, interval_of
from tomolab.analysis._data import AnyEvidence, ProjectorMeans, ProjectorRates, Readout
from tomolab.analysis._estimators import SHIPPED, Estimate
from tomolab.analysis._experiments.protocol import FinalFit
from tomolab.analysis._experiments.qubits.checks import checked_fit
from tomolab.analysis._experiments.qubits.experiment import QubitAnalyser
from tomolab.analysis._results import GoodnessOfFit, PhotonResult, QubitResult, qubits_key
from tomolab.analysis._states import State

_MODELS = ("mle", "linear")


class PhotonAnalyser(QubitAnalyser):
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        if options.certify or options.joint_readout:
            raise InputError("--certify and --joint-readout need shots, and these are projector counts.")
        for name in options.models:
            if name in SHIPPED and name not in _MODELS:
                raise InputError(f"{name} doesn't take projector counts. Choose among {', '.join(_MODELS)}.")
        super().__init__(options, target, None, live=False)
        self._records: list[ProjectorCounts] = []
        self._of_all_qubits: ProjectorMeans | None = None

    @property
    def size(self) -> int:
        return sum(record.size for record in self._records)

    def add(self, record: Record) -> None:
        if not isinstance(record, ProjectorCounts) or self._collector.width not in (0, record.qubits):
            raise InputError(
                f"These {record.kind} can't join the projector counts of {self._collector.width} qubits."
            )
        self._collector.width = record.qubits
        self._records.append(record)
        whole = tuple(range(self._width))
        if whole not in self.options.purities:
            self.options = self.options.model_copy(update={"purities": (whole, *self.options.purities)})

    def evidence(self, final: bool) -> tuple[AnyEvidence | None, list[str]]:
        means = self._of_all_qubits = ProjectorMeans.inverted(ProjectorRates.of(self._records))
        return (means if self.options.qubits is None else means.subset(self.options.qubits)), []

    def default_models(self, evidence: AnyEvidence) -> tuple[str, ...]:
        return ("mle",)

    def measured(self, evidence: AnyEvidence | None, final: bool) -> PhotonResult:
        assert isinstance(evidence, ProjectorMeans)
        result = super().measured(evidence, final)
        has_a_rate = evidence.has_errors and self._records[0].times_s is not None
        return PhotonResult(**{name: getattr(result, name) for name in result.model_fields_set}).updated(
            shots=self.size if evidence.has_errors else None,
            projectors=len(evidence.counts),
            purity=(result.purities or {})[qubits_key(tuple(range(evidence.qubits)))],
            rate_hz=interval_of(evidence.rate, None) if has_a_rate else None,
        )

    def conclude(self, result: QubitResult, evidence: AnyEvidence, fit: FinalFit) -> QubitResult:
        if self.options.bootstrap and self.options.qubits is not None:
            raise InputError("A bootstrap of projector counts is of all their qubits. Leave out --qubits.")
        return super().conclude(result, evidence, fit)

    def _checked_fit(
        self, evidence: AnyEvidence, mle: Estimate | None
    ) -> tuple[GoodnessOfFit | None, list[str]]:
        """A subset rests on the counts of all qubits, so those are tested."""
        assert self._of_all_qubits is not None
        return checked_fit(self._of_all_qubits, mle if self.options.qubits is None else None)
