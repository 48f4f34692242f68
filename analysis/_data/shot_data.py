"""What an estimator is given of shots: their counts, the readout calibration, and a part held out for validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tomolab.analysis._core import PAULI, PAULI4, Array, InputError, apply_each, require_dense
from tomolab.analysis._data.mean_values import MeanValues
from tomolab.analysis._data.readout.matrix import Readout, mix_outcomes
from tomolab.analysis._data.shot_counts import ShotCounts

HELD_OUT_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Evidence:
    tally: ShotCounts
    readout: Readout | None = None
    seed: int = 0
    held_out_so_far: tuple[ShotCounts, ShotCounts] | None = None
    """A live analysis holds shots out batch by batch, so that none ever changes sides."""
    epochs: tuple["Evidence", ...] = ()
    """Where the readout changed: the shots of each stretch of time as they were read, with that stretch's readout.

    `tally` then has all of them after further random flips, which make `readout` hold for every shot.
    """

    def __post_init__(self) -> None:
        if self.readout is None:
            return
        povm = self.tally.povm
        if self.readout.qubits != self.qubits:
            raise InputError(
                f"The readout calibration has {self.readout.qubits} qubits and the data {self.qubits}."
            )
        if povm.outcomes != 2 and povm != PAULI4:
            raise InputError(
                f"A readout calibration of bits doesn't apply to {povm.name} outcomes. Leave it out."
            )
        if self.readout.joint is not None and povm != PAULI:
            raise InputError("A joint readout matrix needs shots in the X, Y and Z bases.")

    @property
    def qubits(self) -> int:
        return self.tally.qubits

    @property
    def shots(self) -> int:
        return self.tally.shots

    @cached_property
    def split(self) -> tuple[ShotCounts, ShotCounts]:
        """The shots to train on, and those held out."""
        return self.held_out_so_far or self.tally.split(HELD_OUT_SHARE, self.seed)

    @cached_property
    def raw(self) -> "Evidence":
        """The same shots without readout correction."""
        if self.epochs:
            return Evidence(ShotCounts.merge([epoch.tally for epoch in self.epochs]), None, self.seed)
        return self if self.readout is None else replace(self, readout=None)

    @cached_property
    def per_qubit(self) -> "Evidence":
        """The same shots with each qubit's own readout, for a method that can't take a joint matrix."""
        if self.readout is None or self.readout.joint is None:
            return self
        epochs = tuple(epoch.per_qubit for epoch in self.epochs)
        return replace(self, readout=replace(self.readout, joint_counts=None), epochs=epochs)

    def with_tally(self, tally: ShotCounts) -> "Evidence":
        return Evidence(tally, self.readout, self.seed)

    def subset(self, qubits: Sequence[int]) -> "Evidence":
        if list(qubits) == list(range(self.qubits)):
            return self
        readout = None if self.readout is None else self.readout.subset(qubits)
        epochs = tuple(epoch.subset(qubits) for epoch in self.epochs)
        return Evidence(self.tally.subset(qubits), readout, self.seed, epochs=epochs)

    @property
    def tabulated(self) -> bool:
        """Whether a table over all settings and outcomes describes the shots: Pauli bases, or one POVM."""
        return self.tally.povm == PAULI or self.tally.povm.settings == 1

    @cached_property
    def averages(self) -> "PauliAverages":
        return PauliAverages(self.tally) if self.readout is None or self.epochs else self.raw.averages

    def effects(self) -> list[Array]:
        """For each qubit the POVM's rows, (settings * outcomes, 4), with its own readout error inside."""
        povm, readout = self.tally.povm, self.readout
        if readout is None or readout.joint is not None:
            return [povm.rows] * self.qubits
        if povm == PAULI4:
            return povm.effects(self.qubits, readout.affine)
        return [(matrix @ povm.bloch).reshape(-1, 4) for matrix in readout.matrices]


AnyEvidence = Evidence | MeanValues


class PauliAverages:
    """Each Pauli string's average over the shots that measure it.

    For one qubit, `signs` (4, elements) is what a POVM element counts towards each of I, X, Y and Z, and
    `measures` is 1 where it measures that letter at all. `shots` and `means` are for each of the 4^N strings.
    """

    def __init__(self, tally: ShotCounts) -> None:
        require_dense(tally.qubits, "A table of all Pauli strings")
        self.tally = tally
        if tally.povm == PAULI:
            self.signs = np.vstack([np.ones(6), 2 * PAULI.rows.T[1:]])
            self.measures = np.abs(self.signs)
        else:
            self.signs = np.linalg.pinv(tally.povm.rows)
            self.measures = np.ones_like(self.signs)
        table = tally.dense()
        self.shots = np.rint(self._each_qubit(self.measures, table))
        self.means = self._each_qubit(self.signs, table) / np.maximum(self.shots, 1)

    def corrected(self, readout: Readout | None) -> Array:
        """The means after readout correction. Strings that no shot measures come out as zero."""
        if readout is None:
            return self.means
        if readout.joint is None:
            return np.asarray(readout.correct(self.means) * (self.shots > 0))
        table = mix_outcomes(np.linalg.inv(readout.joint), self.tally.dense())
        return np.asarray(self._each_qubit(self.signs, table) / np.maximum(self.shots, 1))

    def contributions(self, weights: Array, readout: Readout | None) -> Array:
        """What one shot of each kind adds to `weights @ corrected(readout)`, as a dense table."""
        if readout is not None and readout.joint is None:
            weights = apply_each(np.linalg.inv(readout.affine).transpose(0, 2, 1), weights)
        table = self._each_qubit(self.signs.T, weights / np.maximum(self.shots, 1))
        if readout is not None and readout.joint is not None:
            return mix_outcomes(np.linalg.inv(readout.joint).T, table)
        return table

    def _each_qubit(self, matrix: Array, table: Array) -> Array:
        return apply_each([matrix] * self.tally.qubits, table)
