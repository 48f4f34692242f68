"""How to analyse a set of records."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator

from tomolab.analysis._core.base import MAX_CUTOFF, Model
from tomolab.analysis._core.observables import PAULI_PATTERN, parse_observable
from tomolab.analysis._core.povm import PovmName


class FitOptions(Model):
    models: tuple[str, ...] = ()
    """Estimators by name. With none, they are chosen to suit the data."""
    povm: PovmName = "pauli4"
    """How a generative model groups Pauli outcomes."""
    rank: PositiveInt | None = None
    layers: int = Field(4, ge=1, le=32)
    width: int = Field(64, ge=8, le=1024, multiple_of=8)
    """The transformer's L and d."""
    certify: bool = False
    """The bases are drawn from the target, and the fidelity comes from the shots' `factors` and `weight`."""
    seed: NonNegativeInt = 0
    qubits: tuple[NonNegativeInt, ...] | None = None
    """Reconstruct only these, in this order."""
    thermal_population: tuple[Annotated[float, Field(ge=0, lt=0.5)], ...] | None = None
    """For each qubit, the part of the reference shots' error that is preparation and not readout."""
    joint_readout: bool = False
    until_error: float | None = Field(None, gt=0, lt=1)
    """The run ends when the fidelity's half-width gets this small, so intervals must hold at every look."""
    paulis: tuple[Annotated[str, Field(pattern=f"^({PAULI_PATTERN})$")], ...] = ()
    """Strings whose expectation values to give: a letter for each reconstructed qubit, or as in X0Z2, by the qubits' labels."""
    purities: tuple[tuple[NonNegativeInt, ...], ...] = ()
    """Subsystems whose purity to give, by their places among the reconstructed qubits."""
    observables: dict[str, dict[Annotated[str, Field(pattern=f"^({PAULI_PATTERN})?$")], float]] = Field(
        default_factory=dict
    )
    """Sums of Pauli strings whose values to give. Each is text, or a name with the weight of each string."""
    measures: tuple[str, ...] = ()
    """Such as concurrence:0,1, negativity:0 and entropy:0,1, by places among the reconstructed qubits."""
    bootstrap: int | None = Field(None, ge=10, le=10_000)
    """How many resamples give intervals for the estimators' fidelity and purity."""
    graph: str | None = Field(None, max_length=1000)
    """The couplings that `local` assumes: all, chain, ring, or pairs as in 0-1,1-2. By default, those measured."""
    efficiency: float | None = Field(None, ge=0.01, le=1)
    """Of a homodyne detector, for which results are corrected."""
    hidden: int | None = Field(None, ge=1, le=64)
    """Of `rbm`. With it the machines have the paper's full environment, or `rank`, and their size is not chosen."""
    cutoff: int | None = Field(None, ge=1, le=MAX_CUTOFF)
    """The highest photon number. By default it follows from the quadratures' spread."""
    device: str = Field("cpu", pattern=r"^(cpu|mps|cuda(:\d+)?)$")

    @field_validator("observables", mode="before")
    @classmethod
    def _parse_observables(cls, given: object) -> object:
        texts = [given] if isinstance(given, str) else given
        named = {str(text): text for text in texts} if isinstance(texts, list | tuple) else texts
        if not isinstance(named, dict):
            return named
        return {
            name: parse_observable(each) if isinstance(each, str) else each for name, each in named.items()
        }

    @field_validator("measures", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str) else given
