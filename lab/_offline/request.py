"""What a user asks of `fit`."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tomolab.analysis import FitOptions
from tomolab.analysis._readers import ReadOptions
from tomolab.lab._store import Store


@dataclass(frozen=True)
class FitRequest:
    store: Store
    changes: FitOptions = field(default_factory=FitOptions)
    """Only the fields that were set count. A stored run keeps its own values for the others."""
    target: Any = None
    """It is read once the records show whether it means a state or a gate."""
    readout: Path | None = None
    """The file of a readout calibration."""
    layout: ReadOptions = field(default_factory=ReadOptions)
    qubits: tuple[str, ...] | None = None
    """Reconstruct only these: numbers from 0, or the names that a run gives them."""
    reclassify: bool = False
    """Take a run's outcomes afresh from its stored IQ points."""
    skip_marked: bool = False
    """Leave out a run's batches that were taken while a watched parameter was out of range."""
    command: str = ""
    """As it was typed, for the report."""

    @property
    def companions(self) -> list[Path]:
        """The files that go with the data. --bases may also be a list of bases."""
        paths = [Path(each) for each in (self.readout, self.layout.bases) if each]
        # Path.is_file raises an error for a list that is too long to be a file's name.
        return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113
