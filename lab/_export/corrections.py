"""Which reference shots correct which data shots of a run, as its analysis decides that."""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tomolab.analysis import Readout
from tomolab.analysis._core import REFERENCE, Array
from tomolab.analysis._data import ReadoutHistory
from tomolab.lab._export.writing import Columns, shots_of
from tomolab.lab._store import RunFile

EPOCH, WEIGHT, THERMAL = "readout_epoch", "reference_weight", "thermal_population"
PULSE_ERRORS = "pulse_errors"


@dataclass(frozen=True)
class Corrections:
    epochs: Array
    """(batches,): each batch's epoch, which is named by its first batch."""
    weights: Array
    """(batches,): how much each of the batch's reference shots counts in its epoch's readout matrix."""
    thermal: dict[int, list[float]]
    """For each epoch that has them, the qubits' thermal populations."""
    pulse_errors: Array | None
    """The mean of the data shots' tables, if all have one."""

    @classmethod
    def of(cls, file: RunFile) -> "Corrections":
        history = ReadoutHistory()
        tables, sizes = [], []
        for _, taken in shots_of(file):
            shots = taken.heralded()
            has_references = len(shots.with_role(REFERENCE).outcomes) > 0
            history.add(Readout.from_shots(shots) if has_references else None, [], shots.size)
            if shots.size:
                tables.append(shots.pulse_errors)
                sizes.append(shots.size)
        has_tables = tables and all(table is not None for table in tables)
        epochs = history.epochs()
        return cls(
            np.concatenate([np.full(len(epoch.batches), epoch.batches.start) for epoch in epochs]),
            np.concatenate([epoch.weights for epoch in epochs]),
            {
                epoch.batches.start: epoch.readout.thermal.tolist()
                for epoch in epochs
                if epoch.readout is not None and epoch.readout.thermal is not None
            },
            np.average(np.array(tables), 0, sizes) if has_tables else None,
        )

    @cached_property
    def by_batch(self) -> Columns:
        """The columns that an export needs. There are none if all reference shots count alike for all data."""
        columns = {EPOCH: self.epochs} if self.epochs.any() else {}
        return columns | ({WEIGHT: self.weights} if (self.weights != 1).any() else {})

    def columns(self, batch: int, rows: int) -> Columns:
        return {name: np.full(rows, values[batch]) for name, values in self.by_batch.items()}


def correction_metadata(file: RunFile) -> dict[str, str]:
    if file.info.unit != "shots":
        return {}
    corrections = Corrections.of(file)
    table = corrections.pulse_errors
    known = {THERMAL: corrections.thermal, PULSE_ERRORS: None if table is None else table.tolist()}
    return {name: json.dumps(value) for name, value in known.items() if value}
