"""What a study takes and gives, and the studies by name."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._report import Figure, Table
from tomolab.analysis._results import Plots

STUDIES = (
    "transmon-ghz",
    "transmon-scaling",
    "lm-scaling",
    "lm-family",
    "lm-noise",
    "nmr-local",
    "nmr-experiment",
    "homodyne",
    "disentangle",
)
"""Each has a module of the same name beside this one, whose `run(settings)` gives a `Study`."""


@dataclass(frozen=True)
class Settings:
    """The options of `tomolab reproduce`. A study has its own default for each that is None."""

    seed: int
    repeats: int | None
    max_qubits: int | None
    shots: int | None
    scheduler: str | None
    paper: bool


@dataclass(frozen=True)
class Study:
    title: str
    summary: dict[str, Any]
    """What result.json holds. Each study has fields of its own, and all have `simulated`."""
    tables: list[Table]
    figures: list[Figure]
    warnings: Sequence[str] = ()
    plots: Plots = field(default_factory=dict)


def check_study(name: str) -> None:
    if name not in STUDIES:
        raise InputError(f"There is no study {name!r}; there are {', '.join(STUDIES)}.")


def run_study(name: str, settings: Settings) -> Study:
    study: Study = import_module(f"{__package__}.{name.replace('-', '_')}").run(settings)
    return study
