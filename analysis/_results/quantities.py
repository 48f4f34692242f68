"""Every number of a result that can be plotted against a parameter, by one name."""

from tomolab.analysis._core import Interval
from tomolab.analysis._results.base import ExperimentResult
from tomolab.analysis._results.kinds import QubitResult
from tomolab.analysis._results.process import ProcessResult


def quantities_of(result: ExperimentResult) -> dict[str, Interval]:
    """What the user asked for comes first."""
    found: dict[str, Interval | None] = {}
    if isinstance(result, QubitResult):
        found |= (result.measures or {}) | (result.observables or {}) | dict(result.expectations or {})
        found |= {f"purity:{qubits}": each for qubits, each in (result.purities or {}).items()}
    found |= {name: value for name, value in result if isinstance(value, Interval)}
    if isinstance(result, ProcessResult) and (budget := result.budget) is not None:
        found |= {name: value for name, value in budget if isinstance(value, Interval)}
        found |= {
            f"angle:{term.pauli}": term.angle_deg
            for term in sorted(budget.hamiltonian, key=lambda term: term.pauli)
        }
    if result.truth is not None:
        found["true_fidelity"] = Interval.without_ends(result.truth.fidelity)
    for name, estimate in result.estimates.items():
        for figure in ("fidelity", "purity", "mean_photons"):
            if (value := getattr(estimate, figure)) is not None:
                interval = estimate.fidelity_interval if figure == "fidelity" else None
                found[f"{name}.{figure}"] = interval or Interval.without_ends(value)
    return {name: interval for name, interval in found.items() if interval is not None}


def asked_for(result: ExperimentResult) -> list[str]:
    """The names of the quantities that the fit's options asked for."""
    if not isinstance(result, QubitResult):
        return []
    purities = (f"purity:{qubits}" for qubits in result.purities or ())
    return [*(result.measures or ()), *(result.observables or ()), *(result.expectations or ()), *purities]
