"""Recognises the layout of a file, or of each sheet, array or key inside it."""

from collections.abc import Mapping
from typing import Protocol

from tomolab.analysis._core import InputError, Record
from tomolab.analysis._files import Text
from tomolab.analysis._readers.layouts import (
    bits_with_bases,
    counts,
    expectations,
    iq_points,
    listed_counts,
    one_basis,
    photons,
    povm_outcomes,
    process_counts,
    qiskit_results,
    quadratures,
    shadows,
    traces,
    wide,
)
from tomolab.analysis._readers.parts import Part, choose, parts_of
from tomolab.analysis._readers.readout_table import CALIBRATION
from tomolab.analysis._readers.source import Notes, Source, listed


class Layout(Protocol):
    """A module in `layouts/`."""

    def known_columns(self, header: list[str], given: Mapping[str, str]) -> int:
        """How many of a header's columns have a role, or 0 if it begins no table of this layout. `given` is --columns."""

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, notes: Notes) -> Record:
        """Raises InputError, with the line and the cure, if the file is of this layout but faulty."""


LAYOUTS: tuple[Layout, ...] = (
    qiskit_results,
    traces,
    iq_points,
    quadratures,
    process_counts,
    counts,
    wide,
    expectations,
    one_basis,
    photons,
    shadows,
    listed_counts,
    bits_with_bases,
    povm_outcomes,
)
"""The first that recognises a file reads it. Those with a header come first, since bare digits fit almost anything."""


def known_columns(header: list[str], given: Mapping[str, str]) -> int:
    of_data = max(layout.known_columns(header, given) for layout in LAYOUTS)
    return max(of_data, CALIBRATION.known_columns(header, given))


def layout_of(source: Source) -> Layout | None:
    if source.has(CALIBRATION) and not source.has(counts.SCHEMA):
        return None
    return next((layout for layout in LAYOUTS if layout.recognises(source)), None)


def data_in(file: Source) -> list[Part]:
    """The parts of a file that the user selected, or else the only one that holds data."""
    parts = parts_of(file, lambda source: layout_of(source) is not None)
    if len(parts) > 1 and not file.options.select:
        parts = [part for part in parts if _is_unmistakable(part.source)] or parts
    if not parts:
        raise _unknown(file)
    return choose(parts, file)


def _is_unmistakable(source: Source) -> bool:
    """A sheet of notes with a number in it passes for POVM outcomes."""
    try:
        return layout_of(source) is not povm_outcomes
    except InputError:
        return True


def _unknown(file: Source) -> InputError:
    if file.has(CALIBRATION):
        return InputError(f"{file.name} is a readout calibration. Give it with --readout, beside the data.")
    layouts = (
        "A table needs a header with basis, outcome and optionally count; or pauli and value; or setting and counts; or "
        "phase and quadrature; or basis and a column for each outcome, named like 00, N_01 or ge. Name other columns, as in --columns basis=setting,count=freq, or number those of a file "
        "without a header, as in --columns basis=1,outcome=2,count=3. Two bare columns of phases and quadratures, or one "
        "for each file, need --kind quadratures."
    )
    if isinstance(file.content, Text):
        if not file.lines.cells:
            return InputError(f"{file.name} is empty.")
        if file.options.columns:
            layouts = f"Check that it has each column that --columns names, and that no other role is missing. {layouts}"
        return InputError(
            f"{file.name}, line {file.lines.numbers[0]}: {file.lines.cells[0][:60]!r} begins no layout that fit knows. {layouts}"
        )
    if file.array is not None:
        return InputError(
            f"{file.name} is an array of the shape {file.array.shape}. That is neither outcomes, which are small whole numbers "
            "with a row for each shot, nor counts, with 2^N columns and --bases. Quadratures need --kind quadratures, and "
            "IQ points need named columns."
        )
    inside = f" It has {listed(file.content)}." if isinstance(file.content, dict) and file.content else ""
    return InputError(
        f'{file.name} holds no data that fit knows.{inside} Counts should look like {{"XZY": {{"010": 123}}}}. {layouts}'
    )
