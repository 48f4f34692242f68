"""Recognises a file's layout and makes a record of it."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol

from tomolab.analysis._core import (
    Expectations,
    InputError,
    Record,
    Shots,
    is_array_file,
    read_array,
    read_text,
)
from tomolab.analysis._readers.layouts import (
    bits_with_bases,
    counts,
    expectations,
    povm_outcomes,
    quadratures,
    readout_calibration,
    shadows,
)
from tomolab.analysis._readers.source import Source, is_reversed


class Layout(Protocol):
    """A module in `layouts/`."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Record:
        """Raises InputError, with the line and the cure, if the file is of this layout but faulty."""


LAYOUTS: tuple[Layout, ...] = (
    quadratures,
    readout_calibration,
    counts,
    expectations,
    shadows,
    bits_with_bases,
    povm_outcomes,
)
"""The first that recognises a file reads it. Those with a header come first, since bare digits fit almost anything."""


def read(
    path: str | Path,
    povm: str | None = None,
    bit_order: str = "tomolab",
    bases: str | Path | None = None,
    *,
    kind: str | None = None,
    vacuum_variance: float = 0.5,
    phase_sign: int = 1,
    degrees: bool | None = None,
) -> Record:
    """Read counts, POVM outcomes, shadows, bits with their `bases`, expectation values or quadratures.

    Qubit 0 is leftmost, unless `bit_order` is "qiskit". The keywords are for quadratures: two bare columns need
    `kind="quadratures"`, and phases whose unit is in doubt need `degrees`.
    """
    if kind not in (None, "quadratures"):
        raise InputError(
            f"--kind is only for quadratures, not {kind!r}. Other layouts are known by their content."
        )
    array = read_array(Path(path)) if is_array_file(Path(path)) else None
    text = read_text(Path(path)) if array is None else ""
    source = Source(str(path), text, array, povm, bases, kind, vacuum_variance, phase_sign, degrees)
    record = _layout_of(source).read(source)
    if not isinstance(record, Shots | Expectations):
        return record
    flip = is_reversed(bit_order)
    if not record.size:
        raise InputError(f"{path} holds no shots.")
    if isinstance(record, Expectations):
        return replace(record, paulis=record.paulis[:, ::-1]) if flip else record
    return record.subset(range(record.qubits)[::-1]) if flip else record


def _layout_of(source: Source) -> Layout:
    for layout in LAYOUTS:
        if layout.recognises(source):
            return layout
    lines = source.lines
    if not lines.cells:
        raise InputError(f"{source.name} is empty.")
    raise InputError(
        f"{lines.places[0]}: {lines.cells[0][:60]!r} begins no layout that fit knows. A table needs a header with "
        "basis, outcome and optionally count, or with pauli, value and optionally sigma, or with phase and "
        "quadrature. Phases and quadratures without a header need --kind quadratures."
    )
