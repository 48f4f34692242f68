"""What the results of all experiments have in common. `result.json` is the dump of one of them.

A field that was never set is left out of the dump, and so is a `Section` that is None.
"""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import ConfigDict, Field

from tomolab.analysis._core import Interval, ResultPart

_Part = TypeVar("_Part")
Section = Annotated[_Part | None, Field(exclude_if=lambda part: part is None)]
RunKind = Literal["tomography", "calibration", "adaptive", "disentangle"]


class Truth(ResultPart):
    fidelity: float
    """The fidelity of the simulated state with the target."""


class _ReadoutMatrices(ResultPart):
    kind: Literal["per-qubit", "joint"]
    """It is joint if that was asked for, or if the calibration shows correlated errors."""
    shots: int
    fidelity_0: list[float]
    """P(0|0) for each qubit."""
    fidelity_1: list[float]


class ReadoutEpoch(_ReadoutMatrices):
    first_batch: int
    data_shots: int


class ReadoutSummary(_ReadoutMatrices):
    epochs: Section[list[ReadoutEpoch]] = None
    """If the readout changed: the stretches of time that were each corrected with their own reference shots."""


class BootstrapInterval(Interval):
    bias: float


class Bootstrap(ResultPart):
    resamples: int
    fidelity: BootstrapInterval | None = None
    root_fidelity: BootstrapInterval | None = None
    purity: BootstrapInterval | None = None
    classical_fidelity: BootstrapInterval | None = None


class Extensible(ResultPart):
    """It keeps fields that it doesn't declare: an estimator's own figures, or what a user has added."""

    model_config = ConfigDict(extra="allow")

    def updated(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class EstimateSummary(Extensible):
    """What a result says of one estimator. Which fields it has depends on the estimator and on the data."""

    shots: int | None = None
    fidelity: float | None = None
    """The squared fidelity with the target."""
    root_fidelity: float | None = None
    unprojected_fidelity: float | None = None
    """The fidelity before the matrix was made physical."""
    fidelity_interval: Interval | None = None
    bootstrap: Bootstrap | None = None
    purity: float | None = None
    coherence: float | None = None
    correlations: dict[str, dict[str, float]] | None = None
    """For XX and ZZ, the value on each pair of qubits, such as "0,1"."""
    expectations: dict[str, float] | None = None
    purities: dict[str, float] | None = None
    error_by_qubit: list[float] | None = None
    explains_data: bool | None = None
    guesses: list[str] | None = None
    """The figures that the settings don't determine. What stands here for them is only the model's guess."""
    shares: dict[str, float] | None = None
    """The estimators that the mixture is made of."""
    classical_fidelity: float | None = None
    baseline_classical_fidelity: float | None = None
    """A baseline is the figure that independent qubits reach."""
    held_out_nll: float | None = None
    """The negative log-likelihood of the held-out shots, in nats a shot."""
    baseline_nll: float | None = None
    state_held_out_nll: float | None = None
    learning_curve: list[list[int | float]] | None = None
    """Each point is a step, the training loss and the held-out loss."""
    learning_baseline_nll: float | None = None
    f1: float | None = None
    f1_with_mle: float | None = None
    wigner_origin: float | None = None
    mean_photons: float | None = None
    photon_statistics: list[float] | None = None
    uncorrected: "EstimateSummary | None" = None
    """The figures of the light as it was detected, with its loss left in."""


class ExperimentResult(Extensible):
    """An experiment's result adds its own fields to these. Each needs a default, for a run with no data yet."""

    experiment: str
    """The name under which the experiment is registered. It says which type of result this is."""
    kind: RunKind = "tomography"
    run: str | None = None
    status: str = "complete"
    simulated: bool = False
    station: str | None = None
    state: str | None = None
    note: str = ""
    error: str | None = None
    discarded_bursts: int = 0
    duty: float | None = None
    """The time for which a run played, over the time for which it had the station."""
    tags: Section[list[str]] = None
    calibration: Section[str] = None
    """The id of the calibration from which a run started, before its overrides."""
    calibration_version: Section[int] = None
    calibration_age_s: Section[float] = None
    """How old that was when the run was submitted. The age of a station file's own calibration isn't known."""
    overrides: Section[dict[str, float]] = None
    """What was set for this run alone."""
    metadata: Section[dict[str, Any]] = None
    """What a lab's script gave with its pushed records."""
    seed: Section[int] = None
    software: Section[dict[str, str]] = None
    """The versions with which it was analysed."""
    refit: Section[int] = None
    """If it is a refit of a stored run: its number there."""
    source: str | None = None
    """The file or run, where several were fitted one by one."""
    group: Section[str] = None
    """The value of the column by which a file was divided, or the name of its sheet or array."""
    reading: Section[str] = None
    """A line for each way in which files were read: the layout, the order of the qubits, and what was assumed."""
    qubits: int | None = 0
    qubit_names: Section[list[str]] = None
    """The qubits' labels in their run or file. Keys such as "0,1" are places in this list."""
    shots: int | None = 0
    """None where the data are not shots."""
    povm: str = "pauli4"
    readout: ReadoutSummary | None = None
    target: str | None = None
    target_ket: Section[str] = None
    """The largest terms of a pure target, with qubit 0 leftmost."""
    fidelity: Interval | None = None
    """The model-free fidelity with the target, corrected for readout or loss."""
    raw_fidelity: Interval | None = None
    truth: Section[Truth] = None
    estimates: dict[str, EstimateSummary] = Field(default_factory=dict)
    best: str | None = None
    warnings: list[str] = Field(default_factory=list)

    @property
    def amount(self) -> int:
        """How much data it stands for, in the unit of its records."""
        return self.shots or 0

    @property
    def origin(self) -> str:
        """Which of several fits it is; empty for a single one."""
        return ", ".join(filter(None, (self.source, self.group)))

    @property
    def names(self) -> list[str]:
        return self.qubit_names or [str(qubit) for qubit in range(self.qubits or 0)]

    def warned(self, *warnings: str) -> Self:
        return self.updated(warnings=[*self.warnings, *warnings])

    def with_figures(self, estimator: str, **figures: object) -> Self:
        return self.updated(
            estimates=self.estimates | {estimator: self.estimates[estimator].updated(**figures)}
        )

    def as_summary(self) -> dict[str, Any]:
        always = {
            "experiment",
            "kind",
            "qubits",
            "shots",
            "fidelity",
            "raw_fidelity",
            "estimates",
            "warnings",
        }
        return self.model_dump(include=always - self.model_fields_set) | self.model_dump(exclude_unset=True)


class HistoryPoint(ResultPart):
    """The few numbers of a live result that are plotted against shots or time."""

    time_s: float = 0.0
    shots: int | None = None
    fidelity: Interval | None = None
    raw_fidelity: Interval | None = None
    readout: ReadoutSummary | None = None
    estimates: dict[str, EstimateSummary] = Field(default_factory=dict)

    @classmethod
    def of(cls, result: ExperimentResult, time_s: float) -> Self:
        plotted = {
            "shots",
            "fidelity",
            "classical_fidelity",
            "baseline_classical_fidelity",
            "held_out_nll",
            "baseline_nll",
        }
        fields = result.model_dump(include={"shots", "fidelity", "raw_fidelity", "readout"})
        estimates = {
            name: each.model_dump(include=plotted, exclude_unset=True)
            for name, each in result.estimates.items()
        }
        return cls.model_validate(fields | {"time_s": time_s, "estimates": estimates})
