"""What a study takes and gives, and the studies by name."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from tomolab.analysis import InputError
from tomolab.analysis._report import Figure, Table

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


def check_study(name: str) -> None:
    if name not in STUDIES:
        raise InputError(f"There is no study {name!r}; there are {', '.join(STUDIES)}.")


def run_study(name: str, settings: Settings) -> Study:
    study: Study = import_module(f"{__package__}.{STUDIES[name]}").run(settings)
    return study
