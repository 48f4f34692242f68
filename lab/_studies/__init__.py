"""The papers' results, computed again."""

from dataclasses import dataclass
from typing import Any

from tomolab.analysis._report.style import Figure
from tomolab.analysis._report.text import Table

STUDIES = {
    "transmon-ghz": "transmon_ghz",
    "transmon-scaling": "transmon_scaling",
    "lm-scaling": "lm_scaling",
    "lm-family": "lm_family",
    "lm-noise": "lm_noise",
    "nmr-local": "nmr_local",
    "nmr-experiment": "nmr_experiment",
    "homodyne": "homodyne",
    "disentangle": "disentangle",
}
"""Each name's module, which has a `run(settings)` that gives a `Study`."""


@dataclass(frozen=True)
class Settings:
    seed: int
    repeats: int | None
    max_qubits: int | None
    shots: int | None
    scheduler: str | None
    paper: bool
    """A study's own defaults stand for whatever is None."""


@dataclass(frozen=True)
class Study:
    title: str
    summary: dict[str, Any]
    tables: list[Table]
    figures: list[Figure]
