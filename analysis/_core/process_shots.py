"""The record of process tomography: shots that each began with one of six states on every qubit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tomolab.analysis._core.base import Array, InputError
from tomolab.analysis._core.povm import BASES, PAULI
from tomolab.analysis._core.records import DATA, Shots, encode_letters

PREPARATIONS = "01+-rl"
"""The eigenstates of Z, X and Y, in the order of the elements of the POVM `PAULI`. r is (|0> + i|1>)/sqrt(2)."""
MAX_PROCESS_QUBITS = 3
MAX_REPEATS = 1000


@dataclass(frozen=True, eq=False)
class ProcessShots(Shots):
    """`prepared` indexes the letters 0 1 + - r l. For a reference shot of the readout those are bits, as in `Shots`."""

    kind: ClassVar[str] = "process"
    preparations: ClassVar[str] = PREPARATIONS
    repeats: Array | None = None
    """(rows,): how often the gate was played; once if absent. Rows with 0 measure the empty process."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prepared is None or self.povm != PAULI:
            raise InputError("Shots of a process need their prepared states, and the bases X, Y and Z.")
        if self.qubits > MAX_PROCESS_QUBITS:
            raise InputError(
                f"Process tomography takes up to {MAX_PROCESS_QUBITS} qubits, and these shots have {self.qubits}."
            )
        if self.role is not None and (self.prepared[self.role != DATA] > 1).any():
            raise InputError("A reference shot of the readout prepares only 0 and 1.")
        repeats = np.ones(len(self.outcomes), np.uint16) if self.repeats is None else np.asarray(self.repeats)
        if repeats.shape != (len(self.outcomes),) or not np.isin(repeats, range(MAX_REPEATS + 1)).all():
            raise InputError(f"repeats needs a whole number from 0 to {MAX_REPEATS} for each row.")
        self._set("repeats", repeats.astype(np.uint16, copy=False))

    @classmethod
    def from_letters(
        cls,
        prepared: Sequence[str],
        bases: Sequence[str],
        outcomes: Sequence[str],
        counts: Any = None,
        repeats: Any = None,
    ) -> "ProcessShots":
        """From rows such as "0r", "XZ" and "01"."""
        return cls(
            encode_letters(bases, BASES, "bases"),
            encode_letters(outcomes, "01", "outcomes"),
            prepared=encode_letters(prepared, PREPARATIONS, "prepared"),
            counts=counts,
            repeats=repeats,
        )

    @property
    def has_gate(self) -> Array:
        """(rows,): true for the data shots in which the gate was played."""
        assert self.repeats is not None
        return np.asarray((self.repeats > 0) & (True if self.role is None else self.role == DATA))

    @property
    def size(self) -> int:
        """The number of shots with the gate. Those of the empty process are references, and don't count."""
        return int(self.has_gate.sum() if self.counts is None else self.counts[self.has_gate].sum())
