"""Gathers shots of a process, batch by batch. Heralds and the readout's epochs are treated as they are for a state."""

import numpy as np

from tomolab.analysis._core import DATA, Array, FitOptions, InputError, Measured, ProcessShots, Record, Shots
from tomolab.analysis._data import ProcessCounts, Readout, ShotCounts, process_tally
from tomolab.analysis._experiments.qubits.collector import Collector
from tomolab.analysis._experiments.qubits.correction import correction_of


class ProcessCollector(Collector):
    def __init__(self, options: FitOptions, readout: Readout | None) -> None:
        super().__init__(options, readout, live=False)
        self.repeats: int | None = None
        self.gate_shots = 0
        self._leaked = np.zeros(2)
        """The shots that read a level 2: with the gate, and without."""
        self._thermal: Array | None = None

    def add(self, record: Record) -> None:
        if not isinstance(record, ProcessShots):
            raise InputError(
                f"An analysis takes one kind of record, so these {record.kind} can't join a process."
            )
        assert record.repeats is not None
        for repeats in np.unique(record.repeats[record.has_gate]).tolist():
            if self.repeats not in (None, repeats):
                raise InputError(
                    f"Some shots played the gate {self.repeats} times, and others {repeats} times. Fit them apart."
                )
            self.repeats = repeats
        self._add_shots(record)

    def _tally_of(self, data: Shots) -> ShotCounts:
        assert isinstance(data, ProcessShots)
        return process_tally(data)

    def _note(self, record: Shots, tally: ShotCounts) -> None:
        data = record.with_role(DATA)
        assert isinstance(data, ProcessShots)
        self.gate_shots += data.size
        self._thermal = data.thermal
        if data.leaked is not None:
            leaked = data.leaked.any(1) * (1 if data.counts is None else data.counts)
            self._leaked += np.bincount(~data.has_gate, leaked, 2)

    def counts(self) -> tuple[list[ProcessCounts], list[ProcessCounts]]:
        """For each epoch of the readout, the shots with the gate and those without. It sets `correction`."""
        epochs = [epoch for epoch in self.epochs() if epoch.shots]
        self.correction = correction_of(epochs, self._options)
        gate, empty = [], []
        for epoch in self.correction.epochs or epochs:
            readout = epoch.readout if self.correction.epochs else None
            if readout is not None and readout.qubits != self.width:
                raise InputError(
                    f"The readout calibration has {readout.qubits} qubits and the data {self.width}."
                )
            # A calibration that doesn't know the thermal population has it in its matrix already.
            thermal = self._thermal if readout is None else readout.thermal
            with_gate, without = ProcessCounts.of(
                epoch.parts()[0], readout, np.zeros(self.width) if thermal is None else thermal
            )
            gate.append(with_gate)
            empty.append(without)
        return gate, empty

    def leakage(self) -> Measured | None:
        """The empty process shows how often a 1 is mistaken for a 2. None if no level 2 was ever read."""
        if not self._leaked.any():
            return None
        total = Measured(0.0, 0.0)
        for sign, leaked, shots in zip(
            (1, -1), self._leaked, (self.gate_shots, self.shots - self.gate_shots), strict=True
        ):
            if shots:
                share = float(leaked / shots)
                total += Measured(
                    sign * share, np.sqrt(share * (1 - share) / shots), rise=1 / shots, fall=1 / shots
                )
        return total
