"""Names model-free figures that no state can have, and withdraws claims of entanglement from faulty data."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipy.special import ndtri

from tomolab.analysis._core import FALSE_ALARM, STANDARD_ERRORS_FIXED, Interval
from tomolab.analysis._data import ASSUMED_SIGMA
from tomolab.analysis._results import QubitResult

_ROUNDING = 1e-6


class _Figure(NamedTuple):
    name: str
    interval: Interval
    least: float
    """The most is always 1."""

    @property
    def excess(self) -> float:
        """How far it lies outside its range, in standard errors of the side that faces the range."""
        value = self.interval.value
        end = self.interval.low if value > 1 else self.interval.high
        error = ASSUMED_SIGMA if end is None else abs(value - end) / STANDARD_ERRORS_FIXED
        return (max(value - 1, self.least - value) - (self.interval.systematic or 0)) / (error + _ROUNDING)


def _figures(result: QubitResult) -> Iterator[tuple[str, Interval | None, float]]:
    yield "the fidelity", result.fidelity, 0
    for pauli, expectation in (result.expectations or {}).items():
        yield f"<{pauli}>", expectation, -1
    for letters, by_pair in result.correlations.items():
        for pair, correlation in by_pair.items():
            yield f"<{letters}> on the qubits {pair}", correlation, -1
    for qubits, purity in (result.purities or {}).items():
        yield f"the purity of the qubits {qubits}", purity, 2.0 ** -len(qubits.split(","))
    for bits, population in result.ghz.populations.items() if result.ghz else ():
        yield f"the population of {bits}", population, 0


def range_faults(result: QubitResult) -> list[str]:
    figures = [_Figure(name, interval, least) for name, interval, least in _figures(result) if interval]
    worst = max(figures, key=lambda figure: figure.excess, default=None)
    if worst is None or not worst.excess > -ndtri(FALSE_ALARM / len(figures)):  # Bonferroni's correction
        return []
    suspect = (
        "the readout calibration and the thermal populations"
        if result.readout
        else "the data's scale and labels"
    )
    return [
        f"An impossible figure: {worst.name} is measured as {worst.interval.value:.3f}, clearly outside the range from "
        f"{worst.least:g} to 1 that states have. Check {suspect}."
    ]


def with_faults(result: QubitResult, faults: Sequence[str]) -> QubitResult:
    """A witness assumes that the data come from a state, so it proves nothing if they don't."""
    if not faults:
        return result
    result = result.warned(*faults)
    for name in ("ghz", "certificate"):
        if (verdict := getattr(result, name)) is not None and verdict.entangled:
            result = result.updated(**{name: verdict.model_copy(update={"entangled": False})})
    return result
