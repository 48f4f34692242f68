"""What a user asks of `fit`."""

from dataclasses import dataclass, field
from pathlib import Path

from tomolab.analysis import FitOptions, State
from tomolab.lab._store import Store


@dataclass(frozen=True)
class FileLayout:
    """What a file's content doesn't say about itself. The fields are the keywords of `read`."""

    povm: str | None = None
    bit_order: str = "tomolab"
    bases: Path | None = None
    kind: str | None = None
    vacuum_variance: float = 0.5
    phase_sign: int = 1
    degrees: bool | None = None


@dataclass(frozen=True)
class FitRequest:
    store: Store
    changes: FitOptions = field(default_factory=FitOptions)
    """Only the fields that were set count. A stored run keeps its own values for the others."""
    target: State | None = None
    readout: Path | None = None
    """The file of a readout calibration."""
    layout: FileLayout = field(default_factory=FileLayout)
    qubits: tuple[str, ...] | None = None
    """Reconstruct only these: numbers from 0, or the names that a run gives them."""
    reclassify: bool = False
    """Take a run's outcomes afresh from its stored IQ points."""
