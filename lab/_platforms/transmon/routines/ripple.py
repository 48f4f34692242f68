"""The flux line's step response, from the phase that square pulses of growing length give. Pulses are deconvolved with it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report import BLUE, axis, line
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import Ripple
from tomolab.lab._platforms.transmon.flux_lines import step_response
from tomolab.lab._platforms.transmon.routines.fits import (
    FittedCurve,
    figure,
    least_squares,
    phase_errors,
    plot,
    sweep,
)
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_LENGTHS_NS = np.concatenate([np.arange(4, 96, 4), np.arange(96, 201, 12)])
_WINDOW_NS = 240
_DETUNING_HZ = -280e6
_SHOTS = 500
_MAX_TERMS = 2
_MIN_CHI_SQUARED_GAIN = 30
"""A term is kept if it lowers chi squared by so much."""
_STARTS = [(decay_ns, mhz) for decay_ns in (15, 60) for mhz in (3, 12, 30, 70)]


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    bare = sweeper.changed({f"qubits.{qubit}.line.ripple": []})
    volts = float(bare.setup.calibration.qubits[qubit].pulse_for(_DETUNING_HZ))
    start = bare.script.superpose(qubit)
    scripts = [start.flux_pulse({qubit: volts}, ns).wait(_WINDOW_NS - ns) for ns in _LENGTHS_NS.tolist()]
    return {"length": sweep(_LENGTHS_NS * 1e-9, bare.phasors(scripts, _SHOTS, qubit))}


def _terms(fitted: Any) -> list[Ripple]:
    return [
        Ripple.model_construct(
            share=fitted[f"share{n}"].value,
            decay_s=fitted[f"ns{n}"].value * 1e-9,
            frequency_hz=fitted[f"mhz{n}"].value * 1e6,
        )
        for n in range(len(fitted) // 3)
    ]


def _fit_terms(residuals: Callable[[list[Ripple]], Array]) -> list[Ripple]:
    """Add one term after another, for as long as that helps. The residuals are in standard errors."""
    ripple: list[Ripple] = []
    kept: dict[str, dict[str, float]] = {}
    chi_squared = float(np.sum(residuals([]) ** 2))
    for n in range(_MAX_TERMS):
        trials = []
        for decay_ns, mhz in _STARTS:
            added = {
                f"share{n}": {"value": 0.01, "min": -0.2, "max": 0.2},
                f"ns{n}": {"value": decay_ns, "min": 3, "max": _WINDOW_NS},
                f"mhz{n}": {"value": mhz, "min": 0, "max": 110},
            }
            trials.append(least_squares(lambda fitted: residuals(_terms(fitted)), **kept, **added))
        best = min(trials, key=lambda trial: trial.chisqr)
        if chi_squared - best.chisqr < _MIN_CHI_SQUARED_GAIN:
            break
        ripple = _terms(best.params)
        chi_squared = best.chisqr
        kept = {name: {"value": p.value, "min": p.min, "max": p.max} for name, p in best.params.items()}
        if chi_squared < 2 * len(_LENGTHS_NS):
            break
    if chi_squared > 6 * len(_LENGTHS_NS):
        raise Refused("no ringing of the line explains the phases")
    return ripple


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    tuning = setup.calibration.qubits[target[0]]
    lengths_s = data["length"].axes[:, 0]
    errors = phase_errors(data["length"].readings, _SHOTS)
    phases = np.unwrap(np.angle(data["length"].readings * np.exp(-2j * np.pi * _DETUNING_HZ * lengths_s)))
    times_s = (np.arange(_WINDOW_NS) + 0.5) * 1e-9
    straight = np.column_stack([np.ones(len(phases)), lengths_s * 1e7])

    def predicted(ripple: list[Ripple]) -> Array:
        """The phases with the best straight line added, which takes up any error of the flux map."""
        shapes = step_response(ripple, times_s) - step_response(ripple, times_s - lengths_s[:, None])
        bias_v = tuning.bias_v + tuning.pulse_for(_DETUNING_HZ) * shapes
        cycles = (tuning.frequency_at(bias_v) - tuning.frequency_at(tuning.bias_v)).sum(1) * 1e-9
        own = 2 * np.pi * (cycles - _DETUNING_HZ * lengths_s)
        return np.asarray(own + straight @ np.linalg.lstsq(straight, phases - own)[0])

    ripple = _fit_terms(lambda terms: (predicted(terms) - phases) / errors)
    values = {"terms": ValueWithError(len(ripple))}
    for n, term in enumerate(ripple, 1):
        values |= {f"{n}_{name}" if len(ripple) > 1 else name: ValueWithError(value) for name, value in term}
    curve = FittedCurve(lengths_s, phases, {}, lambda at: np.interp(at, lengths_s, predicted(ripple)))
    step = line("", range(_WINDOW_NS), step_response(ripple, np.arange(_WINDOW_NS) * 1e-9), BLUE)
    figures = [
        plot(curve, "length of the pulse (ns)", "phase beyond that of a clean pulse (rad)", 1e-9),
        figure("As fitted.", [step], axis("time (ns)"), axis("step response")),
    ]
    return Finding(values, figures, {f"qubits.{target[0]}.line.ripple": [dict(term) for term in ripple]})
