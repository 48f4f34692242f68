"""Numbers as the cells of a table."""

from tomolab.analysis._core import Interval

_NARROW_HALF_WIDTH = 0.005
_MOST_ASYMMETRY = 0.1
"""An interval whose margins are within this share of their mean is shown with that mean."""


def plus_minus(interval: Interval | None) -> str:
    if interval is None:
        return "-"
    if interval.high is None:
        return f"{interval.value:.4f}"
    digits = 4 if interval.half_width < _NARROW_HALF_WIDTH else 3
    is_skewed = (
        abs(interval.high - interval.value - interval.half_width) > _MOST_ASYMMETRY * interval.half_width
    )
    seems_negative = interval.value - interval.half_width < 0 <= (interval.low or 0)
    if is_skewed or seems_negative:
        return f"{interval.value:.{digits}f} ({interval.low:.{digits}f} to {interval.high:.{digits}f})"
    return f"{interval.value:.{digits}f} \u00b1 {interval.half_width:.{digits}f}"


def systematic_text(interval: Interval | None) -> str:
    """Empty where no bound is known."""
    return "" if interval is None or interval.systematic is None else f"\u00b1 {interval.systematic:.3f}"


def with_systematic_text(interval: Interval | None) -> str:
    """Such as "0.742 \u00b1 0.008 \u00b1 0.025 syst"."""
    bound = systematic_text(interval)
    return f"{plus_minus(interval)} {bound} syst" if bound else plus_minus(interval)


def number(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def qubit_count(qubits: int | None) -> str:
    return "1 qubit" if qubits == 1 else f"{qubits} qubits"
