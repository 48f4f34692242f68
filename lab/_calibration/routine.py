"""What a calibration routine is, and what a platform offers to run one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from tomolab.analysis._core import Sweep
from tomolab.analysis._report import Figure

Target = tuple[str, ...]
"""The qubits that one use of a routine is about."""
Data = dict[str, Sweep]
Changes = Mapping[str, object]
"""New values of a calibration, by their dotted path."""
HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
WEEK_S = 7 * DAY_S


class ValueWithError(NamedTuple):
    value: float
    error: float | None = None
    """The standard error, if there is one."""

    def __truediv__(self, divisor: float) -> "ValueWithError":
        return ValueWithError(self.value / divisor, None if self.error is None else self.error / abs(divisor))


class Refused(Exception):
    """The data don't bear a result out. The message says what was missing."""


@dataclass(frozen=True)
class Finding:
    values: dict[str, ValueWithError]
    """What was measured. Names end in their unit."""
    figures: list[Figure]
    changes: Changes = field(default_factory=dict)


@dataclass(frozen=True)
class Routine:
    """`acquire` and `check` get the platform's sweeper. `fit` and `targets` get only its setup."""

    name: str
    title: str
    targets: Callable[[Any], list[Target]]
    needs: tuple[str, ...]
    lifetime_s: float
    acquire: Callable[[Any, Target], Data]
    fit: Callable[[Data, Any, Target], Finding]
    check: Callable[[Any, Target], str | None] | None = None
    """A quick measurement. It says what is wrong, if anything is."""
    station_wide: bool = False
    is_benchmark: bool = False
    """It tunes nothing, and is taken again whenever something that it needs has been."""


@runtime_checkable
class Calibratable(Protocol):
    """A platform that has routines."""

    readout_routines: tuple[str, ...]
    """Those that correct a readout that drifted during a run."""

    def routines(self) -> Sequence[Routine]:
        """Each after those that it needs."""

    def setup(self, calibration: dict[str, Any]) -> Any:
        """The calibration in the platform's own types. Raises InputError if it is not valid, and touches no instrument."""

    def violations(self, setup: Any) -> list[str]:
        """Which of the station's limits its settings would break."""

    def sweeper(self, setup: Any, seed: Sequence[int], between: Callable[[], None]) -> Any:
        """What routines measure with. It calls `between` before each burst."""

    def rest(self, setup: Any) -> None:
        """Bring the settings and the bias to a setup's, and switch no drive on."""
