"""The phase of a homodyne measurement: its unit, and its value where only a name gives it."""

import math
import re

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._readers.source import Source

_MOST_RADIANS = 2 * math.pi * 1.05  # phases beyond one period and a little may be degrees
_NUMBER = r"(?P<sign>(?<![a-z\d])-|(?<![a-z])m|minus)?(?P<whole>\d+)(?:[.,p](?P<decimals>\d+))?"
_UNIT = r"[ _]?(?P<unit>deg|rad|\u00b0)"
_NAMED = re.compile(rf"(?:phase|theta|phi|angle)(?:[ _=]|-(?=\d))*?{_NUMBER}(?:{_UNIT})?", re.IGNORECASE)
_WITH_UNIT = re.compile(_NUMBER + _UNIT, re.IGNORECASE)
_ANY = re.compile(rf"{_NUMBER}(?:{_UNIT})?", re.IGNORECASE)


def phase_in_name(name: str) -> tuple[float, str] | None:
    """The number after "phase", before a unit, or else the only one; and its unit. A whole number is in degrees."""
    for pattern in (_NAMED, _WITH_UNIT, _ANY):
        if len(matches := list(pattern.finditer(name))) == 1:
            found = matches[0]
            size = float(f"{found['whole']}.{found['decimals'] or 0}")
            is_degrees = size.is_integer() or size > _MOST_RADIANS
            return -size if found["sign"] else size, found["unit"] or ("deg" if is_degrees else "?")
    return None


def are_degrees(phases: Array, hint: str, source: Source) -> bool:
    """`hint` is a column's name or a unit. It is "?" for a number in a name that could have either unit."""
    if source.options.degrees is not None:
        return source.options.degrees
    if "deg" in hint.lower() or "\u00b0" in hint:
        return True
    if hint == "?" or ("rad" not in hint.lower() and abs(phases).max() > _MOST_RADIANS):
        raise InputError(
            f"The phases of {source.name} run from {phases.min():.4g} to {phases.max():.4g}, which could be degrees or "
            "radians. Say which, with --degrees or --radians."
        )
    return False
