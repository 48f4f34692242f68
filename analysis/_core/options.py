"""How to analyse a set of records."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveInt

from tomolab.analysis._core.base import MAX_CUTOFF, Model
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
    paulis: tuple[Annotated[str, Field(pattern=r"^([IXYZ]+|([IXYZ]\d+)+)$")], ...] = ()
    """Strings whose expectation values to give: a letter for each reconstructed qubit, or as in X0Z2, by the qubits' labels."""
    purities: tuple[tuple[NonNegativeInt, ...], ...] = ()
    """Subsystems whose purity to give, by their places among the reconstructed qubits."""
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
