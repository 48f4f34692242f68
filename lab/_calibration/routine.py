"""What a calibration routine is, and what a platform offers to run one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from tomolab.analysis._core import Sweep
from tomolab.analysis._report import Figure

Target = tuple[str, ...]
"""The qubits that one use of a routine is about."""
Data = dict[str, Sweep]
Changes = dict[str, Any]
"""Values of a calibration by their dotted path."""
ValueWithError = tuple[float, float | None]
"""A value and its standard error."""
HOUR_S, DAY_S, WEEK_S = 3600.0, 86_400.0, 604_800.0


class Refused(Exception):
    """The data don't bear a result out. The message says what was missing."""


@dataclass(frozen=True)
class Finding:
    values: dict[str, ValueWithError]
    """Names end in their unit."""
    details: dict[str, Any] = field(default_factory=dict)
    """Whatever else `report` and `update` need."""

    def __getitem__(self, name: str) -> float:
        return self.values[name][0]


def no_changes(finding: Finding, target: Target) -> Changes:
    """The update of a benchmark, which is done again whenever something that it needs has been."""
    return {}


@dataclass(frozen=True)
class Routine:
    """`acquire` and `check` get the platform's sweeper. `fit` and `targets` get only its setup."""

    name: str
    title: str
    targets: Callable[[Any], list[Target]]
    needs: tuple[str, ...]
    lasts_s: float
    acquire: Callable[[Any, Target], Data]
    fit: Callable[[Data, Any, Target], Finding]
    report: Callable[[Finding], list[Figure]]
    update: Callable[[Finding, Target], Changes] = no_changes
    check: Callable[[Any, Target], str | None] | None = None
    """A quick measurement. It says what is wrong, if anything is."""
    station_wide: bool = False


@runtime_checkable
class Calibratable(Protocol):
    """A platform that has routines."""

    readout_routines: tuple[str, ...]
    """Those that mend a readout that drifted during a run."""

    def routines(self) -> Sequence[Routine]:
        """Each after those that it needs."""

    def setup(self, calibration: dict[str, Any]) -> Any:
        """Raise InputError if the calibration is not valid. Touches no instrument."""

    def violations(self, calibration: dict[str, Any]) -> list[str]:
        """Which of the station's limits its settings would break."""

    def sweeper(self, calibration: dict[str, Any], seed: Sequence[int], between: Callable[[], None]) -> Any:
        """What routines measure with. It calls `between` before each burst."""

    def rest(self, calibration: dict[str, Any]) -> None:
        """Bring the settings and the bias to a calibration's, and switch no drive on."""
