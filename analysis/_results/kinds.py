"""The result of each kind of experiment that this package analyses."""

from typing import Literal

from pydantic import Field

from tomolab.analysis._core import Interval, ResultPart
from tomolab.analysis._data import HeraldSummary
from tomolab.analysis._model_free import GhzDiagnosis, Undetermined, Verdict
from tomolab.analysis._results.base import ExperimentResult, Section

StageEnd = Literal["reached", "noise floor", "out of shots", "not reached"]


class CorrectedInterval(Interval):
    raw: Interval | None
    """The same without the correction for readout."""


class GoodnessOfFit(ResultPart):
    deviance: float
    expected_at_most: float
    p_value: float


class QubitResult(ExperimentResult):
    """Tomography of qubits, from shots or from expectation values. A figure that they don't determine is null."""

    experiment: str = "qubits"
    correlations: dict[str, dict[str, CorrectedInterval]] = Field(default_factory=dict)
    """For XX and ZZ, the measured value on each pair of qubits, such as "0,1"."""
    expectations: Section[dict[str, CorrectedInterval | None]] = None
    purities: Section[dict[str, CorrectedInterval | None]] = None
    observables: Section[dict[str, CorrectedInterval | None]] = None
    """By their text, as it was given."""
    measures: Section[dict[str, Interval | None]] = None
    """Such as the concurrence, by the same. Only the final result has them."""
    undetermined: Section[dict[str, Undetermined]] = None
    """Why a figure is null, by its name: `fidelity`, a Pauli string, or `purity 0,1`."""
    ghz: Section[GhzDiagnosis] = None
    certificate: Section[Verdict] = None
    herald: Section[HeraldSummary] = None
    goodness_of_fit: Section[GoodnessOfFit] = None


class FamilyResult(QubitResult):
    """One transformer for similar states of different sizes."""

    experiment: str = "family"
    family: dict[str, int] = Field(default_factory=dict)
    """The shots for each number of qubits."""


class PhotonResult(QubitResult):
    """Tomography from projector counts. Its shots are the counts, or null if only rates were given."""

    experiment: str = "photons"
    projectors: int = 0
    """How many rows were counted."""
    purity: Interval | None = None
    """The model-free purity of the whole state."""
    rate_hz: Section[Interval] = None
    """The true counts a second that all outcomes of a basis have together, if the times are known."""


class SpinLines(ResultPart):
    offsets_hz: list[float]
    couplings_hz: list[list[float]]
    t2_star_s: list[float]


class Deviation(ResultPart):
    """The deviation matrix, which is the part of an ensemble's state that NMR sees."""

    readouts: int
    grape_fidelity: float | None
    """The lowest fidelity that GRAPE expects of a pulse."""
    terms: Section[int] = None
    """The Pauli strings that were measured. Like all below, it needs both references and a readout."""
    pseudo_pure_signal: Section[float] = None
    pseudo_pure_error: Section[float] = None
    """The standard error of that signal, which scales all values together."""
    pseudo_pure_f1: Section[float] = None
    pulse_error: Section[float] = None
    """How far different readouts disagree on the values that they share."""
    f1: Section[float] = None
    signal: Section[float] = None
    lost_signal: Section[float] = None


class NmrResult(QubitResult):
    """Tomography of an ensemble of spins, from a spectrometer's traces."""

    experiment: str = "nmr"
    shots: int | None = None
    scans: int = 0
    lines: Section[SpinLines] = None
    deviation: Section[Deviation] = None
    trace: str | None = None
    """What the latest trace shows."""

    @property
    def amount(self) -> int:
        return self.scans


class LightResult(ExperimentResult):
    """Homodyne tomography of one optical mode. Its shots are quadratures."""

    experiment: str = "light"
    qubits: int | None = None
    left_out: int = 0
    cutoff: int | None = None
    efficiency: float = 1.0
    vacuum_samples: Section[int] = None
    """How many vacuum quadratures gave the scale, whose error is then in the intervals."""
    wigner_origin: Interval | None = None
    raw_wigner_origin: Interval | None = None


class StageSummary(ResultPart):
    qubit: int | None
    """The qubit that the stage frees. It is None where all are freed at once."""
    gates: int
    parameters: int
    steps: int
    loss: float
    error: float | None
    ended: StageEnd | None
    curves: dict[str, list[int | float]]


class DisentangleResult(ExperimentResult):
    """A search for the circuit that takes a state to |0..0>."""

    experiment: str = "disentangle"
    kind: Literal["disentangle"] = "disentangle"
    method: Literal["variational", "reinforce"] | None = None
    repeats: int | None = None
    found: bool = False
    gradient_steps: int = 0
    fidelity_bound: float | None = None
    stages: list[StageSummary] = Field(default_factory=list)


class AdaptiveResult(ExperimentResult):
    """A run whose circuits a user's script chooses."""

    experiment: str = "adaptive"
    kind: Literal["adaptive"] = "adaptive"
    reported: dict[str, tuple[list[int], list[float]]] = Field(default_factory=dict)
    """For each name that the script reports, the shots so far and its values then."""
