"""The account of how a user's file was read, which goes with its record into the result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Reading:
    source: str
    """The file, with the sheet, array or group if it has several."""
    layout: str
    amount: int
    unit: str
    """What `amount` counts, such as "shots of 2 qubits"."""
    facts: tuple[str, ...] = ()
    """The order of the qubits, the numbering, and all else that was assumed."""
    warnings: tuple[str, ...] = ()
    qubit_names: tuple[str, ...] | None = None
    """Where the file numbers its qubits otherwise than from 0."""
    part: str | None = None
    """The name of the sheet or array, if several were selected."""
    group: str | None = None
    """The value of the column by which the rows were divided."""
    has_references: bool = False
    """Whether the reference shots of another file became part of the record."""

    @property
    def line(self) -> str:
        return describe_readings([self])[0]


def describe_readings(readings: Sequence[Reading]) -> tuple[str, list[str]]:
    """A line for each way in which the files were read, and their warnings. Files that are alike are named together."""
    ways: dict[tuple[str, ...], list[Reading]] = {}
    warned: dict[str, list[Reading]] = {}
    for reading in readings:
        ways.setdefault((reading.layout, reading.unit, *reading.facts), []).append(reading)
        for warning in reading.warnings:
            warned.setdefault(warning, []).append(reading)
    lines = [
        "; ".join([f"{_named(alike)}: {layout}", *_amount(alike, unit), *facts]) + "."
        for (layout, unit, *facts), alike in ways.items()
    ]
    return "\n".join(lines), [f"{_named(alike)}: {warning}" for warning, alike in warned.items()]


def _amount(readings: Sequence[Reading], unit: str) -> list[str]:
    """A calibration of probabilities has none."""
    total = sum(reading.amount for reading in readings)
    return [f"{total:,} {unit}"] if total else []


def _named(readings: Sequence[Reading]) -> str:
    first, *others = dict.fromkeys(reading.source for reading in readings)
    return f"{first} and {len(others)} more" if others else first
