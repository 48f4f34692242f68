"""Numbers as the cells of a table."""

from tomolab.analysis._core import Interval

_NARROW_HALF_WIDTH = 0.005


def plus_minus(interval: Interval | None) -> str:
    if interval is None:
        return "-"
    if interval.high is None:
        return f"{interval.value:.4f}"
    if interval.kind == "likelihood":  # it is not symmetric
        return f"{interval.value:.3f} ({interval.low:.3f} to {interval.high:.3f})"
    digits = 4 if interval.half_width < _NARROW_HALF_WIDTH else 3
    return f"{interval.value:.{digits}f} \u00b1 {interval.half_width:.{digits}f}"


def number(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def qubit_count(qubits: int | None) -> str:
    return "1 qubit" if qubits == 1 else f"{qubits} qubits"
