"""The result of process tomography."""

from tomolab.analysis._core import Interval, ResultPart
from tomolab.analysis._data import HeraldSummary
from tomolab.analysis._results.base import ExperimentResult, Section


class HamiltonianTerm(ResultPart):
    """The error exp(-i angle P / 2) after the gate, for the Pauli string P."""

    pauli: str
    angle_deg: Interval | None
    """For one gate. It is null if the gate's repeats cancel this error."""
    total_angle_deg: Interval
    """For all repeats together."""


class PauliError(ResultPart):
    pauli: str
    probability: Interval


class ErrorBudget(ResultPart):
    """Parts of the process infidelity. With repeats, they are those of all the gates together."""

    coherent: Interval
    stochastic: Interval
    fidelity_without_coherent: Interval
    """The process fidelity that would remain if the coherent part were calibrated away."""
    hamiltonian: list[HamiltonianTerm]
    """Largest first."""
    pauli_errors: list[PauliError]
    """The stochastic part's terms, largest first."""


class Benchmark(ResultPart):
    """What interleaved randomized benchmarking found for this gate when the station was calibrated."""

    average_gate_fidelity: Interval
    run: str


class ProcessResult(ExperimentResult):
    """Tomography of a gate. Its `fidelity` is the process fidelity, and its `shots` are those with the gate."""

    experiment: str = "process"
    repeats: int = 1
    """How often each shot played the gate. The fidelities and the channel are those of all repeats together."""
    empty_shots: int = 0
    """The shots of the empty process, which is the reference."""
    process_fidelity: Interval | None = None
    average_gate_fidelity: Interval | None = None
    fidelity_with_spam: Interval | None = None
    """The process fidelity corrected for readout and thermal population, but not by the empty process."""
    empty_fidelity: Interval | None = None
    """The same of the empty process, with the identity."""
    budget: ErrorBudget | None = None
    leakage: Section[Interval] = None
    """The share of shots in which the gate left a qubit reading as level 2. They count as stochastic errors too."""
    benchmark: Section[Benchmark] = None
    herald: Section[HeraldSummary] = None
