"""The one protocol of all estimators, live and offline, and the way to find one by name."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Protocol

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._chain import Chain
from tomolab.analysis._evidence import AnyEvidence, Evidence
from tomolab.analysis._options import FitOptions
from tomolab.analysis._paulis import require_dense


@dataclass(frozen=True)
class Estimate:
    shots: int | None
    """None for expectation values."""
    rho: Array | None = None
    """Physical, and corrected for readout where that is known."""
    figures: dict[str, Any] = field(default_factory=dict)
    """What goes into the result, as JSON values."""
    weights: dict[str, Array] = field(default_factory=dict)
    """A generative model's parameters."""
    warnings: tuple[str, ...] = ()
    unprojected: Array | None = None
    """The matrix before it was made physical, if the method has one."""
    chain: Chain | None = None
    """The state as a matrix product, which gives its figures at any size."""
    held_out_scores: Array | None = None
    """The log-probability of each distinct held-out row of the POVM, by the model that didn't see them."""


class Estimator(Protocol):
    """Register a class under the entry point group `tomolab.estimators`. It is never told the target."""

    def __init__(self, options: FitOptions) -> None: ...

    def observe(self, evidence: AnyEvidence) -> None:
        """Take all that is known after a new batch. Raise InputError if it doesn't suit this estimator."""

    def work(self, steps: int) -> bool:
        """Improve for about so many steps of some milliseconds. True means that more would not help."""

    def estimate(self) -> Estimate: ...

    def restore(self, weights: dict[str, Array]) -> None:
        """Go on from the weights of an earlier estimate."""

    def fit(self, evidence: AnyEvidence) -> Estimate:
        """Fit from the start to the end. The result depends on the evidence and the options alone."""

    def trial_state(self, evidence: Evidence) -> Array | None:
        """After `fit`: the state that this method finds without the held-out shots."""


@cache
def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="tomolab.estimators")}


def check_names(names: tuple[str, ...]) -> None:
    if unknown := [name for name in names if name not in _registered()]:
        raise InputError(f"Unknown model {unknown[0]!r}; there are {', '.join(sorted(_registered()))}.")


def check_size(names: tuple[str, ...], qubits: int) -> None:
    """Refuse a density matrix that is too large before any shot is taken for it."""
    for name in {"linear", "mle"}.intersection(names):
        require_dense(qubits, f"The density matrix of {name}")


def make_estimator(name: str, options: FitOptions) -> Estimator:
    check_names((name,))
    estimator: Estimator = _registered()[name].load()(options)
    return estimator


def preload() -> None:
    """Import all estimators now, so that the first batch doesn't wait for torch."""
    for point in _registered().values():
        point.load()
