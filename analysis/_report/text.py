"""A table of text, and numbers as its cells."""

from typing import Any, NamedTuple


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    remark: str = ""


def plus_minus(interval: dict[str, Any] | None) -> str:
    if not interval:
        return "-"
    if interval["high"] is None:
        return f"{interval['value']:.4f}"
    if interval["kind"] == "likelihood":  # it is not symmetric
        return f"{interval['value']:.3f} ({interval['low']:.3f} to {interval['high']:.3f})"
    half = interval["high"] - interval["value"]
    digits = 4 if half < 0.005 else 3
    return f"{interval['value']:.{digits}f} \u00b1 {half:.{digits}f}"


def number(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}f}"
