"""Gathers records, batch by batch, into evidence."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import DATA, REFERENCE, Expectations, FitOptions, InputError, Record, Shots
from tomolab.analysis._data import (
    HELD_OUT_SHARE,
    AnyEvidence,
    Evidence,
    Heralds,
    HeraldSummary,
    MeanValues,
    Readout,
    RunningTally,
    ShotCounts,
)
from tomolab.analysis._experiments.qubits.drift import Timeline

_POOR_CONTRAST = 0.65


class Collector:
    """A `readout` that is given takes the place of the records' own reference shots."""

    def __init__(self, options: FitOptions, readout: Readout | None, live: bool) -> None:
        self.shots = 0
        self.width = 0
        """The records' number of qubits, before any subset is taken."""
        self._options, self._given, self._live = options, readout, live
        self.timeline = Timeline()
        self._means: list[Expectations] = []
        self._own: Readout | None = None
        self._first: Shots | None = None
        self._heralds: Heralds | None = None
        self._all, self._training, self._held_out = RunningTally(), RunningTally(), RunningTally()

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
        elif isinstance(record, Shots) and not self._means:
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
        options, thermal = self._options, self._options.thermal_population
        if thermal is not None and len(thermal) != self.width:
            raise InputError(f"thermal_population needs a value for each of the {self.width} qubits.")
        if record.herald is not None:
            self._heralds = self._heralds or Heralds(self.width)
            self._heralds.add(record)
            record = record.heralded()
        if options.qubits is not None:
            record = record.subset(options.qubits)
            thermal = thermal and tuple(thermal[qubit] for qubit in options.qubits)
        if record.role is not None and record.role.any():
            readout = Readout.from_shots(record, thermal, options.joint_readout)
            self._own = readout if self._own is None else self._own + readout
        tally = ShotCounts.of(record.with_role(DATA))
        self.shots += tally.shots
        self._all.add(tally)
        self.timeline.add(tally, record.with_role(REFERENCE))
        if self._live:
            training, held_out = tally.split(HELD_OUT_SHARE, options.seed)
            self._training.add(training)
            self._held_out.add(held_out)

    def herald_summary(self) -> HeraldSummary | None:
        options = self._options
        return (
            None
            if self._heralds is None
            else self._heralds.summary(options.thermal_population, options.qubits)
        )

    def evidence(self, final: bool) -> tuple[AnyEvidence, list[str]]:
        """The evidence so far, and warnings about it."""
        if self._means:
            if self._given is not None:
                raise InputError(
                    "A readout calibration applies to shots, not to expectation values. Leave it out."
                )
            means = MeanValues.of(self._means)
            return (means if self._options.qubits is None else means.subset(self._options.qubits)), []
        if not self.shots:
            cause = " None began in the ground state, by its herald." if self._heralds else ""
            raise InputError(f"There are no data shots to analyse.{cause}")
        readout, warnings = self._own_readout() if self._given is None else (self._fitting(self._given), [])
        split = None if final or not self._live else (self._training.total(), self._held_out.total())
        return Evidence(self._all.total(), readout, self._options.seed, split), warnings

    def _fitting(self, readout: Readout) -> Readout:
        """A calibration that the user gave, for the qubits that are analysed."""
        if self._options.qubits is not None and readout.qubits == self.width:
            readout = readout.subset(self._options.qubits)
        if not self._options.joint_readout:
            readout = replace(readout, joint_counts=None)
        if problem := readout.problem():
            raise InputError(f"The readout calibration can't be used: {problem}.")
        return readout

    def _own_readout(self) -> tuple[Readout | None, list[str]]:
        """The calibration from the records' reference shots, and warnings about it."""
        if self._own is None:
            return None, []
        if problem := self._own.problem():
            return None, [f"Results are not corrected for readout: {problem}. Check the readout chain."]
        contrast = np.linalg.det(self._own.matrices)
        if contrast.min() >= _POOR_CONTRAST:
            return self._own, []
        return self._own, [
            f"The readout of qubit {contrast.argmin()} has a contrast of only {contrast.min():.2f}, "
            "so its correction is large. Check the readout chain."
        ]
