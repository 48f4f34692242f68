"""A user's file as the layouts see it: its content, parsed on demand, and what the user said about it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._readers.lines import Lines
from tomolab.analysis._readers.mapping import find_mapping, is_mapping
from tomolab.analysis._readers.table import Table, find_table


@dataclass(frozen=True, eq=False)
class Source:
    """A .npy file has an `array`, and an empty `text`. The fields after those are the arguments of `read`."""

    name: str
    text: str
    array: Array | None = None
    povm: str | None = None
    bases: str | Path | None = None
    kind: str | None = None
    vacuum_variance: float = 0.5
    phase_sign: int = 1
    degrees: bool | None = None

    @cached_property
    def table(self) -> Table | None:
        """The named columns of a CSV file or the like, or of a JSON mapping."""
        return (find_mapping if is_mapping(self.text) else find_table)(self.text, self.name)

    @cached_property
    def lines(self) -> Lines:
        return Lines.of(self.text, self.name)


def is_reversed(bit_order: str) -> bool:
    if bit_order not in ("tomolab", "qiskit"):
        raise InputError(
            f"The bit order is tomolab (qubit 0 leftmost) or qiskit (rightmost), not {bit_order!r}."
        )
    return bit_order == "qiskit"
