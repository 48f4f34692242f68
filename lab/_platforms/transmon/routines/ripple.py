"""The flux line's step response, from the phase that square pulses of growing length give. Pulses are deconvolved with it."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report import BLUE, Figure, axis, line
from tomolab.lab._calibration import WEEK_S, Changes, Data, Finding, Refused, Routine, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import Ripple
from tomolab.lab._platforms.transmon.flux_lines import step_response
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import (
    FittedCurve,
    least_squares,
    phase_errors,
    plot,
    sweep,
)
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_LENGTHS_NS = np.concatenate([np.arange(4, 96, 4), np.arange(96, 201, 12)])
_WINDOW_NS, _DETUNING_HZ, _SHOTS = 240, -280e6, 500
_MOST_TERMS, _EVIDENCE = 2, 30
"""A term must lower chi squared by so much."""
_STARTS = [(decay_ns, mhz) for decay_ns in (15, 60) for mhz in (3, 12, 30, 70)]


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    bare = sweeper.changed({f"qubits.{qubit}.line.ripple": []})
    volts, start = (
        float(bare.setup.calibration.qubits[qubit].pulse_for(_DETUNING_HZ)),
        bare.script.superpose(qubit),
    )
    scripts = [start.shift({qubit: volts}, ns).wait(_WINDOW_NS - ns) for ns in _LENGTHS_NS.tolist()]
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


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    tuning, lengths_s, phasors = (
        setup.calibration.qubits[target[0]],
        data["length"].axes[:, 0],
        data["length"].readings,
    )
    errors, volts = phase_errors(phasors, _SHOTS), tuning.pulse_for(_DETUNING_HZ)
    phases = np.unwrap(np.angle(phasors * np.exp(-2j * np.pi * _DETUNING_HZ * lengths_s)))
    times_s, straight = (
        (np.arange(_WINDOW_NS) + 0.5) * 1e-9,
        np.column_stack([np.ones(len(phases)), lengths_s * 1e7]),
    )

    def predicted(ripple: list[Ripple]) -> Array:
        """With the best straight line added, which takes up any error of the flux map."""
        felt_v = volts * (
            step_response(ripple, times_s) - step_response(ripple, times_s - lengths_s[:, None])
        )
        turns = (tuning.frequency_at(tuning.bias_v + felt_v) - tuning.frequency_at(tuning.bias_v)).sum(
            1
        ) * 1e-9
        own = 2 * np.pi * (turns - _DETUNING_HZ * lengths_s)
        return np.asarray(own + straight @ np.linalg.lstsq(straight, phases - own)[0])

    ripple: list[Ripple] = []
    kept: dict[str, Any] = {}
    misfit = float(np.sum(((predicted([]) - phases) / errors) ** 2))
    for n in range(_MOST_TERMS):
        trials = [
            least_squares(
                lambda fitted: (predicted(_terms(fitted)) - phases) / errors,
                **kept,
                **{
                    f"share{n}": {"value": 0.01, "min": -0.2, "max": 0.2},
                    f"ns{n}": {"value": decay_ns, "min": 3, "max": _WINDOW_NS},
                    f"mhz{n}": {"value": mhz, "min": 0, "max": 110},
                },
            )
            for decay_ns, mhz in _STARTS
        ]
        best = min(trials, key=lambda trial: trial.chisqr)
        if misfit - best.chisqr < _EVIDENCE:
            break
        ripple, misfit = _terms(best.params), best.chisqr
        kept = {
            name: {"value": each.value, "min": each.min, "max": each.max}
            for name, each in best.params.items()
        }
        if misfit < 2 * len(phases):
            break
    if misfit > 6 * len(phases):
        raise Refused("no ringing of the line explains the phases")
    values: dict[str, ValueWithError] = {"terms": (len(ripple), None)}
    for n, term in enumerate(ripple, 1):
        values |= {f"{n}_{name}" if len(ripple) > 1 else name: (value, None) for name, value in term}
    curve = predicted(ripple)
    return Finding(
        values,
        {
            "phases": FittedCurve(lengths_s, phases, {}, lambda at: np.interp(at, lengths_s, curve)),
            "ripple": ripple,
        },
    )


def report(finding: Finding) -> list[Figure]:
    times_ns = np.arange(_WINDOW_NS)
    step = [line("", times_ns.tolist(), step_response(finding.details["ripple"], times_ns * 1e-9), BLUE)]
    return [
        plot(
            finding.details["phases"],
            "length of the pulse (ns)",
            "phase beyond that of a clean pulse (rad)",
            1e-9,
        ),
        Figure("", "", "As fitted.", step, {"xaxis": axis("time (ns)"), "yaxis": axis("step response")}),
    ]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.line.ripple": [dict(term) for term in finding.details["ripple"]]}


ROUTINE = Routine(
    "ripple",
    "Flux ripple",
    targets.each_flux_line,
    ("delay", "crosstalk"),
    WEEK_S,
    acquire,
    fit,
    report,
    update,
)
