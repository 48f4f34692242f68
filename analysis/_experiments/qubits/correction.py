"""Decides how shots are corrected for readout: epoch by epoch, jointly or qubit by qubit, or not at all."""

from dataclasses import dataclass, field, replace

import numpy as np

from tomolab.analysis._core import PAULI, FitOptions, Povm
from tomolab.analysis._data import Epoch, Evidence, Readout, ShotCounts, equalised, readout_correlation
from tomolab.analysis._results import ReadoutEpoch, ReadoutSummary

_POOR_CONTRAST = 0.65


@dataclass(frozen=True)
class Correction:
    epochs: list[Epoch] = field(default_factory=list)
    """Those whose shots are corrected, each with the readout that corrects it."""
    warnings: list[str] = field(default_factory=list)
    is_trusted: bool = True
    """False if the readout has correlated errors that the correction leaves out."""

    def summary(self) -> ReadoutSummary | None:
        readouts = [epoch.readout for epoch in self.epochs if epoch.readout is not None]
        if not readouts:
            return None
        epochs = [
            ReadoutEpoch(**readout.summary(), first_batch=epoch.batches.start, data_shots=epoch.shots)
            for epoch, readout in zip(self.epochs, readouts, strict=True)
        ]
        return ReadoutSummary(
            **sum(readouts[1:], readouts[0]).summary(), epochs=epochs if len(epochs) > 1 else None
        )


def corrected_evidence(
    epochs: list[Epoch], options: FitOptions, keep_split: bool
) -> tuple[Evidence, Correction]:
    epochs = [epoch for epoch in epochs if epoch.shots]
    parts = {epoch.batches: epoch.parts() for epoch in epochs}
    correction = correction_of(epochs, options, parts[epochs[0].batches][0].povm)
    kept = [parts[epoch.batches] for epoch in correction.epochs or epochs]
    readouts = [epoch.readout for epoch in correction.epochs if epoch.readout is not None]
    readout = readouts[0] if readouts else None
    as_read: tuple[Evidence, ...] = ()
    if len(readouts) > 1:
        as_read = tuple(
            Evidence(ShotCounts.merge(own), each, options.seed)
            for own, each in zip(kept, readouts, strict=True)
        )
        readout, flips = equalised(readouts, [epoch.shots for epoch in correction.epochs])
        if not keep_split:  # so that a live and an offline analysis draw the same flips
            kept = [[epoch.tally] for epoch in as_read]
        kept = [[part.flipped(own) for part in each] for each, own in zip(kept, flips, strict=True)]
    sides = [ShotCounts.merge(side) for side in zip(*kept, strict=True)]
    split = (sides[0], sides[1]) if keep_split and len(sides) > 1 else None
    return Evidence(ShotCounts.merge(sides), readout, options.seed, split, as_read), correction


def correction_of(epochs: list[Epoch], options: FitOptions, povm: Povm = PAULI) -> Correction:
    whole = {epoch.batches: epoch.readout for epoch in epochs if epoch.readout is not None}
    if not whole:
        return Correction()
    chosen = {
        batches: readout if options.joint_readout else replace(readout, joint_counts=None)
        for batches, readout in whole.items()
    }
    problems = {batches: problem for batches, readout in chosen.items() if (problem := readout.problem())}
    if len(problems) == len(chosen):
        problem = next(iter(problems.values()))
        return Correction([], [f"Results are not corrected for readout: {problem}. Check the readout chain."])
    warnings = [
        f"{epoch.shots:,} shots from batch {epoch.batches.start} on were left out: {problems[epoch.batches]}. Check the readout chain."
        for epoch in epochs
        if epoch.batches in problems
    ]
    epochs = [epoch for epoch in epochs if epoch.batches not in problems]
    usable = [whole[epoch.batches] for epoch in epochs]
    warnings += _contrast_warnings(usable)
    correlation = min(filter(None, map(readout_correlation, usable)), default=None)
    is_trusted = True
    if correlation is not None and not options.joint_readout:
        has_joint = all(readout.joint_counts is not None and not readout.problem() for readout in usable)
        is_trusted = has_joint and povm == PAULI and not options.certify
        if is_trusted:
            chosen = whole
        else:
            warnings.append(
                f"The readout has correlated errors: {correlation.text}. They are corrected as if they were independent, "
                "which biases correlations and the fidelity. A joint correction needs Pauli bases without --certify, at most "
                "6 qubits, and a calibration with every bit pattern."
            )
    return Correction(
        [replace(epoch, readout=chosen[epoch.batches]) for epoch in epochs], warnings, is_trusted
    )


def _contrast_warnings(readouts: list[Readout]) -> list[str]:
    contrast = np.min([np.linalg.det(readout.matrices) for readout in readouts], 0)
    if contrast.min() >= _POOR_CONTRAST:
        return []
    return [
        f"The readout of qubit {contrast.argmin()} has a contrast of only {contrast.min():.2f}, "
        "so its correction is large. Check the readout chain."
    ]
