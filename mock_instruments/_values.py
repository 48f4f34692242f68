"""The types of SCPI argument. Each turns what was sent into a value, or refuses it."""

import math
import re
from collections.abc import Callable

from tomolab.mock_instruments._scpi import Argument, ScpiError, short_form

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z]*)")
_UNITS = {"GHZ": 1e9, "MHZ": 1e6, "KHZ": 1e3, "MV": 1e-3, "MA": 1e-3, "MS": 1e-3, "US": 1e-6, "NS": 1e-9}
_UNITS |= dict.fromkeys(["", "HZ", "V", "A", "S", "DBM", "DEG"], 1.0)


def _word(argument: Argument) -> str:
    if isinstance(argument, bytes):
        raise ScpiError(-168, "Block data not allowed")
    return argument.upper()


def number(low: float = -math.inf, high: float = math.inf) -> Callable[[Argument], float]:
    def parse(argument: Argument) -> float:
        match = _NUMBER.fullmatch(_word(argument))
        if match is None or match[2] not in _UNITS:
            raise ScpiError(-104, "Data type error")
        value = float(match[1]) * _UNITS[match[2]]
        if not (math.isfinite(value) and low <= value <= high):
            raise ScpiError(-222, "Data out of range")
        return value

    return parse


def integer(low: int, high: int) -> Callable[[Argument], int]:
    parse = number(low, high)
    return lambda argument: round(parse(argument))


def choice(*mnemonics: str) -> Callable[[Argument], str]:
    """One of some mnemonics. The value is its short form, which is also how it is answered."""
    forms = {form: short_form(name) for name in mnemonics for form in (name.upper(), short_form(name))}

    def parse(argument: Argument) -> str:
        if (word := _word(argument)) not in forms:
            raise ScpiError(-224, "Illegal parameter value")
        return forms[word]

    return parse


_switch = choice("ON", "OFF", "1", "0")


def boolean(argument: Argument) -> int:
    return int(_switch(argument) in ("ON", "1"))


def string(argument: Argument) -> str:
    if isinstance(argument, bytes) or len(argument) < 2 or argument[0] not in "\"'":
        raise ScpiError(-151, "Invalid string data")
    return argument[1:-1]


def binary(argument: Argument) -> bytes:
    if not isinstance(argument, bytes):
        raise ScpiError(-161, "Invalid block data")
    return argument
