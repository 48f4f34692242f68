"""What every estimator does, live and offline (`Estimator`), and what it gives back (`Estimate`)."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from tomolab.analysis._core import Array, FitOptions
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._states import MatrixProduct, NoisyFactor

CHOI, PTM = "choi", "ptm"
"""The names of a channel's two forms among an estimate's `others`."""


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
    chain: MatrixProduct | None = None
    """The state as a matrix product, which gives its figures at any size."""
    held_out_scores: Array | None = None
    """The log-probability of each distinct held-out row of the POVM, by the model that didn't see them."""
    vector: Array | None = None
    """Of a method that assumes a pure state."""
    others: dict[str, Array] = field(default_factory=dict)
    """Vectors or density matrices that are reported beside the answer, such as the one before a correction."""
    factor: NoisyFactor | None = None
    """The state as a few noisy vectors, which gives its figures where a density matrix is too large."""
    held_out_logs: Array | None = None
    """Like `held_out_scores`, but of the held-out tally's own rows: ungrouped, and given their settings."""


class Estimator(Protocol):
    """Register a class under the entry point group `tomolab.estimators`. It is never told the target.

    Its evidence is `Evidence` from shots, `MeanValues` from expectation values, or `Samples` from quadratures.
    """

    def __init__(self, options: FitOptions) -> None: ...

    def observe(self, evidence: Any) -> None:
        """Take all that is known after a new batch. Raise InputError if it doesn't suit this estimator."""

    def work(self, steps: int) -> bool:
        """Improve for about so many steps of some milliseconds. True means that more would not help."""

    def estimate(self) -> Estimate: ...

    def restore(self, weights: dict[str, Array]) -> None:
        """Go on from the weights of an earlier estimate."""

    def fit(self, evidence: Any) -> Estimate:
        """Fit from the start to the end. The result depends on the evidence and the options alone."""

    def trial_state(self, evidence: Any) -> Array | None:
        """After `fit`: the state that this method finds without the held-out shots."""


@runtime_checkable
class Replicating(Protocol):
    def replicas(self) -> list[MatrixProduct]:
        """After `fit`: the state fitted again to resamples of the data. They show its scatter and its bias."""


class OneStepEstimator(ABC):
    """An estimator that has nothing to train or to keep: each new batch is simply fitted."""

    def __init__(self, options: FitOptions) -> None:
        self._options = options
        self._estimate: Estimate | None = None

    @abstractmethod
    def fit(self, evidence: Any) -> Estimate: ...

    def observe(self, evidence: AnyEvidence) -> None:
        self._estimate = self.fit(evidence)

    def work(self, steps: int) -> bool:
        return True

    def estimate(self) -> Estimate:
        assert self._estimate is not None
        return self._estimate

    def restore(self, weights: dict[str, Array]) -> None:  # noqa: B027
        """There are none."""

    def trial_state(self, evidence: Evidence) -> Array | None:
        return self.fit(evidence.with_tally(evidence.split[0])).rho
