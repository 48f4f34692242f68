"""What a user says about a file, where its content can't."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tomolab.analysis._core import MAX_COUNT, InputError

_LARGEST_VARIANCE = 1e30
_CHOICES: dict[str, tuple[object, ...]] = {
    "bit_order": ("tomolab", "qiskit", "qiskit-outcomes"),
    "numbering": ("bits", "pairs", "pairs-xyz"),
    "phase_sign": (1, -1),
    "circular_sign": (1, -1),
    "plates": ("quarter-half", "half-quarter"),
    "polariser": ("H", "V"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read`. Each is also a flag of `tomolab fit`."""

    povm: str | None = None
    bit_order: str = "tomolab"
    bases: str | Path | None = None
    """A file of bases, a list such as "XX,XZ", or "all"."""
    kind: str | None = None
    vacuum_variance: float = 0.5
    phase_sign: int = 1
    degrees: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """For a role such as "count", the name or the number of the column that has it. A + joins several."""
    ignore: tuple[str, ...] = ()
    """Columns and keys that mean nothing."""
    by: str | None = None
    """The column whose values divide the rows."""
    select: tuple[str, ...] = ()
    """Sheets, arrays or keys, or "all"."""
    register: str | None = None
    """Of outcomes with several registers: its name, or its place from the left, counted from 1."""
    shots: int | None = None
    """For each setting, where the file has probabilities."""
    numbering: str | None = None
    projectors: bool = False
    circular_sign: int = 1
    plates: str = "quarter-half"
    """The order in which the light passes the wave plates."""
    polariser: str = "H"
    """What the polariser behind the wave plates lets through."""
    references: str | Path | None = None
    """A file of reference shots, by which IQ points are classified."""

    def __post_init__(self) -> None:
        if self.kind not in (None, "quadratures"):
            raise InputError(
                f"--kind is only for quadratures, not {self.kind!r}. Other layouts are known by their content."
            )
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise InputError(
                    f"--{name.replace('_', '-')} is {' or '.join(map(str, choices))}, not {value!r}."
                )
        if not 1 / _LARGEST_VARIANCE < self.vacuum_variance < _LARGEST_VARIANCE:
            raise InputError("The vacuum variance must be positive.")
        if self.shots is not None and not 0 < self.shots < MAX_COUNT:
            raise InputError(f"--shots must be a positive number, not {self.shots}.")
        columns = {
            role: "+".join(map(str, names)) if isinstance(names, list | tuple) else str(names)
            for role, names in self.columns.items()
        }
        object.__setattr__(self, "columns", columns)
        for name in ("ignore", "select"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, (value,))
