"""The papers' results, computed again."""

from dataclasses import dataclass
from typing import Any

from tomolab.analysis._report.style import Figure
from tomolab.analysis._report.tables import Table

STUDIES = {"transmon-ghz": "transmon_ghz", "transmon-scaling": "transmon_scaling"}
"""Each name's module, which has a `run(settings)` that gives a `Study`."""


@dataclass(frozen=True)
class Settings:
    seed: int
    repeats: int
    max_qubits: int
    shots: int | None
    scheduler: str | None


@dataclass(frozen=True)
class Study:
    title: str
    summary: dict[str, Any]
    tables: list[Table]
    figures: list[Figure]
