"""What one instrument was sent, and which of that a careful script would not have sent."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol

Gauge = Callable[[], Iterable[float]]
"""The values that a parameter has or is about to pass through. A switch is 0 or 1."""
Reading = dict[str, tuple[float, ...]]
_SWITCH_WORDS = {"off": 0.0, "stopped": 0.0, "on": 1.0}
_ROUNDING = 1e-6
"""As a share of a limit's range. An instrument's resolution may move a value that was set at the limit."""


class Gauged(Protocol):
    drives: tuple[str, ...]
    """The gauges that are 1 while the instrument sends a signal to the sample. A bias is not among them."""

    def gauges(self) -> dict[str, Gauge]:
        """By the names that the QCoDeS driver gives the parameters, since a station file uses those."""


class Limit(NamedTuple):
    path: str
    """As the station file has it."""
    parameter: str
    """Its name within the instrument."""
    low: float
    high: float


class Logbook:
    """`safe` has the values at which parameters must be left. A drive that it gives as None may stay on."""

    def __init__(self, name: str, unit: Gauged, limits: Iterable[Limit], safe: Mapping[str, Any]) -> None:
        self.name = name
        self.commands: list[str] = []
        self.faults: list[str] = []
        """The limits that were exceeded and the commands that were refused."""
        gauges = unit.gauges()
        self._drives = unit.drives
        self._limits = [limit for limit in limits if limit.parameter in gauges]
        wanted = dict.fromkeys(unit.drives, False) | dict(safe)
        values = {path: _as_number(value) for path, value in wanted.items() if path in gauges}
        self._safe = {path: value for path, value in values.items() if value is not None}
        self.unchecked = [limit.path for limit in limits if limit.parameter not in gauges]
        self.unchecked += [
            f"{name}.{path}" for path in safe if safe[path] is not None and path not in self._safe
        ]
        watched = {*unit.drives, *self._safe, *(limit.parameter for limit in self._limits)}
        self._gauges = {path: gauges[path] for path in watched}
        self._changed_by: dict[str, str] = {}
        self._was_steered = False

    def note(self, command: str, refusal: str | None, before: Reading | None = None) -> None:
        """`before` is the `reading` just before the command was carried out. A query needs none."""
        self.commands.append(command)
        if refusal is not None:
            self.faults.append(f"{self.name} refused `{command}`: {refusal}.")
        if before is None:
            return
        self._was_steered = True
        after = self.reading()
        changed = {path for path in after if after[path] != before[path]}
        self._changed_by |= dict.fromkeys(changed, command)
        # A level that somebody else has left, or that a reset gives, counts once the script switches it on.
        is_switched_on = any(any(after[drive]) for drive in changed.intersection(self._drives))
        is_reset = command.upper() == "*RST"
        for limit in self._limits:
            if is_switched_on or (limit.parameter in changed and not is_reset):
                self._check(limit, after[limit.parameter], command)

    def reading(self) -> Reading:
        return {path: tuple(gauge()) for path, gauge in self._gauges.items()}

    def left_unsafe(self) -> list[str]:
        """An instrument that was only asked questions is as somebody else left it."""
        found = []
        for path, safe in self._safe.items() if self._was_steered else ():
            if any(abs(value - safe) > _ROUNDING * abs(safe) for value in self._gauges[path]()):
                what = "on" if path in self._drives else f"at another value than its safe one, {safe:g}"
                since = f"after `{self._changed_by[path]}`" if path in self._changed_by else "as it was found"
                found.append(f"{self.name}.{path} was left {what}, {since}.")
        return found

    def _check(self, limit: Limit, values: Iterable[float], command: str) -> None:
        slack = _ROUNDING * (limit.high - limit.low)
        if outside := [value for value in values if not limit.low - slack <= value <= limit.high + slack]:
            self.faults.append(
                f"`{command}` took {limit.path} to {max(outside, key=abs):.6g}, outside the station's limits, "
                f"{limit.low:g} to {limit.high:g}."
            )


def _as_number(value: Any) -> float | None:
    if isinstance(value, str):
        return _SWITCH_WORDS.get(value.lower())
    return None if value is None else float(value)
