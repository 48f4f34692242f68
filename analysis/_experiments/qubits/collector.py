"""Gathers records, batch by batch, into evidence."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import (
    DATA,
    PAULI,
    REFERENCE,
    Array,
    Expectations,
    FitOptions,
    InputError,
    PulseErrors,
    Record,
    Shots,
)
from tomolab.analysis._data import (
    HELD_OUT_SHARE,
    MAX_JOINT_QUBITS,
    AnyEvidence,
    Epoch,
    Heralds,
    HeraldSummary,
    MeanValues,
    Readout,
    ReadoutHistory,
    RunningTally,
    ShotCounts,
)
from tomolab.analysis._experiments.qubits.correction import Correction, corrected_evidence
from tomolab.analysis._experiments.qubits.drift import Timeline


class Collector:
    """A `readout` that is given takes the place of the records' own reference shots."""

    def __init__(self, options: FitOptions, readout: Readout | None, live: bool) -> None:
        self.shots = 0
        self.width = 0
        """The records' number of qubits, before any subset is taken."""
        self._options, self._given, self._live = options, readout, live
        self.timeline = Timeline()
        self.correction = Correction()
        self._means: list[Expectations] = []
        self._history = ReadoutHistory()
        self._by_given_epoch: defaultdict[int, RunningTally] = defaultdict(RunningTally)
        self._first: Shots | None = None
        self._heralds: Heralds | None = None
        self._pulse_error_sum: Array | float = 0.0
        self._shots_with_pulse_errors = 0

    @property
    def size(self) -> int:
        return self.shots + sum(record.size for record in self._means)

    def add(self, record: Record) -> None:
        if isinstance(record, Expectations) and self._first is None:
            if self._means and record.qubits != self.width:
                raise InputError(
                    f"Expectation values of {record.qubits} qubits can't join those of {self.width}."
                )
            self._means.append(record)
            self.width = record.qubits
        elif isinstance(record, Shots) and record.kind == Shots.kind and not self._means:
            self._add_shots(record)
        else:
            raise InputError(f"An analysis takes one kind of record, so these {record.kind} can't join it.")

    def _add_shots(self, record: Shots) -> None:
        if self._first is None:
            self._first, self.width = record.rows(slice(0)), record.qubits
        elif record.qubits != self.width or record.povm != self._first.povm:
            raise InputError(
                f"Shots of {record.qubits} qubits ({record.povm.name}) can't join "
                f"those of {self.width} ({self._first.povm.name})."
            )
        options = self._options
        if options.thermal_population is not None:
            if len(options.thermal_population) != self.width:
                raise InputError(f"thermal_population needs a value for each of the {self.width} qubits.")
            record = replace(record, thermal=np.array(options.thermal_population))
        if record.pulse_errors is None and self._given is not None and self._given.qubits == self.width:
            record = replace(record, pulse_errors=self._given.pulse_errors)
        if record.herald is not None:
            self._heralds = self._heralds or Heralds(self.width)
            self._heralds.add(record)
            record = record.heralded()
        if options.qubits is not None:
            record = record.subset(options.qubits)
        tally, references = self._tally_of(record.with_role(DATA)), record.with_role(REFERENCE)
        readout = None
        if len(references.outcomes) and self._given is None:
            is_joint = options.joint_readout or (record.qubits <= MAX_JOINT_QUBITS and record.povm == PAULI)
            readout = Readout.from_shots(references, joint=is_joint)
        if self._given is not None and self._given.by_epoch:
            self._add_to_given_epochs(record.with_role(DATA), set(self._given.by_epoch))
        self.shots += tally.shots
        self._note(record, tally)
        self._history.add(readout, list(tally.split(HELD_OUT_SHARE, options.seed)) if self._live else [tally])

    def _tally_of(self, data: Shots) -> ShotCounts:
        return ShotCounts.of(data)

    def _note(self, record: Shots, tally: ShotCounts) -> None:
        """Keep what is needed of a batch besides its tally."""
        if record.pulse_errors is not None:
            self._pulse_error_sum = self._pulse_error_sum + tally.shots * record.pulse_errors
            self._shots_with_pulse_errors += tally.shots
        self.timeline.add(tally, record.with_role(REFERENCE))

    def _add_to_given_epochs(self, data: Shots, known: set[int]) -> None:
        if data.readout_epoch is None:
            raise InputError(
                f"The readout calibration has {len(known)} epochs, and the data don't say in which each shot was taken. "
                "Give the data the column readout_epoch too, or remove it from the calibration to pool its epochs."
            )
        for epoch in np.unique(data.readout_epoch).tolist():
            if epoch not in known:
                raise InputError(
                    f"The data have the readout_epoch {epoch}, and the readout calibration doesn't. "
                    "Give the calibration that was exported with these data."
                )
            self._by_given_epoch[epoch].add(self._tally_of(data.rows(data.readout_epoch == epoch)))

    def pulse_errors(self) -> PulseErrors | None:
        """The mean over the data shots, if it is known for all of them."""
        if not self.shots or self._shots_with_pulse_errors < self.shots:
            return None
        table = np.asarray(self._pulse_error_sum / self.shots)
        return PulseErrors.of(table, len(table))

    def herald_summary(self) -> HeraldSummary | None:
        return None if self._heralds is None else self._heralds.summary(self._options.qubits)

    def evidence(self, final: bool) -> tuple[AnyEvidence, list[str]]:
        """The evidence so far, and warnings about it. `correction` then says how it is corrected for readout."""
        if self._means:
            if self._given is not None:
                raise InputError(
                    "A readout calibration applies to shots, not to expectation values or probabilities. Leave it out, or "
                    "give --shots N for probabilities."
                )
            means = MeanValues.of(self._means)
            return (means if self._options.qubits is None else means.subset(self._options.qubits)), []
        if not self.shots:
            cause = " None began in the ground state, by its herald." if self._heralds else ""
            raise InputError(f"There are no data shots to analyse.{cause}")
        epochs = self.epochs()
        self.timeline.changes = [epoch.batches.start for epoch in epochs[1:]]
        evidence, self.correction = corrected_evidence(epochs, self._options, keep_split=not final)
        return evidence, list(self.correction.warnings)

    def epochs(self) -> list[Epoch]:
        return self._history.epochs() if self._given is None else self._given_epochs(self._given)

    def _given_epochs(self, given: Readout) -> list[Epoch]:
        if given.by_epoch:  # One that can't correct its shots is left out later, as a run's own would be.
            return [
                Epoch(
                    range(epoch, epoch + 1),
                    self._fitting(given.by_epoch[epoch]),
                    tally.total().shots,
                    [[tally]],
                )
                for epoch, tally in sorted(self._by_given_epoch.items())
            ]
        readout = self._fitting(given)
        if problem := (
            readout if self._options.joint_readout else replace(readout, joint_counts=None)
        ).problem():
            raise InputError(f"The readout calibration can't be used: {problem}.")
        return [replace(self._history.epochs()[0], readout=readout)]

    def _fitting(self, readout: Readout) -> Readout:
        """A calibration that the user gave, for the qubits that are analysed."""
        if self._options.qubits is not None and readout.qubits == self.width:
            return readout.subset(self._options.qubits)
        return readout
