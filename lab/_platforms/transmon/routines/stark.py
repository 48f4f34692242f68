"""How the pulses for other qubits of the same XY line shift a qubit."""

import numpy as np

from tomolab.analysis._report import Figure
from tomolab.lab._calibration import WEEK_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_COUNTS, _SHOTS = np.array([0, 4, 12]), 400
"""Whole turns, over which the other qubit is excited half of the time."""


def _sharing(setup: Setup, qubit: str) -> list[str]:
    lines = setup.wiring.qubits
    return [other for other in lines if other != qubit and lines[other].xy_channel == lines[qubit].xy_channel]


def _on_shared_lines(setup: Setup) -> list[Target]:
    return [target for target in targets.each_qubit(setup) if _sharing(setup, target[0])]


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    bare = sweeper.changed({f"qubits.{qubit}.stark_hz_per_v2": {}})
    start = bare.script.superpose(qubit)
    return {
        other: sweep(_COUNTS, bare.phasors([start.quarter(other, count) for count in _COUNTS], _SHOTS, qubit))
        for other in _sharing(sweeper.setup, qubit)
    }


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    (qubit,) = target
    lines, values, shifts = {other: fit_phase_slope(each, _SHOTS) for other, each in data.items()}, {}, {}
    for other, found in lines.items():
        (pulse,) = Script(setup).quarter(other).pulses
        zz_hz = sum(
            setup.calibration.zz_hz.get(pair_name(pair), 0.0) for pair in ((qubit, other), (other, qubit))
        )
        phase = found["slope"] - np.pi * zz_hz * pulse.duration_ns * 1e-9
        values[f"for_each_pulse_of_{other}_rad"] = phase, found.values["slope"][1]
        shifts[other] = phase / (2 * np.pi * pulse.whole_energy)
    return Finding(values, {"lines": lines, "shifts": shifts})


def report(finding: Finding) -> list[Figure]:
    return [
        plot(
            finding.details["lines"],
            "pulses for the other qubit",
            "phase (rad)",
            caption="A neighbour's ZZ is still in it.",
        )
    ]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.stark_hz_per_v2": finding.details["shifts"]}


ROUTINE = Routine(
    "stark", "Stark shifts", _on_shared_lines, ("drag", "zz"), WEEK_S, acquire, fit, report, update
)
