"""What a run with `until_error` says when its goal is out of reach, or was not reached."""

from tomolab.analysis._core import STANDARD_ERRORS_ANYTIME, FitOptions, Measured
from tomolab.analysis._results import ExperimentResult

_LEAST_GROWTH = 1.1
"""A run that just missed its goal needs more shots than it took, also after rounding."""


def below_systematic(goal: float | None, systematic: float | None) -> list[str]:
    if goal is None or systematic is None or goal >= systematic:
        return []
    return [
        f"The goal of \u00b1{goal:g} is below the fidelity's systematic bound of \u00b1{systematic:.2g}, from errors of the "
        "basis pulses and references. More shots narrow the statistical interval only, and can't lower that bound."
    ]


def goal_warnings(result: ExperimentResult, options: FitOptions, final: bool) -> list[str]:
    goal, fidelity = options.until_error, result.fidelity
    warnings = below_systematic(goal, fidelity.systematic if fidelity else None)
    if goal is None or not final or (fidelity is not None and fidelity.half_width <= goal):
        return warnings
    shortfall = f"The run ended before its fidelity was known to \u00b1{goal:g}."
    if fidelity is not None and fidelity.error and result.shots:
        # The standard error falls as the root of the shots.
        standard_errors = Measured(0.0, goal / STANDARD_ERRORS_ANYTIME).standard_errors(goal)
        needed = result.shots * max((standard_errors * fidelity.error / goal) ** 2, _LEAST_GROWTH)
        shortfall += f" It reached \u00b1{fidelity.half_width:.2g}, and the goal would take about {float(f'{needed:.2g}'):,.0f} shots."
    return [*warnings, shortfall]
