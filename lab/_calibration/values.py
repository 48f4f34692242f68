"""A calibration's values by their dotted path."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any

from tomolab.analysis import InputError
from tomolab.lab._core import suggestion

_UNITS = {"hz": "Hz", "s": "s", "v": "V", "rad": "rad", "db": "dB", "dbm": "dBm"}
_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "\u00b5"), (1e-9, "n"))
_GIGAHERTZ_DIGITS = 8
"""A frequency of some gigahertz matters to 100 Hz."""


def rounded(value: Any) -> Any:
    """Plain numbers with no more digits than an instrument can use."""
    if isinstance(value, Mapping):
        return {key: rounded(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    if not isinstance(value, float):
        return value
    digits = _GIGAHERTZ_DIGITS if abs(value) > 1e9 else 5
    return float(f"{value:.{digits}g}")


def changed(calibration: dict[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    calibration = copy.deepcopy(calibration)
    for path, value in changes.items():
        *parents, last = path.split(".")
        node = calibration
        for key in parents:
            node = node.setdefault(key, {})
        node[last] = copy.deepcopy(value)
    return calibration


def has_path(calibration: Mapping[str, Any], path: str) -> bool:
    return any(leaf == path for leaf, _ in _leaves(calibration))


def overridden(calibration: dict[str, Any], overrides: Mapping[str, float]) -> dict[str, Any]:
    """As `changed`, for a user's paths: each must name a number that is there."""
    overrides = {path.removeprefix("calibration."): value for path, value in overrides.items()}
    for path in overrides:
        node: Any = calibration
        for key in path.split("."):
            if not isinstance(node, dict):
                raise InputError(f"The calibration has no {key} in {path}.")
            if key not in node:
                hint = suggestion(key, node) or f" There is {', '.join(node)}."
                raise InputError(f"The calibration has no {key} in {path}.{hint}")
            node = node[key]
        if not isinstance(node, int | float):
            raise InputError(f"{path} is not a number of the calibration.")
    return changed(calibration, overrides)


def _leaves(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """None stands for a value that isn't there."""
    before, after = dict(_leaves(old)), dict(_leaves(new))
    return {
        path: (before.get(path), after.get(path))
        for path in before | after
        if before.get(path) != after.get(path)
    }


def _with_unit(value: float, unit: str, digits: int) -> str:
    scale, prefix = 1.0, ""
    if value and unit in ("Hz", "s", "V"):
        scale, prefix = next((each for each in _PREFIXES if abs(value) >= each[0]), _PREFIXES[-1])
    return f"{float(f'{value / scale:.{digits}g}'):.9g} {prefix}{unit}".rstrip()


def describe(name: str, value: float, error: float | None) -> str:
    """Such as "t1 20.2 µs ± 0.6 µs"."""
    label, _, suffix = name.rpartition("_")
    unit = _UNITS.get(suffix, "")
    label = label if unit else name
    text = (
        f"{label.replace('_', ' ')} {_with_unit(value, unit, _GIGAHERTZ_DIGITS if abs(value) > 1e9 else 4)}"
    )
    return text + (f" \u00b1 {_with_unit(error, unit, 2)}" if error else "")
